"""What a benchmark measures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assess.bench.metrics import FIDELITY, METRICS, Metric
from remixer.core.errors import UsageError
from remixer.core.input_limits import MAX_GAIN_DB, MAX_OFFSETS
from remixer.separators.stem_tree import name_key


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that a benchmark's results depend on.

    Attributes:
        target: The stem to move: a standard one, or any name that true stems have.
        offsets_db: By how much; the default is the paper's. Remixes are compared at the strongest.
        align: Correct estimates that are late, early or inverted.
        hearing: Measure the change in clarity and punch, which takes most of the time.
        excerpts: Put audio in the report.
        quality: Measure the sound quality of the stems and remixes.
        rank_by: The metric that orders the systems: by default `fidelity`. Changing it costs no
            new work.
    """

    target: str = "vocals"
    offsets_db: Sequence[float] = (0.0, 6.0, 12.0)
    align: bool = False
    hearing: bool = True
    excerpts: bool = True
    quality: bool = True
    rank_by: str | None = None

    def __post_init__(self) -> None:
        if not name_key(self.target):
            raise UsageError("name the stem to move, such as vocals")
        offsets = tuple(sorted({float(offset) + 0.0 for offset in self.offsets_db}))
        if len(offsets) > MAX_OFFSETS:
            raise UsageError(f"{len(offsets)} offsets are above the limit of {MAX_OFFSETS}")
        if not offsets or not all(math.fabs(offset) <= MAX_GAIN_DB for offset in offsets):
            raise UsageError(
                f"offsets must be numbers from -{MAX_GAIN_DB:g} to {MAX_GAIN_DB:+g} dB"
            )
        object.__setattr__(self, "target", name_key(self.target))
        object.__setattr__(self, "offsets_db", offsets)
        if self.rank_by is not None:
            object.__setattr__(self, "rank_by", self.rank_by.strip().lower().replace("-", "_"))
        if self.ranked_by not in METRICS:
            raise UsageError(f"cannot rank by {self.rank_by!r}: choose {', '.join(METRICS)}")
        if (needed := self.ranking_metric.needs) and not getattr(self, needed):
            raise UsageError(f"cannot rank by {self.rank_by} with --no-{needed}")

    @property
    def strongest_db(self) -> float:
        """The offset furthest from 0; of two, the boost."""
        return max(reversed(self.offsets_db), key=abs)

    @property
    def ranked_by(self) -> str:
        """`rank_by`, or its default."""
        return self.rank_by or FIDELITY

    @property
    def ranking_metric(self) -> Metric:
        return METRICS[self.ranked_by]


def curve_offsets_db(settings: Settings) -> list[float]:
    """The offsets at which the delivered level is plotted."""
    low, high = min(0, *settings.offsets_db), max(0, *settings.offsets_db)
    return list(map(float, np.linspace(low, high if high > low else 12, 25)))


def quality_curve_db(settings: Settings) -> list[float]:
    """The delivered levels at which quality is plotted."""
    return sorted({0.0, *curve_offsets_db(settings)[::2]})
