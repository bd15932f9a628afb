"""The way back from a recipe to a command's flags, and to the name that they give a result."""

from contextlib import suppress
from dataclasses import replace

from remixer.core.errors import UsageError
from remixer.core.gain_text import format_gain, format_time
from remixer.dsp.equaliser import Band, Bell
from remixer.io.result_names import BUILT_IN_RECIPES
from remixer.mixing.flags import Flags
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import Strip


def spelt(recipe: Recipe) -> tuple[Recipe, list[str] | None]:
    """The recipe with its label, and the words for it; None if it takes a file to say it."""
    for name in BUILT_IN_RECIPES:
        # For a single gain, the flag says more.
        if (known := Recipe.read(name)) == recipe and len(recipe.stems) > 1:
            return known, ["--recipe", name]
    with suppress(UsageError):
        if (made := (flags := _nearest_flags(recipe)).over(None)) == recipe:
            return made, flags.words()
    return Flags().over(replace(recipe, label="")), None


def _nearest_flags(recipe: Recipe) -> Flags:
    strips = recipe.passages[0].stems if recipe.passages else recipe.stems
    voice, master, song = strips.get("vocals", Strip()), recipe.master, recipe.song
    bands = {**{name: strip.eq for name, strip in strips.items()}, "master": master.eq}
    return Flags(
        named_db={name: strip.gain_db for name, strip in strips.items() if strip.gain_db},
        vocals_at_lu=voice.at_lu,
        vocals_above_lu=None if voice.above_lu is None else f"{voice.above_lu:+g}LU",
        eq=[f"{name}={_band_text(band)}" for name, own in bands.items() for band in own],
        pan=[f"{name}={strip.pan:g}" for name, strip in strips.items() if strip.pan is not None],
        de_ess_db=_text(voice.de_ess_db or None),
        passages=[(_clock(each.from_s), _clock(each.to_s)) for each in recipe.passages],
        key_semitones=_text(song.semitones or None),
        tempo=_text(None if song.tempo == 1 else song.tempo),
        loudness=_text(None if master.loudness == "match" else master.loudness),
        ceiling_dbtp=_text(master.ceiling_dbtp),
        compensate=None if recipe.compensate else False,
    )


def _band_text(each: Bell | Band) -> str:
    band = Band(**vars(each))
    gain = "" if band.kind.endswith("pass") else f"{format_gain(band.gain_db)}:"
    return f"{band.kind}:{band.frequency_hz:g}:{gain}{band.q:g}".removeprefix("bell:")


def _text(value: float | str | None) -> str | None:
    return value if isinstance(value, str | None) else f"{value:g}"


def _clock(time_s: float | None) -> str | None:
    return None if time_s is None else format_time(time_s)
