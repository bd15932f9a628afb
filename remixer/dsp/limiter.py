"""A look-ahead true-peak limiter. It leaves audio under its ceiling alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import Cursor
from remixer.dsp.peaks import FRAME_SAMPLES, PeakDetector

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

    def lowered(self, by_db: float) -> "Limiter":
        true_db, sample_db = self.ceiling_dbtp - by_db, self.sample_ceiling_dbfs - by_db
        return replace(self, ceiling_dbtp=true_db, sample_ceiling_dbfs=sample_db)

    def reductions_db(self, peaks: Iterable[Samples]) -> Iterator[Samples]:
        """The gain reduction at the start of each frame and after the last, shaped (frames, 1)."""
        envelope = _Envelope(self)
        yield from map(envelope.process, map(self.excess_db, peaks))
        yield envelope.flush()


class _Envelope:
    """From each frame's excess to the gain reduction at its edges: held, released, smoothed."""

    def __init__(self, limiter: Limiter) -> None:
        frame_s = FRAME_SAMPLES / limiter.rate_hz
        self.attack = attack = max(round(limiter.attack_s / frame_s), 1)
        self._fall = frame_s / limiter.release_s
        smoothing = np.hanning(attack + 2)[1:-1]
        self._smoothing = smoothing / smoothing.sum()
        # Frame k is covered by held values k − attack + 1 to k + 1, all of which are at least its
        # excess; so are the smoothed values at its two ends.
        self._waiting, self._recent = np.zeros(2 * attack - 1), np.empty(0)
        self._level = -np.inf  # The logarithm of the reduction, which decays along a straight line.

    def process(self, excess_db: NDArray[np.float64]) -> Samples:
        waiting = np.concatenate([self._waiting, excess_db])
        held = _sliding_max(waiting, 2 * self.attack)
        self._waiting = waiting[len(held) :]
        slope = self._fall * np.arange(1, len(held) + 1)
        levels = np.log(np.maximum(held, _NEGLIGIBLE_DB / 2)) + slope
        levels = np.maximum(np.maximum.accumulate(levels), self._level) - slope
        self._level = levels[-1] if len(levels) else self._level
        released = np.exp(levels)
        released[released < _NEGLIGIBLE_DB] = 0
        recent = np.concatenate([self._recent, released])
        count = max(len(recent) - self.attack + 1, 0)
        self._recent = recent[count:]
        smooth = np.convolve(recent, self._smoothing, "valid") if count else recent[:0]
        return smooth.astype(np.float32)[:, None]

    def flush(self) -> Samples:
        return self.process(np.zeros(self.attack))


class Limiting:
    """A `Limiter` at work. It holds back up to `delay_samples`, which `flush` gives at the end.

    If the signal's `peaks` have been detected already, it takes those in place of its own.
    """

    def __init__(
        self, limiter: Limiter, channels: int, peaks: Iterable[Samples] | None = None
    ) -> None:
        self._limiter, self._envelope = limiter, _Envelope(limiter)
        self._detector = PeakDetector(channels)
        self._known = None if peaks is None else Cursor(limiter.reductions_db(peaks), 1)
        self._held = np.empty((0, channels), np.float32)
        self._edges_db = np.empty((0, 1), np.float32)
        self.delay_samples = (self._envelope.attack + 2) * FRAME_SAMPLES
        self.deepest_db = 0.0

    def process(self, block: Samples) -> Samples:
        self._held = np.concatenate([self._held, block]) if len(self._held) else block
        if self._known:
            edges_db = self._known.take(len(self._held) // FRAME_SAMPLES + 1 - len(self._edges_db))
        else:
            edges_db = self._envelope.process(
                self._limiter.excess_db(self._detector.process(block))
            )
        return self._release(edges_db)

    def allow(self, ceiling_dbtp: float) -> None:
        """Have another ceiling for the blocks to come."""
        self._limiter = replace(self._limiter, ceiling_dbtp=ceiling_dbtp)

    def flush(self) -> Samples:
        if self._known:
            return self._release(self._known.take(2))
        last_db = self._envelope.process(self._limiter.excess_db(self._detector.rest()))
        return self._release(np.concatenate([last_db, self._envelope.flush()]))

    def _release(self, more_db: Samples) -> Samples:
        """The frames with both edges known. The gain moves in a straight line across each."""
        edges_db, gain_db = np.concatenate([self._edges_db, more_db]), self._limiter.gain_db
        count = max(len(edges_db) - 1, 0) * FRAME_SAMPLES
        block, self._held, self._edges_db = self._held[:count], self._held[count:], edges_db[-1:]
        if not edges_db.any():
            return block * np.float32(db_to_gain(gain_db))
        self.deepest_db = max(self.deepest_db, float(edges_db.max()))
        edges = 10 ** ((gain_db - edges_db) / 20)
        gain = (edges[:-1] + np.diff(edges, axis=0) * _RAMP).reshape(-1)[: len(block)]
        limited = np.empty_like(block)
        for channel in range(block.shape[1]):  # Broadcasting across so short an axis is slow.
            np.multiply(block[:, channel], gain, out=limited[:, channel])
        return limited


def _sliding_max(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """The maximum of every whole window, by doubling the span covered."""
    span = 1
    while span < width:
        shift = min(span, width - span)
        values = np.maximum(values[:-shift], values[shift:])
        span += shift
    return values
