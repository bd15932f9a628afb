"""Turning the stereo image, so that a voice at one side stands where it is best found."""

import math

import numpy as np

from remixer.separators.features import Planes, Spectra

_LEAST_TURN = math.radians(8)  # Of the 45° from the centre to a side.
_LEAST_IN_LINE = 0.85  # The share of the voice's power that comes from one direction.
_LEAST_SHARE = 0.03  # Of the mix. Less is leakage, and its instrument would seem a voice if turned.


def direction(voice: Spectra, mix: Spectra) -> float:
    """The voice's angle from mid toward side; 0 if it is central, wide or hardly there."""
    mid, side = (np.ascontiguousarray(part).view(np.float32).ravel() for part in voice)
    in_mid, in_side, shared = (_product(*pair) for pair in ((mid, mid), (side, side), (mid, side)))
    power, angle = in_mid + in_side, math.atan2(2 * shared, in_mid - in_side) / 2
    in_line = (power + math.hypot(2 * shared, in_mid - in_side)) / 2
    if abs(angle) < _LEAST_TURN or in_line <= _LEAST_IN_LINE * power:
        return 0.0
    whole = np.ascontiguousarray(mix).view(np.float32).ravel()
    return angle if power > _LEAST_SHARE * _product(whole, whole) else 0.0


def turned(spectra: Spectra, angle: float) -> Spectra:
    """(mid and side, …), with what stood at this angle now in the mid."""
    cos, sin = np.float32(math.cos(angle)), np.float32(math.sin(angle))
    mid, side = spectra
    return np.stack([cos * mid + sin * side, cos * side - sin * mid])


def _product(first: Planes, second: Planes) -> float:
    # Not a BLAS call, whose threads would then spin beside the network.
    return float(np.einsum("i,i", first, second))
