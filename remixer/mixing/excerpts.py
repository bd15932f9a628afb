"""Remixing a few seconds of a song by themselves, to be heard before the whole is ready."""

import math
from dataclasses import replace

from remixer.mixing.recipe import Recipe
from remixer.mixing.stems import Take

EDGE_S = 0.7
"""Of an excerpt, this is not played: a separator is at its worst there."""

_SLIVER_S = 0.01


def for_excerpt(recipe: Recipe, start_s: float, excerpt: Take, song: Take | None) -> Recipe:
    """With its times from the excerpt's start, and a set loudness as the gain that it comes to."""
    length_s = excerpt.whole.stop / excerpt.source.rate_hz
    passages = []
    for each in recipe.passages:
        from_s = max((each.from_s or 0) - start_s, 0)
        to_s = min((math.inf if each.to_s is None else each.to_s) - start_s, length_s)
        if not from_s and to_s == length_s and (each.from_s or each.to_s):
            to_s -= _SLIVER_S  # Or it would be matched in loudness, as a whole song is.
        passages += [replace(each, from_s=from_s, to_s=to_s)] * (to_s - from_s > _SLIVER_S)
    master, own_lufs = recipe.master, excerpt.meter.result().integrated_lufs
    if own_lufs is not None and not isinstance(master.loudness, str):
        # Until the song has been measured, a quiet opening is not raised.
        song_lufs = song and song.meter.result().integrated_lufs
        lufs = master.loudness + own_lufs - (song_lufs or max(own_lufs, master.loudness))
        master = replace(master, loudness=lufs)
    return replace(recipe, passages=tuple(passages), master=master)
