"""What real mixes measure, and how far each figure moves when nothing audible changes.

The numbers are in ``real_mixes.json``, which ``python -m benchmarks.score_ranges`` writes.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from assess.hearing.constants import Floats

PERCENTILES = tuple(range(0, 101, 5))
USUAL = (10, 90)


@dataclass(frozen=True)
class Range:
    """A figure at each of ``PERCENTILES``, over so many songs."""

    values: list[float]
    songs: int

    def at(self, percentile: float) -> float:
        return float(np.interp(percentile, PERCENTILES, self.values))

    def place(self, value: float) -> "Standing":
        percentile = float(np.interp(value, self.values, PERCENTILES))
        low, high = map(self.at, USUAL)
        word = "low" if value < low else "high" if value > high else "usual"
        return Standing(word, percentile, low, high, self.songs)


@dataclass(frozen=True)
class Standing:
    """Where a figure stands among real mixes; four in five lie in the usual range."""

    word: str
    percentile: float
    usual_low: float
    usual_high: float
    songs: int


@dataclass(frozen=True)
class ToneModel:
    """The tone of real mixes. Each list has an item for each octave.

    Attributes:
        typical_db: The median of ``Spectrum.octaves_db``.
        differences: How far songs lie from that, by ``tone_difference_db``.
        hump_weights: Rows that turn a ``Spectrum.profile_db`` into the gain of the bell (Q 1)
            that best accounts for it. They discount the ways in which real mixes usually differ.
        hump_typical_db: The median of that gain.
        hump_spread_db: Its standard deviation.
    """

    typical_db: list[float]
    differences: list[Range]
    hump_weights: list[list[float]]
    hump_typical_db: list[float]
    hump_spread_db: list[float]

    def humps_db(self, profile_db: Floats) -> Floats:
        # The weights ignore level, but only to the digits that are stored.
        levelled = profile_db - profile_db.mean()
        return np.asarray(np.array(self.hump_weights) @ levelled - self.hump_typical_db)


@dataclass(frozen=True)
class RealMixes:
    """Ranges and noise by a measure's key, with a suffix such as ``/l2pm`` where it has kinds."""

    ranges: dict[str, Range]
    noise: dict[str, float]
    tone: ToneModel


@cache
def real_mixes() -> RealMixes:
    """Read the shipped figures."""
    stored = json.loads((files("assess.scoring") / "real_mixes.json").read_text(encoding="utf-8"))
    differences = [Range(**each) for each in stored["tone"]["differences"]]
    return RealMixes(
        ranges={key: Range(**each) for key, each in stored["ranges"].items()},
        noise=stored["noise"]["largest_change"],
        tone=ToneModel(**stored["tone"] | {"differences": differences}),
    )
