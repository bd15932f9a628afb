"""A de-esser: a treble shelf that dips only while the sound is mostly hiss."""

import math

import numpy as np

from remixer.core.audio import Samples
from remixer.dsp.biquad import Biquad, high_pass_sos
from remixer.dsp.equaliser import Band, Equaliser

LOWEST_RATE_HZ = 12_000

_SIBILANT_FROM_HZ = 4000
_SHARES = (0.15, 0.45)  # Of the power, above that: where the dip starts, and where it is whole.
_HEARING_S = 0.003
_MOVING_S = 0.001


def sibilant_shelf(depth_db: float) -> Band:
    return Band(3600, -depth_db, 0.8, "high-shelf")


class DeEsser:
    """It goes by the balance of the spectrum, so it acts alike on a loud voice and a quiet one."""

    def __init__(self, depth_db: float, rate_hz: int) -> None:
        self._shelf = Equaliser([sibilant_shelf(depth_db)], rate_hz)
        self._treble = Biquad(high_pass_sos(_SIBILANT_FROM_HZ, 0.9, rate_hz))
        self._hearing, self._moving = (_smoother(s, rate_hz) for s in (_HEARING_S, _MOVING_S))

    def retune(self, depth_db: float) -> None:
        self._shelf.retune([sibilant_shelf(depth_db)])

    def process(self, block: Samples) -> Samples:
        both = (self._treble.process(block), block)
        powers = np.stack([np.einsum("ij,ij->i", x, x, dtype=np.float64) for x in both], axis=1)
        treble, whole = self._hearing.process(powers).T
        amount = self._moving.process(np.interp(treble / (whole + 1e-12), _SHARES, (0, 1)))
        return block + amount.astype(np.float32)[:, None] * (self._shelf.process(block) - block)


def _smoother(time_constant_s: float, rate_hz: int) -> Biquad:
    keep = math.exp(-1 / (time_constant_s * rate_hz))
    return Biquad([1 - keep, 0, 0, 1, -keep, 0])
