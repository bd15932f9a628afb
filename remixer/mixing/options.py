"""What to do to each song: the caller's options, checked once."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypedDict

from remixer.core.errors import UsageError
from remixer.core.gain_text import (
    LoudnessTarget,
    format_time,
    parse_gain_db,
    parse_level_lu,
    parse_loudness,
    parse_time_s,
)
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.stem_folders import StemsLike
from remixer.mixing.balance import StemFilters, Stems
from remixer.mixing.faders import STANDARD_FADERS, Faders
from remixer.separators import Separator, load_separator
from remixer.separators.stem_tree import StemTree, name_key

logger = logging.getLogger(__name__)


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
class Recipe:
    """`RemixOptions`, parsed, with the separator loaded."""

    faders: Faders
    vocals_at_lu: float | None
    from_s: float | None
    to_s: float | None
    loudness: LoudnessTarget
    stems: StemsLike | None
    separator: Separator | None
    compensate: bool
    stem_filters: StemFilters | None
    progress: Progress | None
    separated: Stems | None = None
    """The whole song's stems, if the caller has them already."""

    @classmethod
    def of(cls, options: RemixOptions) -> "Recipe":
        """Check the options, and load the separator if they need one."""
        if unknown := sorted(set(options) - RemixOptions.__optional_keys__):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        faders = faders_of(options)
        level_lu = _vocals_at_lu(options, faders)
        from_s, to_s = times_of(options)
        loudness = parse_loudness(options.get("loudness", "match"))
        if not faders.gains_db and level_lu is None and isinstance(loudness, str):
            raise UsageError("nothing to change: give a gain, such as vocals_db=6")
        return cls(
            faders,
            level_lu,
            from_s,
            to_s,
            loudness,
            options.get("stems"),
            _separator(options, faders if level_lu is None else faders.with_vocals(1)),
            options.get("compensate", True),
            options.get("stem_filters"),
            options.get("progress"),
        )

    def label(self) -> str:
        """What goes between a song's name and its extension."""
        level = "" if self.vocals_at_lu is None else f".vocals-at{self.vocals_at_lu:+g}LU"
        label = level + self.faders.label() or f".loudness{self.loudness:+g}LUFS"
        if self.from_s is None and self.to_s is None:
            return label
        end = "end" if self.to_s is None else f"{round(self.to_s, 3):.9g}s"
        return f"{label}.{round(self.from_s or 0, 3):.9g}s-{end}"


def faders_of(options: RemixOptions) -> Faders:
    """The gains among the options: the standard ones in their usual order, then the others."""
    given: Mapping[str, object] = options
    named = options.get("gains_db") or {}
    pairs = [(name, given.get(f"{name}_db")) for name in STANDARD_FADERS] + list(named.items())
    order = {name: place for place, name in enumerate(STANDARD_FADERS)}
    gains_db: dict[str, float] = {}
    for name, gain in sorted(pairs, key=lambda pair: order.get(name_key(pair[0]), len(order))):
        if gain is None:
            continue
        if name_key(name) in map(name_key, gains_db):
            raise UsageError(f"{name} is given two gains")
        gains_db[name] = parse_gain_db(gain)  # type: ignore[arg-type]
    return Faders(gains_db, frozenset(named) & frozenset(gains_db))


def times_of(options: RemixOptions) -> tuple[float | None, float | None]:
    """Where the change starts and ends."""
    times = options.get("from_s"), options.get("to_s")
    from_s, to_s = (None if time is None else parse_time_s(time) for time in times)
    if to_s is not None and (from_s or 0) >= to_s:
        start, end = format_time(from_s or 0), format_time(to_s)
        raise UsageError(f"from {start} to {end} is no passage: it must start before it ends")
    return from_s, to_s


def _vocals_at_lu(options: RemixOptions, faders: Faders) -> float | None:
    if (level := options.get("vocals_at_lu")) is None:
        return None
    for name in {"vocals", "accompaniment"} & set(map(name_key, faders.gains_db)):
        raise UsageError(f"give either --{name} or --vocals-at, not both: each sets the balance")
    return parse_level_lu(level)


def _separator(options: RemixOptions, faders: Faders) -> Separator | None:
    """The separator, if one is needed, and checked to have the stems that are to move."""
    spec, weights = options.get("separator", "builtin"), options.get("weights")
    if options.get("stems") is not None:
        if spec != "builtin" or weights:
            raise UsageError("give either stems or a separator, not both")
        return None
    if spec == "builtin" and not faders.by_name and not any(faders.gains_db.values()):
        return None
    separator = load_separator(
        spec,
        weights=weights,
        device=options.get("device"),
        cache=options.get("cache", True),
        progress=options.get("progress"),
    )
    tree = StemTree.of(separator, faders.gains_db)
    faders.stem_gains_db(tree)
    voices = tree.groups.get("vocals", ())
    if len(voices) == 1 and "vocals" not in voices and faders.gains_db.get("vocals"):
        logger.warning("%s has no vocals stem, so its %s is moved", separator.name, *voices)
    return separator
