"""The keyword arguments of the remix calls, as a `Recipe` and the means to carry it out."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypedDict

from remixer.core.audio import Samples
from remixer.core.errors import UsageError
from remixer.core.gain_text import (
    format_gain,
    format_time,
    parse_gain_db,
    parse_level_lu,
    parse_loudness,
    parse_time_s,
)
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.result_names import safe_name
from remixer.io.stem_folders import StemsLike
from remixer.mixing.recipe import STANDARD_FADERS, Passage, Recipe, Strip
from remixer.mixing.stems import settings_by_stem
from remixer.separators import Separator, load_separator
from remixer.separators.stem_tree import StemTree, name_key

logger = logging.getLogger(__name__)

StemFilters = Callable[
    [Callable[[], Iterator[dict[str, Samples]]], int, dict[str, float]],
    Mapping[str, Callable[[Samples], Samples]],
]
"""Gets the stems, their rate and their gains in dB; gives a block processor for any of them.

Each processor sees its stem once, from start to end and before its gain, and must add no delay.
"""


class RemixOptions(TypedDict, total=False):
    """The keyword arguments of `remix`, `remix_file` and `remix_files`; `remix` describes them."""

    vocals_db: float | str | None
    drums_db: float | str | None
    bass_db: float | str | None
    other_db: float | str | None
    accompaniment_db: float | str | None
    gains_db: Mapping[str, float | str] | None
    vocals_at_lu: float | str | None
    from_s: float | str | None
    to_s: float | str | None
    stems: StemsLike | None
    separator: StrPath | Separator
    weights: StrPath | None
    device: str | None
    cache: bool
    compensate: bool
    loudness: float | str
    stem_filters: StemFilters | None
    progress: Progress | None


@dataclass(frozen=True)
class Order:
    """A recipe, and where its stems come from."""

    recipe: Recipe
    stems: StemsLike | None
    separator: Separator | None
    stem_filters: StemFilters | None
    progress: Progress | None

    @classmethod
    def of(cls, options: RemixOptions) -> "Order":
        """Check the options, and load the separator if they need one."""
        if unknown := sorted(set(options) - RemixOptions.__optional_keys__):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        if not (recipe := recipe_of(options)).label:
            raise UsageError("nothing to change: give a gain, such as vocals_db=6")
        filters, progress = options.get("stem_filters"), options.get("progress")
        return cls(recipe, options.get("stems"), _separator(options, recipe), filters, progress)


def recipe_of(options: RemixOptions) -> Recipe:
    """What the options ask for."""
    strips = _faders(options)
    label = "".join(f".{safe_name(n)}{format_gain(s.gain_db)}" for n, s in strips.items())
    if (level := options.get("vocals_at_lu")) is not None:
        for name in {"vocals", "accompaniment"} & set(map(name_key, strips)):
            raise UsageError(
                f"give either --{name} or --vocals-at, not both: each sets the balance"
            )
        strips = {"vocals": Strip(at_lu=parse_level_lu(level)), **strips}
        label = f".vocals-at{strips['vocals'].at_lu:+g}LU{label}"
    loudness = parse_loudness(options.get("loudness", "match"))
    lufs = None if isinstance(loudness, str) else loudness
    label = label or ("" if lufs is None else f".loudness{lufs:+g}LUFS")
    compensate = options.get("compensate", True)
    times = options.get("from_s"), options.get("to_s")
    from_s, to_s = (None if time is None else parse_time_s(time) for time in times)
    if from_s is None and to_s is None:
        return Recipe(stems=strips, loudness=loudness, compensate=compensate, label=label)
    if to_s is not None and (from_s or 0) >= to_s:
        start, end = format_time(from_s or 0), format_time(to_s)
        raise UsageError(f"from {start} to {end} is no passage: it must start before it ends")
    end = "end" if to_s is None else f"{round(to_s, 3):.9g}s"
    return Recipe(
        passages=(Passage(from_s, to_s, strips, lufs),),
        loudness="off" if loudness == "off" else "match",
        compensate=compensate,
        label=label and f"{label}.{round(from_s or 0, 3):.9g}s-{end}",
    )


def _faders(options: RemixOptions) -> dict[str, Strip]:
    """The standard ones in their usual order, then the others."""
    given: Mapping[str, object] = options
    named = options.get("gains_db") or {}
    pairs = [(name, given.get(f"{name}_db")) for name in STANDARD_FADERS] + list(named.items())
    order = {name: place for place, name in enumerate(STANDARD_FADERS)}
    strips: dict[str, Strip] = {}
    for name, gain in sorted(pairs, key=lambda pair: order.get(name_key(pair[0]), len(order))):
        if gain is None:
            continue
        if name_key(name) in map(name_key, strips):
            raise UsageError(f"{name} is given two gains")
        is_track = name in named and options.get("stems") is not None
        strips[name] = Strip(gain_db=parse_gain_db(gain), is_track=is_track)  # type: ignore[arg-type]
    return strips


def _separator(options: RemixOptions, recipe: Recipe) -> Separator | None:
    """The separator, if one is needed, and checked to have the stems that are to move."""
    spec, weights = options.get("separator", "builtin"), options.get("weights")
    if options.get("stems") is not None:
        if spec != "builtin" or weights:
            raise UsageError("give either stems or a separator, not both")
        return None
    moved = recipe.moved
    if spec == "builtin" and not moved:
        return None
    separator = load_separator(
        spec,
        weights=weights,
        device=options.get("device"),
        cache=options.get("cache", True),
        progress=options.get("progress"),
    )
    tree = StemTree.of(separator, moved)
    for strips in recipe.all_strips:
        settings_by_stem(strips, tree)
    voices = tree.groups.get("vocals", ())
    if len(voices) == 1 and "vocals" not in voices and "vocals" in moved:
        logger.warning("%s has no vocals stem, so its %s is moved", separator.name, *voices)
    return separator
