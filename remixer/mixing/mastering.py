"""Bringing audio to a loudness under a peak ceiling, making up for what the limiter takes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.core.blocks import Cursor, Spool, pad_to, reblock
from remixer.core.threads import alongside
from remixer.dsp.limiter import CEILING_DBTP, SAMPLE_CEILING_DBFS, Limiter, Limiting
from remixer.dsp.loudness import Gate, LoudnessMeter, WeightedPower
from remixer.dsp.peaks import FRAME_SAMPLES, PeakDetector
from remixer.io.source import Source

_TOLERANCE_LU = 0.02
# Attack, release, and the most make-up gain before a faster setting is tried. A slow limiter is
# the cleanest, but cannot reach the loudness of a master that was itself limited hard.
_SETTINGS = ((0.005, 0.08, 2.0), (0.0025, 0.02, 3.0), (0.0015, 0.004, 4.0), (0.0007, 0.0005, 12.0))


def ceilings_of(own: LoudnessMeter, rate_hz: int, stays_over: bool = False) -> Limiter:
    """A limiter that keeps the true peak that a meter has heard, or −1 dBTP if that is higher.

    With `stays_over`, samples that were over full scale may stay so.
    """
    true_db, sample_db = map(gain_to_db, own.peaks())
    sample_db = sample_db if stays_over and sample_db > 0 else SAMPLE_CEILING_DBFS
    return Limiter(rate_hz, ceiling_dbtp=max(CEILING_DBTP, true_db), sample_ceiling_dbfs=sample_db)


class Master:
    """Looks at a signal once, and can then render it at any loudness and ceiling.

    It keeps the peaks and weighted power of each frame on disk. The limiter is rehearsed on those,
    which is some thirty times quicker than on the audio.

    With `only`, peaks outside those spans of samples, which are in order, are not limited.
    """

    def __init__(self, signal: Source, only: Sequence[tuple[int, int]] | None = None) -> None:
        self._signal, self._rate_hz = signal, signal.rate_hz
        self._edges = None if only is None else np.ravel(only) / FRAME_SAMPLES
        self._peaks, self._powers = Spool(2), Spool(1)
        self._highest = np.zeros((1, 2), np.float32)
        self.reduction_db = 0.0
        """The limiter's deepest cut in the last `render`."""
        weighting = WeightedPower(signal.rate_hz, signal.layout)
        detector = PeakDetector(signal.channels)
        mean = np.full((FRAME_SAMPLES, 1), 1 / FRAME_SAMPLES, np.float32)
        even_blocks = reblock(signal.blocks(), signal.channels)
        for block in alongside(even_blocks, lambda block: self._add_peaks(detector.process(block))):
            power = pad_to(weighting.process(block)[:, None], len(block) + -len(block) % len(mean))
            self._powers.append(power.reshape(-1, len(mean)) @ mean)
        self._add_peaks(detector.rest())
        self.lufs = self.lufs_through(None)

    def limiter_for(self, target_lufs: float | None, ceilings: Limiter | None = None) -> Limiter:
        """The gentlest limiter, with its gain, that reaches a loudness or comes nearest.

        Args:
            target_lufs: None only limits the peaks, as happens when loudness is undefined.
            ceilings: A limiter whose ceilings are kept; by default −1 dBTP.
        """
        limiter = ceilings or Limiter(self._rate_hz)
        if target_lufs is None or self.lufs is None:
            return limiter
        plain_db = target_lufs - self.lufs
        for attack_s, release_s, most_db in _SETTINGS:
            limiter = replace(limiter, gain_db=plain_db, attack_s=attack_s, release_s=release_s)
            slope, last = 1.0, None
            for _ in range(8):  # The secant method.
                lufs = self.lufs_through(limiter)
                if lufs is None or abs(target_lufs - lufs) < _TOLERANCE_LU:
                    return limiter
                if last is not None:
                    slope = max((lufs - last[1]) / (limiter.gain_db - last[0]), 0.02)
                last = limiter.gain_db, lufs
                gain_db = min(limiter.gain_db + (target_lufs - lufs) / slope, plain_db + most_db)
                if gain_db == limiter.gain_db:
                    break
                limiter = replace(limiter, gain_db=gain_db)
        return limiter

    def limiter_keeping(self, least_lufs: float, ceilings: Limiter) -> Limiter:
        """The gentlest limiter that leaves this much loudness with no gain, or comes nearest."""
        for attack_s, release_s, _ in _SETTINGS:
            limiter = replace(ceilings, attack_s=attack_s, release_s=release_s)
            if self.headroom_db(limiter) or (self.lufs_through(limiter) or 0) >= least_lufs:
                break
        return limiter

    def headroom_db(self, limiter: Limiter) -> float:
        """How far the highest peak stays under a limiter's ceilings; 0 if it reaches them."""
        true_db, sample_db = (gain_to_db(peak) + limiter.gain_db for peak in self._highest[0])
        return max(min(limiter.ceiling_dbtp - true_db, limiter.sample_ceiling_dbfs - sample_db), 0)

    def render(self, limiter: Limiter) -> Iterator[Samples]:
        """The signal through the limiter."""
        limiting = Limiting(limiter, self._signal.channels, self._peaks.blocks())
        yield from filter(len, map(limiting.process, self._signal.blocks()))
        yield from filter(len, [limiting.flush()])
        self.reduction_db = limiting.deepest_db

    def _add_peaks(self, peaks: Samples) -> None:
        if self._edges is not None:
            frames = self._peaks.length + 0.5 + np.arange(len(peaks))
            peaks[np.searchsorted(self._edges, frames) % 2 == 0] = 0
        self._peaks.append(peaks)
        self._highest = np.maximum(self._highest, [column.max(initial=0) for column in peaks.T])

    def lufs_through(self, limiter: Limiter | None) -> float | None:
        """The loudness that `render` would give, from a rehearsal."""
        gate = Gate(self._rate_hz / FRAME_SAMPLES)
        if limiter is None:
            for power in self._powers.blocks():
                gate.add(power[:, 0])
            return gate.integrated_lufs()
        reductions_db = Cursor(limiter.reductions_db(self._peaks.blocks()), 1)
        edges_db = reductions_db.take(1)
        for power in self._powers.blocks():
            edges_db = np.concatenate([edges_db[-1:], reductions_db.take(len(power))])
            gain = np.exp((edges_db[:-1] + edges_db[1:]) * np.float32(-np.log(10) / 20))
            gate.add((power * gain)[:, 0] * np.float32(db_to_gain(2 * limiter.gain_db)))
        return gate.integrated_lufs()
