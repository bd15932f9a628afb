"""Energy ratios in decibels: BSS Eval's four, and the two that need no filters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from assess.signals import Signal, in_step
from remixer.core.audio import Samples
from remixer.core.errors import UsageError

_PIECE = 8192  # Stays in cache, and is too short for BLAS to wake its threads.


class BssScores(NamedTuple):
    """Ratios in dB, each shaped (sources, frames): NaN where undefined, inf with no error.

    Attributes:
        sdr: Source to distortion.
        isr: Source image to spatial distortion.
        sir: Source to interference.
        sar: Sources to artefacts.
    """

    sdr: NDArray[np.float64]
    isr: NDArray[np.float64]
    sir: NDArray[np.float64]
    sar: NDArray[np.float64]


def ratio_db(signal_energy: ArrayLike, error_energy: ArrayLike) -> NDArray[np.float64]:
    """10·log10 of a ratio of energies; one that rounding made negative counts as 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.maximum(signal_energy, 0.0) / np.maximum(error_energy, 0.0)
        return np.asarray(10 * np.log10(ratio), dtype=np.float64)


def inner(first: NDArray[np.floating], second: NDArray[np.floating]) -> float:
    """The sum of all products, in double precision, without a double-precision copy."""
    return sum(float(a @ b) for a, b in _in_double_precision(first, second))


def inner_products(*signals: Samples | Signal) -> NDArray[np.float64]:
    """`inner` for every pair of some signals of one shape, in one pass over them."""
    products = np.zeros((len(signals), len(signals)))
    for blocks in in_step(*signals):
        for pieces in _in_double_precision(*blocks):
            products += [[first @ second for second in pieces] for first in pieces]
    return products


def _in_double_precision(*arrays: NDArray[np.floating]) -> Iterator[list[NDArray[np.float64]]]:
    flat = [array.reshape(-1) for array in arrays]
    for start in range(0, len(flat[0]), _PIECE):
        yield [array[start : start + _PIECE].astype(np.float64) for array in flat]


def clip_sdr(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Whole-clip SDR in dB, ``10·log10(Σ s² / Σ (s − ŝ)²)``; NaN for a silent reference.

    Example:
        >>> round(clip_sdr([1.0, -1.0], [0.5, -0.5]), 2)
        6.02
    """
    return ClipEnergies.of(reference, estimate).sdr_db


def si_sdr(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Scale-invariant SDR in dB (Le Roux et al. 2019), with one scale for all channels.

    The mean is not removed. NaN if either signal is silent.

    Example:
        >>> round(si_sdr([1.0, 0.0], [5.0, 0.5]), 2)
        20.0
    """
    return ClipEnergies.of(reference, estimate).si_sdr_db


class ClipEnergies(NamedTuple):
    """Σ s², Σ e² and Σ s·e of a reference s and an error e = ŝ − s. They add up over blocks."""

    reference: float
    error: float
    shared: float

    @classmethod
    def of(cls, reference: ArrayLike, estimate: ArrayLike) -> "ClipEnergies":
        true, estimated = np.asarray(reference), np.asarray(estimate)
        if true.shape != estimated.shape:
            raise UsageError(
                f"the reference is shaped {true.shape}, but the estimate {estimated.shape}"
            )
        sums = np.zeros(3)
        for signal, error in _in_double_precision(true, estimated):
            error -= signal
            sums += signal @ signal, error @ error, signal @ error
        return cls(*sums.tolist())

    @property
    def sdr_db(self) -> float:
        return float(ratio_db(self.reference, self.error)) if self.reference else np.nan

    @property
    def si_sdr_db(self) -> float:
        if not self.reference:
            return np.nan
        target = (self.reference + self.shared) ** 2 / self.reference
        return float(ratio_db(target, self.error - self.shared**2 / self.reference))
