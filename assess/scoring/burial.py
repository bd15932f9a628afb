"""How much of the singing lies far under the band, and where."""

from dataclasses import dataclass

import numpy as np

from assess.hearing.constants import Floats
from remixer.dsp.loudness import STEP_S
from remixer.dsp.singing import BREATH_S, Singing
from remixer.dsp.steps import Flags, bridged, runs

LOW_LU = -9.0
"""Nine real mixes in ten have the voice above -7 LU."""

_SHORTEST_S = 2.0


@dataclass(frozen=True, eq=False)
class Burial:
    """The voice against the band in each 100 ms; NaN where it does not sing."""

    level_lu: Floats

    @classmethod
    def of(cls, singing: Singing) -> "Burial | None":
        """None if nobody sings."""
        if not singing.sings.any():
            return None
        return cls(np.where(singing.sings, singing.level_lu, np.nan))

    @property
    def _buried(self) -> Flags:
        return self.level_lu < LOW_LU

    @property
    def percent(self) -> float:
        return float(100 * self._buried.sum() / np.isfinite(self.level_lu).sum())

    @property
    def sung_s(self) -> float:
        return float(STEP_S * np.isfinite(self.level_lu).sum())

    @property
    def lowest_lu(self) -> float:
        return float(np.nanpercentile(self.level_lu, 5))

    @property
    def spread_lu(self) -> float:
        """From the lowest lines to the highest."""
        return float(np.nanpercentile(self.level_lu, 90)) - self.lowest_lu

    def passages(self) -> list[tuple[float, float, float]]:
        """The start, end and median level of each buried stretch, the worst first."""
        spans = [
            slice(start, stop)
            for start, stop in runs(bridged(self._buried, BREATH_S))
            if (stop - start) * STEP_S >= _SHORTEST_S
        ]
        spans.sort(key=lambda span: float(np.nansum(self.level_lu[span] - LOW_LU)))
        return [
            (
                round(span.start * STEP_S, 1),
                round(span.stop * STEP_S, 1),
                float(np.median(self.level_lu[span][self._buried[span]])),
            )
            for span in spans
        ]
