"""What a benchmark measures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from remixer.core.errors import UsageError
from remixer.core.input_limits import MAX_GAIN_DB
from remixer.io.stem_names import STEMS

TARGETS = (*STEMS, "accompaniment")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that a benchmark's results depend on.

    Attributes:
        target: The stem to move.
        offsets_db: By how much; the default is the paper's. Systems are ranked at the strongest.
        align: Correct estimates that are late, early or inverted.
        hearing: Measure the change in clarity and punch, which takes most of the time.
        excerpts: Put audio in the report.
    """

    target: str = "vocals"
    offsets_db: Sequence[float] = (0.0, 6.0, 12.0)
    align: bool = False
    hearing: bool = True
    excerpts: bool = True

    def __post_init__(self) -> None:
        if self.target not in TARGETS:
            raise UsageError(f"no stem {self.target!r}: choose {', '.join(TARGETS)}")
        offsets = tuple(sorted({float(offset) + 0.0 for offset in self.offsets_db}))
        if not offsets or not all(math.fabs(offset) <= MAX_GAIN_DB for offset in offsets):
            raise UsageError(
                f"offsets must be numbers from -{MAX_GAIN_DB:g} to {MAX_GAIN_DB:+g} dB"
            )
        object.__setattr__(self, "offsets_db", offsets)

    @property
    def strongest_db(self) -> float:
        """The offset furthest from 0; of two, the boost."""
        return max(reversed(self.offsets_db), key=abs)


def curve_offsets_db(settings: Settings) -> list[float]:
    """The offsets at which the delivered level is plotted."""
    low, high = min(0, *settings.offsets_db), max(0, *settings.offsets_db)
    return list(map(float, np.linspace(low, high if high > low else 12, 25)))
