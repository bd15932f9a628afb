"""The ear's bands over time, in which `quality` and `fidelity` compare sounds."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from assess.separation.projection import Floats
from assess.separation.streams import Rows, windows
from remixer.dsp.stft import Spectra, frame_spectra, hann

_HOP_S = 256 / 44100
_HOPS_IN_FRAME = 4
_FRAMES_AT_ONCE = 240
_BAND_SIGMA_ERB = 0.6


class Bands:
    """A Hann STFT of 23 ms at any rate, and Gaussian bands one ERB apart."""

    def __init__(self, rate_hz: int, lowest_hz: float, highest_hz: float) -> None:
        self.hop = round(_HOP_S * rate_hz)
        self._window = hann(_HOPS_IN_FRAME * self.hop).astype(np.float32)
        self._fft_size = _fast_size(len(self._window))
        centres = np.arange(*_erb_number([lowest_hz, highest_hz]))
        bins = _erb_number(np.fft.rfftfreq(self._fft_size, 1 / rate_hz))
        bins = bins[bins < centres[-1] + 5 * _BAND_SIGMA_ERB]
        distances = (bins - centres[:, None]) / _BAND_SIGMA_ERB
        # Cut off where they no longer matter: subnormal numbers would slow every product.
        self.weights = np.where(abs(distances) < 6, np.exp(-0.5 * distances**2), 0)

    def stretches(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        """Pieces that overlap so that each frame lies wholly in one."""
        step, size = _FRAMES_AT_ONCE * self.hop, len(self._window)
        pieces = windows(blocks, step + size - self.hop, step)
        return (piece for piece in pieces if piece.shape[1] >= size)

    def spectra(self, rows: Rows, every: int = 1) -> Spectra:
        """Shaped (bins, rows, frames)."""
        hop, bins = every * self.hop, self.weights.shape[1]
        frames = (rows.shape[1] - len(self._window)) // hop + 1
        spectra = np.empty((bins, len(rows), frames), np.complex64)
        for index, row in enumerate(rows):  # One at a time stays in cache.
            whole = frame_spectra(row, self._window, hop, fft_size=self._fft_size)
            spectra[:, index] = whole[:, :bins].T
        return spectra

    def products(self, rows: Rows) -> tuple[Spectra, int]:
        """The rows' inner products in each band, and the number of frames."""
        spectra = self.spectra(rows, every=2)  # Frames that overlap by half still hold it all.
        by_bin = spectra.conj() @ spectra.transpose(0, 2, 1)
        return np.tensordot(self.weights, by_bin, 1), spectra.shape[2]

    def spread(self, by_band: Spectra) -> Spectra:
        """Give each bin the weighted mean of its bands' values."""
        shares = self.weights / self.weights.sum(axis=0)
        return np.tensordot(shares.T, by_band, 1).astype(np.complex64)


def _fast_size(least: int) -> int:
    """The next size that is a power of two times 1, 3, 5, 9 or 15."""
    return min(odd << math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15))


def _erb_number(frequency_hz: ArrayLike) -> Floats:
    """Glasberg and Moore (1990), equation 4."""
    return 21.4 * np.log10(1 + 0.00437 * np.asarray(frequency_hz, np.float64))
