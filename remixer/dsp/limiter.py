"""A look-ahead true-peak limiter. It adds no delay, and leaves audio under its ceiling alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import Cursor, reblock
from remixer.dsp.peaks import FRAME_SAMPLES

CEILING_DBTP = -1.0
SAMPLE_CEILING_DBFS = -0.1

_RAMP = np.arange(FRAME_SAMPLES, dtype=np.float32) / FRAME_SAMPLES
_NEGLIGIBLE_DB = 1e-4
_MARGIN_DB = 0.02  # For the little that a moving gain, and dither, add between samples.


@dataclass(frozen=True)
class Limiter:
    """Raises the level by `gain_db`, then keeps true peaks and sample peaks under their ceilings.

    All channels get the same gain. It falls smoothly over `attack_s` before a peak, holds as long
    after it, and recovers with the time constant `release_s`.
    """

    rate_hz: int
    gain_db: float = 0.0
    ceiling_dbtp: float = CEILING_DBTP
    sample_ceiling_dbfs: float = SAMPLE_CEILING_DBFS
    attack_s: float = 0.005
    release_s: float = 0.08

    def excess_db(self, peaks: Samples) -> NDArray[np.float64]:
        """How far the frames of a `PeakDetector` would pass the ceilings."""
        true, sample = db_to_gain(-self.ceiling_dbtp), db_to_gain(-self.sample_ceiling_dbfs)
        ratio = np.maximum(peaks[:, 0] * true, peaks[:, 1] * sample, dtype=np.float64)
        ratio *= db_to_gain(self.gain_db + _MARGIN_DB)
        return np.asarray(20 * np.log10(np.maximum(ratio, 1)))

    def reductions_db(self, peaks: Iterable[Samples]) -> Iterator[Samples]:
        """The gain reduction at the start of each frame and after the last, shaped (frames, 1)."""
        frame_s = FRAME_SAMPLES / self.rate_hz
        attack = max(round(self.attack_s / frame_s), 1)
        fall = frame_s / self.release_s
        smoothing = np.hanning(attack + 2)[1:-1]
        smoothing /= smoothing.sum()

        # Frame k is covered by held values k − attack + 1 to k + 1, all of which are at least its
        # excess; so are the smoothed values at its two ends.
        waiting = np.zeros(2 * attack - 1)
        recent = np.empty(0)
        level = -np.inf  # The logarithm of the reduction, which decays along a straight line.
        for excess in chain(map(self.excess_db, peaks), [np.zeros(attack)]):
            waiting = np.concatenate([waiting, excess])
            held = _sliding_max(waiting, 2 * attack)
            if not len(held):
                continue
            waiting = waiting[len(held) :]
            slope = fall * np.arange(1, len(held) + 1)
            levels = np.log(np.maximum(held, _NEGLIGIBLE_DB / 2)) + slope
            levels = np.maximum(np.maximum.accumulate(levels), level) - slope
            level = levels[-1]
            released = np.exp(levels)
            released[released < _NEGLIGIBLE_DB] = 0
            recent = np.concatenate([recent, released])
            if len(recent) >= attack:
                yield np.convolve(recent, smoothing, "valid").astype(np.float32)[:, None]
                recent = recent[len(recent) - attack + 1 :]

    def apply(
        self, blocks: Iterable[Samples], channels: int, reductions_db: Iterable[Samples]
    ) -> Iterator[Samples]:
        """Give the blocks their gain, which moves in a straight line across each frame."""
        cursor = Cursor(reductions_db, 1)
        edges_db = cursor.take(1)
        for block in reblock(blocks, channels):
            edges_db = np.concatenate([edges_db[-1:], cursor.take(-(-len(block) // FRAME_SAMPLES))])
            if not edges_db.any():
                yield block * np.float32(db_to_gain(self.gain_db))
                continue
            edges = 10 ** ((self.gain_db - edges_db) / 20)
            gain = (edges[:-1] + np.diff(edges, axis=0) * _RAMP).reshape(-1)[: len(block)]
            limited = np.empty_like(block)
            for channel in range(channels):  # Broadcasting across so short an axis is slow.
                np.multiply(block[:, channel], gain, out=limited[:, channel])
            yield limited


def _sliding_max(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """The maximum of every whole window, by doubling the span covered."""
    span = 1
    while span < width:
        shift = min(span, width - span)
        values = np.maximum(values[:-shift], values[shift:])
        span += shift
    return values
