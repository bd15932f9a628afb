"""Finding an estimate that is late, early or upside down."""

from typing import NamedTuple

import numpy as np
from numpy import fft

from assess.separation.ratios import inner_products
from assess.signals import Signal
from remixer.core.audio import Audio, Samples

MAX_LAG_S = 0.5

_BLOCKS = 6  # Only the loudest few are compared, so that a long song costs no more.
_OVER_NOISE = 12.0  # How far a peak must stand above the level of all lags.
_ERROR_LEFT = 0.99  # Moving must take away at least 1% of the error.
_INVERTED_BELOW = -0.1


class Misalignment(NamedTuple):
    """How an estimate sits against its reference; a positive lag is late."""

    lag_samples: int = 0
    inverted: bool = False

    def __bool__(self) -> bool:
        return bool(self.lag_samples) or self.inverted

    def describe(self, rate_hz: int) -> str:
        faults = ["inverted in polarity"] * self.inverted
        if size := abs(self.lag_samples):
            amount = f"{size} sample{'s' * (size > 1)} ({1000 * size / rate_hz:.1f} ms)"
            faults.insert(0, f"{amount} {'late' if self.lag_samples > 0 else 'early'}")
        return " and ".join(faults)

    def undo(self, estimate: Signal) -> Signal:
        """Move the estimate into place; what it lacks at one end is silence."""
        return (estimate * -1 if self.inverted else estimate).advanced(self.lag_samples)


def find_misalignment(
    reference: Samples | Signal, estimate: Samples | Signal, rate_hz: int
) -> Misalignment:
    """Find a lag of up to half a second, or none if the two have too little in common.

    The cross-spectrum is mostly whitened (Knapp and Carter 1976), so that a held note or a
    repeated beat does not give a peak one period away.
    """
    reach = min(round(MAX_LAG_S * rate_hz), len(reference) // 2)
    block = 4 * max(reach, 1)
    size = 1 << (block + reach - 1).bit_length()
    true, estimated = (
        (x if isinstance(x, Signal) else Signal.of(Audio(x, rate_hz))).mono()
        for x in (reference, estimate)
    )
    starts = sorted(range(0, len(true), block), key=lambda s: -np.abs(true[s : s + block]).sum())
    cross = np.zeros(size // 2 + 1, np.complex128)
    for start in starts[:_BLOCKS]:
        # Tapered, or the edges that both signals share would make a peak at lag 0.
        pieces = [x[start : start + block][:, 0] for x in (true, estimated)]
        first, second = (fft.rfft(x * np.hanning(len(x)) ** 0.5, size) for x in pieces)
        cross += first.conj() * second
    magnitude = np.abs(cross)
    if not magnitude.any():
        return Misalignment()
    whitened = cross / (magnitude + 1e-5 * magnitude.mean()) ** 0.8
    correlation = np.roll(fft.irfft(whitened, size), reach)[: 2 * reach + 1]
    strength = np.abs(correlation)
    peak = int(np.argmax(strength))
    stands_out = strength[peak] > _OVER_NOISE * np.sqrt(np.mean(strength**2))
    lag = peak - reach if stands_out else 0

    # Whitening lends weight to faint bands, so the waveforms themselves must agree.
    as_it_is = _cosine(true, estimated)
    moved = _cosine(true, Misalignment(lag).undo(estimated)) if lag else as_it_is
    if 1 - moved**2 >= _ERROR_LEFT * (1 - as_it_is**2):
        lag, moved = 0, as_it_is
    return Misalignment(lag, inverted=bool(stands_out and moved < _INVERTED_BELOW))


def _cosine(first: Signal, second: Signal) -> float:
    (one, shared), (_, other) = inner_products(first, second).tolist()
    return float(shared / (one * other) ** 0.5) if one * other else 0.0
