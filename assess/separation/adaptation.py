"""The ear's adaptation, which stresses onsets and flutter over steady level."""

import math

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

_TIME_CONSTANTS_S = (0.005, 0.050, 0.129, 0.253, 0.500)
_OVERSHOOT = 10
_SMOOTHING_HZ = 8


class Adaptation:
    """Five divisive loops in series (Dau et al. 1996), then a logarithm and a low-pass.

    It keeps its state between calls, and starts as if the first frame had always sounded. All
    loops step at once, each a frame behind the one before it, so the output is four frames late.
    """

    def __init__(self, frame_s: float, first_frame: Singles) -> None:
        roots = 0.5 ** np.arange(len(_TIME_CONSTANTS_S) + 1, dtype=np.float32)
        self._signals = first_frame ** roots[:, None]  # The input, then each loop's output.
        self._states = self._signals[1:].copy()
        self._smoothed = np.log(self._signals[-1])
        self._paces = -np.expm1(-frame_s / np.array(_TIME_CONSTANTS_S, np.float32))[:, None]
        self._smoothing = -math.expm1(-2 * math.pi * _SMOOTHING_HZ * frame_s)

    def process(self, envelopes: Singles) -> None:
        """Turn envelopes shaped (frames, any), with 1 for silence, into what is heard, in place."""
        inputs, outputs, states = self._signals[:-1], self._signals[1:], self._states
        for frame in envelopes:
            inputs[0] = frame
            np.minimum(inputs / states, _OVERSHOOT * states + _OVERSHOOT, out=outputs)
            states += self._paces * (outputs - states)
            self._smoothed += self._smoothing * (np.log(outputs[-1]) - self._smoothed)
            frame[:] = self._smoothed
