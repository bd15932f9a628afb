"""Correlations of long signals at a few hundred lags, by short FFTs."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from assess.separation.streams import Rows, map_in_threads, windows

_BLOCK = 4096
_STRETCH = 24 * _BLOCK  # Long enough for matrix products, and still in cache.


def correlate(blocks: Iterable[Rows], references: int, lags: int) -> NDArray[np.float64]:
    """Sum ``rows[a, n] * rows[b, n + lag]`` over n, for each of the first `references` rows a.

    Returns:
        An array shaped (lags, references, rows); `lags` is at most 4096.
    """
    work = partial(_correlate_stretch, references=references, lags=lags)
    return np.asarray(sum(map_in_threads(work, windows(blocks, _STRETCH + lags - 1, _STRETCH))))


def _correlate_stretch(rows: Rows, references: int, lags: int) -> NDArray[np.float64]:
    """One stretch's share, given the stretch and the start of the next.

    Blocks are correlated circularly, without padding, so each row needs one FFT. What wraps
    round at a block's end is then exchanged for the start of the next block.
    """
    edge = 1 << (lags - 1).bit_length()
    count = -(-min(rows.shape[1], _STRETCH) // _BLOCK)
    padded = np.zeros((len(rows), count * _BLOCK + edge))
    padded[:, : rows.shape[1]] = rows

    blocks = padded[:, :-edge].reshape(len(rows), count, _BLOCK)
    spectra = _spectra(blocks, _BLOCK)
    circular = fft.irfft(_cross_spectra(spectra[:, :references], spectra), _BLOCK, axis=0)[:lags]

    heads = blocks[:, :, :edge]
    next_heads = np.concatenate([heads[:, 1:], padded[:, None, -edge:]], axis=1)
    tails = _spectra(blocks[:references, :, -edge:], 2 * edge)
    exchanged = _cross_spectra(tails, _spectra(next_heads - heads, 2 * edge))
    return np.asarray(circular + fft.irfft(exchanged, 2 * edge, axis=0)[edge : edge + lags])


def _spectra(blocks: NDArray[np.float64], size: int) -> NDArray[np.complex128]:
    """(rows, blocks, samples) to (bins, rows, blocks): one small matrix per bin."""
    return np.asarray(fft.rfft(blocks.transpose(2, 0, 1), size, axis=0))


def _cross_spectra(
    first: NDArray[np.complex128], second: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    return first.conj() @ second.transpose(0, 2, 1)
