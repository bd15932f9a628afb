"""Correlations of long signals at a few hundred lags, by short FFTs."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from assess.separation.streams import Rows, map_in_threads, windows

_BLOCK = 8192
_STRETCH = 14 * _BLOCK  # Enough for matrix products to pay; a power of two would thrash the cache.

Spectra = NDArray[np.complex128]


def correlate(blocks: Iterable[Rows], references: int, lags: int) -> NDArray[np.float64]:
    """Sum ``rows[a, n] * rows[b, n + lag]`` over n, for each of the first `references` rows a.

    Blocks are correlated circularly, without padding, so each row needs one FFT. What wraps
    round at a block's end is then exchanged for the start of the next block.

    Returns:
        An array shaped (lags, references, rows). `lags` is a power of two, up to 8192.
    """
    work = partial(_cross_spectra, references=references, lags=lags)
    shares = map_in_threads(work, windows(blocks, _STRETCH + lags, _STRETCH))
    circular, exchanged = next(shares)
    for more_circular, more_exchanged in shares:
        circular += more_circular
        exchanged += more_exchanged
    return np.asarray(fft.irfft(circular, axis=0)[:lags] + fft.irfft(exchanged, axis=0)[lags:])


def _cross_spectra(rows: Rows, references: int, lags: int) -> tuple[Spectra, Spectra]:
    """One stretch's share of both sums, given the stretch and the start of the next."""
    count = -(-min(rows.shape[1], _STRETCH) // _BLOCK)
    padded = np.empty((len(rows), count * _BLOCK + lags))
    padded[:, : rows.shape[1]], padded[:, rows.shape[1] :] = rows, 0
    blocks = padded[:, :-lags].reshape(len(rows), count, _BLOCK)
    spectra = spectra_by_bin(blocks, _BLOCK)

    heads = blocks[:, :, :lags]
    next_heads = np.concatenate([heads[:, 1:], padded[:, None, -lags:]], axis=1)
    tails = spectra_by_bin(blocks[:references, :, -lags:], 2 * lags)
    return (
        _summed_products(spectra[:, :references], spectra),
        _summed_products(tails, spectra_by_bin(next_heads - heads, 2 * lags)),
    )


def spectra_by_bin(blocks: NDArray[np.float64], size: int) -> Spectra:
    """(rows, blocks, samples) to (bins, rows, blocks): one small matrix for each bin."""
    spectra = np.empty((size // 2 + 1, *blocks.shape[:2]), np.complex128)
    if blocks.shape[2] < size:  # numpy does not vectorise transforms that it has to pad.
        blocks = np.pad(blocks, ((0, 0), (0, 0), (0, size - blocks.shape[2])))
    fft.rfft(blocks, out=spectra.transpose(1, 2, 0))
    return spectra


def _summed_products(first: Spectra, second: Spectra) -> Spectra:
    return first.conj() @ second.transpose(0, 2, 1)
