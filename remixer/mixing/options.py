"""The keyword arguments of the remix calls, as a `Recipe` and the means to carry it out."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from remixer.core.audio import Samples
from remixer.core.errors import InputError, UsageError
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.stem_folders import StemsLike
from remixer.mixing.flags import Flags
from remixer.mixing.recipe import Recipe, named_stems
from remixer.mixing.stems import settings_by_stem
from remixer.mixing.strips import STANDARD_FADERS, Strips
from remixer.separators import Separator, load_separator
from remixer.separators.protocol import SeparatorLike
from remixer.separators.stem_tree import StemTree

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

    recipe: Recipe | StrPath | Sequence[Recipe | StrPath] | None
    vocals_db: float | str | None
    drums_db: float | str | None
    bass_db: float | str | None
    other_db: float | str | None
    accompaniment_db: float | str | None
    gains_db: Mapping[str, float | str] | None
    vocals_at_lu: float | str | None
    vocals_above_lu: float | str | None
    from_s: float | str | None
    to_s: float | str | None
    key_semitones: float | str | None
    tempo: float | str | None
    stems: StemsLike | None
    separator: SeparatorLike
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
    stems: StemsLike | None = None
    separator: Separator | None = None
    stem_filters: StemFilters | None = None
    progress: Progress | None = None


def orders_of(options: RemixOptions) -> list[Order]:
    """One for each recipe. The options are checked, and each separator is loaded once."""
    if unknown := sorted(set(options) - RemixOptions.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    given, filters = options.get("recipe"), options.get("stem_filters")
    listed = [given] if isinstance(given, Recipe | str | os.PathLike | None) else given
    read = [r if isinstance(r, Recipe | None) else Recipe.read(r) for r in listed]
    recipes = [flags_of(options).over(recipe) for recipe in read or [None]]
    if filters and not recipes[0].label:
        recipes = [flags_of({**options, "vocals_db": 0}).over(None)]
    if not recipes[0].label:
        raise UsageError("nothing to change: give a gain, such as vocals_db=6")
    for label, count in Counter(recipe.label.casefold() for recipe in recipes).items():
        if count > 1:
            raise UsageError(f"two recipes would both be named {label[1:]}: rename one")
    loaded: dict[str | None, Separator] = {}
    stems, progress = options.get("stems"), options.get("progress")
    return [Order(r, stems, _separator(options, r, loaded), filters, progress) for r in recipes]


def order_of(options: RemixOptions) -> Order:
    """For a call that makes one remix."""
    first, *others = orders_of(options)
    if others:
        raise UsageError("several recipes make several results: use remix_files")
    return first


def flags_of(options: RemixOptions) -> Flags:
    given: Mapping[str, Any] = options
    times = options.get("from_s"), options.get("to_s")
    return Flags(
        faders_db={name: given.get(f"{name}_db") for name in STANDARD_FADERS},
        named_db=options.get("gains_db") or {},
        names_tracks=options.get("stems") is not None,
        vocals_at_lu=options.get("vocals_at_lu"),
        vocals_above_lu=options.get("vocals_above_lu"),
        passages=[] if times == (None, None) else [times],
        key_semitones=options.get("key_semitones"),
        tempo=options.get("tempo"),
        loudness=options.get("loudness"),
        compensate=options.get("compensate"),
    )


def check_names(recipe: Recipe, split: Callable[[Strips], object]) -> None:
    """Have `split` refuse a stem that is not there, with its file and key if a file named it."""
    for name, key, strips in named_stems(recipe):
        try:
            split({name: strips[name]} if name not in STANDARD_FADERS else strips)
        except (UsageError, InputError) as error:
            if recipe.origin and f"has no {name} " in str(error):
                raise InputError(recipe.origin, f"{key}: {error}") from error
            if not recipe.origin:
                raise


def _separator(
    options: RemixOptions, recipe: Recipe, loaded: dict[str | None, Separator]
) -> Separator | None:
    """The separator, if one is needed, and checked to have the stems that are to move."""
    weights = options.get("weights")
    if options.get("stems") is not None:
        if options.get("separator", "builtin") != "builtin" or weights:
            raise UsageError("give either stems or a separator, not both")
        return None
    spec = options.get("separator", recipe.separator or "builtin")
    names = [name for name, *_ in named_stems(recipe)]
    if spec == "builtin" and not names and not options.get("stem_filters"):
        return None
    if (key := spec if isinstance(spec, str) else None) not in loaded:
        loaded[key] = load_separator(
            spec,
            weights=weights,
            device=options.get("device"),
            cache=options.get("cache", True),
            progress=options.get("progress"),
        )
    tree = StemTree.of(loaded[key], names)
    check_names(recipe, lambda strips: settings_by_stem(strips, tree))
    voices = tree.groups.get("vocals", ())
    if len(voices) == 1 and "vocals" not in voices and "vocals" in names:
        logger.warning("%s has no vocals stem, so its %s is moved", tree.owner, *voices)
    return loaded[key]
