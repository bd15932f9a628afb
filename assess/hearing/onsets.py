"""Attack times of the hits in a signal: the side chain of the punch meter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from assess.hearing.constants import RATE_HZ, Floats

_BEFORE = round(0.1 * RATE_HZ)
_AFTER = round(0.04 * RATE_HZ)
_BACKGROUND = round(0.02 * RATE_HZ)
_LEAST_GAP_STEPS = 10


def onset_times_ms(signal: Floats, transient_power: Floats) -> Floats:
    """Give each step of ``transient_power`` the attack time of the hit nearest to it.

    Args:
        signal: Mono at 44.1 kHz.
        transient_power: The power of its transients in equal steps; hits are its peaks.
    """
    around = sliding_window_view(
        np.pad(transient_power, _LEAST_GAP_STEPS), 2 * _LEAST_GAP_STEPS + 1
    )
    hits = np.flatnonzero(around.argmax(axis=1) == _LEAST_GAP_STEPS)
    if not hits.size:
        return np.zeros_like(transient_power)
    step = len(signal) // len(transient_power)
    rectified = np.pad(np.abs(signal), (_BEFORE, _AFTER))
    times_ms = np.array([_rise_ms(rectified[at : at + _BEFORE + _AFTER]) for at in hits * step])
    nearest = np.searchsorted((hits[:-1] + hits[1:]) / 2, np.arange(len(transient_power)))
    return times_ms[nearest]


def _rise_ms(rectified: Floats) -> float:
    """Time the rise from 20 to 60% of the way to the peak, and extend it to the whole ramp.

    The ends are left out: the background hides the foot, and noise makes the top a matter of luck.
    """
    held = np.maximum.accumulate(rectified)
    background, peak = held[_BACKGROUND], held[-1]
    start, end = np.searchsorted(held, background + np.array([0.2, 0.6]) * (peak - background))
    return float(1000 * (end - start) / RATE_HZ / 0.4)
