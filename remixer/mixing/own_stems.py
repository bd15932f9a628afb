"""The remix with stems that the user has: each track is put under the fader that moves it."""

import logging
import os
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.io.stem_folders import StemsLike, find_mixture, find_stems, open_stems, short_names
from remixer.io.stem_names import standard_name, stem_group
from remixer.mixing.balance import Balance
from remixer.mixing.faders import Faders

logger = logging.getLogger(__name__)


def open_tracks(stems: StemsLike, ignore: list[Path]) -> dict[str, Source]:
    """Every track by name, leaving out the song and its result if they lie among them."""
    if isinstance(stems, Mapping) or os.fspath(stems).lower().endswith(".stem.mp4"):
        return dict(open_stems(stems).sources)
    return {name: open_audio(path) for name, path in find_stems(stems, ignore=ignore).items()}


def song_of(stems: StemsLike) -> Song:
    """The mixture that lies among the stems, or else their sum."""
    if not isinstance(stems, Mapping):
        if Path(stems).is_file():
            return stems
        if mixture := find_mixture(stems):
            return mixture
    parts = open_stems(stems)
    return Source(
        "stems" if isinstance(stems, Mapping) else str(stems),
        parts.rate_hz,
        parts.layout,
        lambda: (np.sum(list(block.values()), axis=0) for block in parts.blocks()),
        parts.length_hint,
    )


def own_balance(
    mix: Source, faders: Faders, tracks: Mapping[str, Source], progress: Progress | None
) -> Balance:
    """Read the tracks of a `decoded` song once, and sum them into the stems of the faders."""
    groups = defaultdict(list)
    for name, short in zip(tracks, short_names(list(tracks)), strict=True):
        groups[stem_group(short)].append(name)
    for fader in faders.given_db():
        if not _can_make(fader, set(groups)):
            cause = f"has no {fader} among its stems ({', '.join(tracks)}): name a file {fader}.wav"
            raise InputError(mix.name, cause)
        if not all(map(standard_name, groups.get(fader, []))):
            logger.warning("%s: %s is taken to be %s", mix.name, fader, ", ".join(groups[fader]))

    balance = Balance(mix, faders.stem_gains_db())
    stems = open_stems(tracks, like=mix, length=mix.length_hint)
    stage = f"{Path(mix.name).name}: reading stems"
    songs = tracked(mix.blocks(), progress, stage, mix.length_hint)
    for block, song in zip(stems.blocks(), songs, strict=True):
        sums = {
            group: reduce(np.add, map(block.__getitem__, names)) for group, names in groups.items()
        }
        balance.keep({name: _stem(name, song, sums) for name in balance.gains_db})
    return balance


def _can_make(fader: str, groups: set[str]) -> bool:
    has_backing = "accompaniment" in groups or {"drums", "bass", "other"} <= groups
    match fader:
        case "vocals" | "accompaniment":
            return has_backing or "vocals" in groups
        case "other" if {"drums", "bass"} <= groups:
            return "other" in groups or _can_make("vocals", groups)
    return fader in groups


def _stem(name: str, mix: Samples, sums: Mapping[str, Samples]) -> Samples:
    """A stem from its own tracks, or else as what the others leave."""
    if name in sums:
        return sums[name]
    silence = np.zeros_like(mix)
    rhythm = sums.get("drums", silence) + sums.get("bass", silence)
    if name == "accompaniment":
        return rhythm + sums["other"] if "other" in sums else mix - sums.get("vocals", silence)
    if name == "vocals":
        return mix - _stem("accompaniment", mix, sums)
    if name == "other":
        return _stem("accompaniment", mix, sums) - rhythm
    return silence
