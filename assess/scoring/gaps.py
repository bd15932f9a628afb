"""Silences inside a song, found to 5 ms."""

from dataclasses import dataclass

import numpy as np

from assess.hearing.constants import Floats
from assess.hearing.segments import SegmentMeter
from assess.scoring.envelopes import in_db
from remixer.dsp.steps import runs

_STEPS_A_SECOND = 200
_SILENT_DB, _SOUNDING_DB = -50.0, -20.0  # Against the song's mean power.
_SHORTEST_STEPS = 2
# No room or instrument dies away within so few steps, and a codec blurs a cut by no more.
_EDGE_STEPS, _BEFORE_STEPS = 4, 100
_CUT_OFF_DB, _LEAST_CUT_DB = -15.0, -32.0  # Against the sound before it, and against the song.


@dataclass(frozen=True)
class Gap:
    """A silence. It is `sudden` if the sound before it is cut off, and does not die away."""

    start_s: float
    end_s: float
    sudden: bool


class GapMeter(SegmentMeter):
    """Streams (channels, samples) at their own rate."""

    def __init__(self, rate_hz: int) -> None:
        self._step = max(rate_hz // _STEPS_A_SECOND, 2)
        self._step_s = self._step / rate_hz
        super().__init__(length=_STEPS_A_SECOND * self._step, margin=0)
        self._powers: list[Floats] = [np.zeros(0, np.float32)]

    def _measure(self, segment: Floats, length: int) -> None:
        steps = np.ascontiguousarray(segment[:, : length - length % self._step])
        self._powers.append(steps.reshape(len(segment), -1, self._step).var(axis=2).max(axis=0))

    def finish(self) -> tuple[Gap, ...]:
        """Give those between the first sound and the last."""
        self._flush()
        power = np.concatenate(self._powers)
        if not power.any():
            return ()
        power /= power.mean()
        level_db = in_db(power)
        first, last = np.flatnonzero(level_db > _SOUNDING_DB)[[0, -1]]

        def is_sudden(start: int) -> bool:
            before_db = in_db(power[max(start - _BEFORE_STEPS, 0) : start].mean())
            edge_db = level_db[max(start - _EDGE_STEPS, 0) : start].max()
            return bool(edge_db > max(float(before_db) + _CUT_OFF_DB, _LEAST_CUT_DB))

        return tuple(
            # On average, half of the step on either side is silent too.
            Gap((start - 0.5) * self._step_s, (end + 0.5) * self._step_s, is_sudden(start))
            for start, end in runs(level_db < _SILENT_DB)
            if first < start and end <= last and end - start >= _SHORTEST_STEPS
        )
