"""Settings as a recipe, which `remix` can apply."""

import tomllib
from dataclasses import replace

from assess.unmask.settings import Settings, Strip
from remixer.core.errors import InputError, UsageError
from remixer.dsp.equaliser import Band
from remixer.mixing import strips as engine
from remixer.mixing.recipe import Recipe
from remixer.separators.catalogue import name_for_recipe

NO_LIVE_EQ = "a recipe cannot hold the moving cuts of live-eq: keep its settings.json instead"


def as_recipe(settings: Settings, separator: str | None) -> Recipe:
    """`separator` is what estimated the tracks, or None for true ones.

    The output gain is left out, since a recipe keeps the song's loudness by itself.

    Raises:
        UsageError: A recipe has no key or no range for some setting.
    """
    if settings.live_eq:
        raise UsageError(NO_LIVE_EQ)
    strips = {name: _in_a_recipe(strip) for name, strip in settings.tracks.items()}
    for name, group in settings.groups.items():
        bus = _in_a_recipe(group.strip)
        # A filter on each track is the same as one on their sum, unless it precedes a compressor.
        if bus.compressor or (bus.eq and any(strips[t].compressor for t in group.tracks)):
            raise UsageError(
                f"a recipe cannot hold the bus of the group {name}: keep its settings.json instead"
            )
        strips |= {track: strips[track].under(bus) for track in group.tracks}
    moved = {
        name: replace(strip, is_track=separator is None)
        for name, strip in strips.items()
        if strip != engine.Strip()
    }
    # The moves were chosen and measured on the estimates as they are.
    recipe = Recipe(
        stems=moved,
        compensate=not (moved and separator),
        separator=name_for_recipe(separator) if moved else None,
    )
    try:
        return Recipe.from_dict(tomllib.loads(str(recipe)))
    except InputError as error:
        raise UsageError(f"a recipe cannot hold these moves: {error.cause}") from None


def _in_a_recipe(strip: Strip) -> engine.Strip:
    """A recipe has no input gain: the compressor's threshold and the fader take it up."""
    dynamics, before_db = strip.compressor, strip.input_gain_db
    return engine.Strip(
        eq=tuple(Band(**vars(bell)) for bell in strip.eq if bell.gain_db),
        compressor=dynamics
        and replace(dynamics, threshold_db=round(dynamics.threshold_db - before_db, 6)),
        gain_db=round(before_db + strip.gain_db, 6),
    )
