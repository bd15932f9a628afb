"""Turning the stereo image, so that a voice at one side stands where it is best found."""

import math

import numpy as np
from numpy.typing import NDArray

from remixer.separators.features import Planes, Spectra

_LEAST_TURN = math.radians(8)  # Of the 45° from the centre to a side.
_LEAST_IN_LINE = 0.85  # The share of the voice's power that comes from one direction.
_LEAST_SHARE = 0.03  # Of the mix. Less is leakage, and its instrument would seem a voice if turned.


def moments(voice: Spectra, mix: Spectra) -> NDArray[np.float64]:
    """The voice's power in mid and in side, their product, and the mix's power. They add up."""
    mid, side, whole = (np.ascontiguousarray(x).view(np.float32).ravel() for x in (*voice, mix))
    pairs = (mid, mid), (side, side), (mid, side), (whole, whole)
    return np.array([_product(*pair) for pair in pairs])


def direction(heard: NDArray[np.float64]) -> float:
    """By `moments`, the voice's angle from mid toward side; 0 if it is central, wide or faint."""
    in_mid, in_side, shared, whole = heard.tolist()
    power, angle = in_mid + in_side, math.atan2(2 * shared, in_mid - in_side) / 2
    in_line = (power + math.hypot(2 * shared, in_mid - in_side)) / 2
    if abs(angle) < _LEAST_TURN or in_line <= _LEAST_IN_LINE * power:
        return 0.0
    return angle if power > _LEAST_SHARE * whole else 0.0


def turned(spectra: Spectra, angle: float) -> Spectra:
    """(mid and side, …), with what stood at this angle now in the mid."""
    cos, sin = np.float32(math.cos(angle)), np.float32(math.sin(angle))
    mid, side = spectra
    return np.stack([cos * mid + sin * side, cos * side - sin * mid])


def _product(first: Planes, second: Planes) -> float:
    # Not a BLAS call, whose threads would then spin beside the network.
    return float(np.einsum("i,i", first, second))
