"""What to do to each song: the caller's options, checked once."""

from dataclasses import dataclass
from typing import TypedDict

from remixer.core.errors import UsageError
from remixer.core.gain_text import LoudnessTarget, parse_gain_db, parse_loudness
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.stem_folders import StemsLike
from remixer.mixing.balance import StemFilters
from remixer.mixing.faders import Faders
from remixer.separators import Separator, load_separator
from remixer.separators.splitting import choose_stems


class RemixOptions(TypedDict, total=False):
    """The keyword arguments of `remix`, `remix_file` and `remix_files`; `remix` describes them."""

    vocals_db: float | str | None
    drums_db: float | str | None
    bass_db: float | str | None
    other_db: float | str | None
    accompaniment_db: float | str | None
    stems: StemsLike | None
    separator: StrPath | Separator
    weights: StrPath | None
    compensate: bool
    loudness: float | str
    stem_filters: StemFilters | None
    progress: Progress | None


@dataclass(frozen=True)
class Recipe:
    """`RemixOptions`, parsed, with the separator loaded."""

    faders: Faders
    loudness: LoudnessTarget
    stems: StemsLike | None
    separator: Separator | None
    compensate: bool
    stem_filters: StemFilters | None
    progress: Progress | None

    @classmethod
    def of(cls, options: RemixOptions) -> "Recipe":
        """Check the options, and load the separator if they need one."""
        if unknown := sorted(set(options) - RemixOptions.__optional_keys__):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        faders = Faders(
            **{
                name.removesuffix("_db"): parse_gain_db(gain)  # type: ignore[arg-type]
                for name, gain in options.items()
                if name.endswith("_db") and gain is not None
            }
        )
        loudness = parse_loudness(options.get("loudness", "match"))
        if not faders.given_db() and isinstance(loudness, str):
            raise UsageError("nothing to change: give a gain, such as vocals_db=6")
        stems, separator = options.get("stems"), None
        spec, weights = options.get("separator", "builtin"), options.get("weights")
        moved_db, _ = faders.against_the_rest()
        if stems is not None and (spec != "builtin" or weights):
            raise UsageError("give either stems or a separator, not both")
        if stems is None and (moved_db or spec != "builtin"):
            separator = load_separator(spec, weights=weights)
            choose_stems(separator, list(moved_db))
        compensate = options.get("compensate", True)
        stem_filters, progress = options.get("stem_filters"), options.get("progress")
        return cls(faders, loudness, stems, separator, compensate, stem_filters, progress)

    @property
    def changes_nothing(self) -> bool:
        return isinstance(self.loudness, str) and not any(self.faders.stem_gains_db().values())

    def label(self) -> str:
        """What goes between a song's name and its extension."""
        return self.faders.label() or f".loudness{self.loudness:+g}LUFS"
