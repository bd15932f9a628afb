"""Bringing audio to a loudness under a peak ceiling, making up for what the limiter takes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.core.blocks import Cursor, Spool, pad_to, reblock
from remixer.core.speakers import Layout, usual_layout
from remixer.core.threads import alongside
from remixer.dsp.limiter import Limiter
from remixer.dsp.loudness import Gate, WeightedPower
from remixer.dsp.peaks import FRAME_SAMPLES, PeakDetector

_TOLERANCE_LU = 0.02
# Attack, release, and the most make-up gain before a faster setting is tried. A slow limiter is
# the cleanest, but cannot reach the loudness of a master that was itself limited hard.
_SETTINGS = ((0.005, 0.08, 2.0), (0.0025, 0.02, 3.0), (0.0015, 0.004, 4.0), (0.0007, 0.0005, 12.0))


class Master:
    """Looks at a signal once, and can then render it at any loudness and ceiling.

    It keeps the peaks and weighted power of each frame on disk. The limiter is rehearsed on those,
    which is some thirty times quicker than on the audio.

    Args:
        blocks: Gives the signal from its start at each call.
        rate_hz: Its rate.
        channels: Its channel count.
        layout: Its loudspeakers, if not the usual ones for that count.
    """

    def __init__(
        self,
        blocks: Callable[[], Iterable[Samples]],
        rate_hz: int,
        channels: int,
        *,
        layout: Layout | None = None,
    ) -> None:
        self._blocks, self._rate_hz, self._channels = blocks, rate_hz, channels
        self._peaks, self._powers = Spool(2), Spool(1)
        self._highest = np.zeros((1, 2), np.float32)
        self.reduction_db = 0.0
        """The limiter's deepest cut in the last `render`."""
        weighting = WeightedPower(rate_hz, layout or usual_layout(channels))
        detector = PeakDetector(channels)
        mean = np.full((FRAME_SAMPLES, 1), 1 / FRAME_SAMPLES, np.float32)
        even_blocks = reblock(blocks(), channels)
        for block in alongside(even_blocks, lambda block: self._add_peaks(detector.process(block))):
            power = pad_to(weighting.process(block)[:, None], len(block) + -len(block) % len(mean))
            self._powers.append(power.reshape(-1, len(mean)) @ mean)
        self._add_peaks(detector.rest())

    def limiter_for(self, target_lufs: float | None, ceilings: Limiter | None = None) -> Limiter:
        """The gentlest limiter, with its gain, that reaches a loudness or comes nearest.

        Args:
            target_lufs: None only limits the peaks, as happens when loudness is undefined.
            ceilings: A limiter whose ceilings are kept; by default −1 dBTP.
        """
        limiter = ceilings or Limiter(self._rate_hz)
        own_lufs = self._rehearse(None)
        if target_lufs is None or own_lufs is None:
            return limiter
        plain_db = target_lufs - own_lufs
        for attack_s, release_s, most_db in _SETTINGS:
            limiter = replace(limiter, gain_db=plain_db, attack_s=attack_s, release_s=release_s)
            slope, last = 1.0, None
            for _ in range(8):  # The secant method.
                lufs = self._rehearse(limiter)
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

    def headroom_db(self, limiter: Limiter) -> float:
        """How far the highest peak stays under a limiter's ceilings; 0 if it reaches them."""
        true_db, sample_db = (gain_to_db(peak) + limiter.gain_db for peak in self._highest[0])
        return max(min(limiter.ceiling_dbtp - true_db, limiter.sample_ceiling_dbfs - sample_db), 0)

    def render(self, limiter: Limiter) -> Iterator[Samples]:
        """The signal through the limiter."""
        self.reduction_db = 0.0

        def watched() -> Iterator[Samples]:
            for reductions_db in limiter.reductions_db(self._peaks.blocks()):
                self.reduction_db = max(self.reduction_db, float(reductions_db.max()))
                yield reductions_db

        return limiter.apply(self._blocks(), self._channels, watched())

    def _add_peaks(self, peaks: Samples) -> None:
        self._peaks.append(peaks)
        self._highest = np.maximum(self._highest, [column.max(initial=0) for column in peaks.T])

    def _rehearse(self, limiter: Limiter | None) -> float | None:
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
