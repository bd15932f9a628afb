"""A fixed equaliser that streams, and its curve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from remixer.core.audio import Samples
from remixer.dsp import biquad

Doubles = NDArray[np.float64]


@dataclass(frozen=True)
class Bell:
    """One peaking filter. Q is the Audio EQ Cookbook's, so a cut mirrors the same boost."""

    frequency_hz: float
    gain_db: float
    q: float


@dataclass(frozen=True)
class Band:
    """A second-order filter of one of the `BAND_KINDS`. A pass has no use for its gain."""

    frequency_hz: float
    gain_db: float
    q: float
    kind: str = "bell"


_DESIGNS: dict[str, Callable[[float, float, float, float], biquad.Sos]] = {
    "bell": biquad.peaking_sos,
    "low-shelf": biquad.low_shelf_sos,
    "high-shelf": biquad.high_shelf_sos,
    "high-pass": lambda hz, _, q, rate_hz: biquad.high_pass_sos(hz, q, rate_hz),
    "low-pass": lambda hz, _, q, rate_hz: biquad.low_pass_sos(hz, q, rate_hz),
}
BAND_KINDS = tuple(_DESIGNS)


class Equaliser:
    """Fixed filters in series. Any that is flat, or too high for the rate, is left out."""

    def __init__(self, filters: Iterable[Bell | Band], rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._biquad = biquad.Biquad(np.vstack(sos)) if (sos := self._sections(filters)) else None

    def retune(self, filters: Iterable[Bell | Band]) -> None:
        """Move the same filters a little. A large move would thump."""
        if self._biquad is not None:
            self._biquad.retune(np.vstack(self._sections(filters)))

    def _sections(self, filters: Iterable[Bell | Band]) -> list[biquad.Sos]:
        rate_hz = self._rate_hz
        return [
            _DESIGNS[band.kind](band.frequency_hz, band.gain_db, band.q, rate_hz)
            for band in (Band(**vars(each)) for each in filters)
            if (band.gain_db or band.kind.endswith("pass")) and band.frequency_hz < rate_hz / 2
        ]

    def process(self, block: Samples) -> Samples:
        """Filter the next `(samples, channels)` block."""
        return block if self._biquad is None else self._biquad.process(block)


def bell_response_db(
    at_hz: ArrayLike, frequency_hz: ArrayLike, gain_db: ArrayLike, q: ArrayLike, rate_hz: float
) -> Doubles:
    """Give the gain of bells at some frequencies, in closed form. Arguments broadcast.

    Example:
        >>> bell_response_db([250, 1000], 1000, -6, 2, 48000).round(1).tolist()
        [-0.1, -6.0]
    """

    def warp(hz: ArrayLike) -> Doubles:
        return np.asarray(np.tan(np.pi * np.clip(np.divide(hz, rate_hz), 1e-9, 0.499999)))

    ratio = warp(at_hz) / warp(frequency_hz)
    detuning = np.multiply(q, ratio - 1 / ratio) ** 2
    gain = 10 ** np.divide(gain_db, 20)
    response_db = 10 * np.log10((detuning + gain) / (detuning + 1 / gain))
    return np.where(np.less(frequency_hz, rate_hz / 2), response_db, 0.0)


def curve_db(bells: Iterable[Bell], at_hz: Doubles, rate_hz: float) -> Doubles:
    """Give the gain of bells in series at some frequencies."""
    each = (bell_response_db(at_hz, b.frequency_hz, b.gain_db, b.q, rate_hz) for b in bells)
    return sum(each, start=np.zeros_like(at_hz))
