"""True peaks by fourfold oversampling (ITU-R BS.1770-4, annex 2), in short frames."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from remixer.core.audio import Samples
from remixer.dsp.matmul import multiply

FRAME_SAMPLES = 32
_REACH = 12  # Samples that the interpolator sees on each side.
_FRAMES_AT_ONCE = 512  # Few enough to stay in the processor's cache.


def _interpolator() -> Samples:
    """Maps a frame with its surroundings to its samples, then to the three points after each."""
    times = np.concatenate([np.arange(FRAME_SAMPLES) + quarter / 4 for quarter in range(4)])
    lag = times[:, None] - np.arange(-_REACH, FRAME_SAMPLES + _REACH)
    kaiser = np.i0(5 * np.sqrt(np.maximum(1 - (lag / _REACH) ** 2, 0))) / np.i0(5)
    taps = np.where(np.abs(lag) < _REACH, np.sinc(lag) * kaiser, 0).round(9)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


_INTERPOLATOR = _interpolator()


class PeakDetector:
    """Gives, for each frame, the true peak and the sample peak over all channels: (frames, 2)."""

    def __init__(self, channels: int) -> None:
        self._pending = np.zeros((channels, _REACH), np.float32)

    def process(self, block: Samples) -> Samples:
        """The peaks of the frames that this block completes."""
        peaks, self._pending = self._measure(block.T)
        return peaks

    def rest(self) -> Samples:
        """The peaks of the remaining frames, were the signal to end here."""
        channels, pending = self._pending.shape
        padding = -(pending - _REACH) % FRAME_SAMPLES + _REACH
        return self._measure(np.zeros((channels, padding), np.float32))[0]

    def _measure(self, more: Samples) -> tuple[Samples, Samples]:
        held = self._pending.shape[1]
        rows = np.empty((len(more), held + more.shape[1]), np.float32)
        rows[:, :held], rows[:, held:] = self._pending, more
        count = max((rows.shape[1] - 2 * _REACH) // FRAME_SAMPLES, 0)
        peaks = np.zeros((2, count), np.float32)
        for row in rows if count else ():
            frames = sliding_window_view(row, FRAME_SAMPLES + 2 * _REACH)[::FRAME_SAMPLES]
            for start in range(0, count, _FRAMES_AT_ONCE):
                part = slice(start, start + _FRAMES_AT_ONCE)
                inputs = np.ascontiguousarray(frames[part])
                # A column for each frame, as maxima down columns are much quicker.
                points = np.empty((len(_INTERPOLATOR), len(inputs)), np.float32)
                multiply(inputs, _INTERPOLATOR.T, points.T)
                np.abs(points, out=points)
                np.maximum(peaks[0, part], points[FRAME_SAMPLES:].max(axis=0), out=peaks[0, part])
                np.maximum(peaks[1, part], points[:FRAME_SAMPLES].max(axis=0), out=peaks[1, part])
        np.maximum(peaks[0], peaks[1], out=peaks[0])
        return peaks.T, rows[:, count * FRAME_SAMPLES :]
