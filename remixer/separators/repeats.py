"""Averaging a stem with its own repeats: a hit or a note comes again, and its leakage does not.

This is non-local means (Buades, Coll and Morel 2005), on the waveform of the lowest bins.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from remixer.core.audio import Samples
from remixer.dsp.stft import Real, hann, istft, overlap_add, stft
from remixer.separators.features import FFT_SIZE, HOP, Spectra

_SIZE = 128  # These bins alone are the spectra of a slower signal, which reaches 690 Hz.
_HOP = _SIZE * HOP // FFT_SIZE
_SPAN = 320  # Samples of that signal: 0.23 s, a hit and its decay.
_REPEATS = 8
_OWN_WEIGHT = 1.5  # An exact repeat has 1.
_CAUTION = 0.3
_TINY = np.float32(1e-12)


def averaging_change(part: Spectra, mix: Spectra) -> Spectra:
    """What to add to the low bins of a stem's mid, to bring it toward its repeats."""
    own, whole = (spectra[0, :, : _SIZE // 2 + 1] for spectra in (part, mix))
    wave = istft(own, size=_SIZE, hop=_HOP, length=(len(own) - 1) * _HOP)
    change = stft(_with_repeats(wave) - wave, size=_SIZE, hop=_HOP)
    # Where the stem sounds alone it is right already, and the player's variations stay.
    doubt = _smoothed(np.abs(own) * np.abs(whole - own))
    trust = doubt / (doubt + _CAUTION * _smoothed(np.square(np.abs(change))) + _TINY)
    return np.asarray(trust * change, dtype=np.complex64)


def _smoothed(cells: Real) -> Real:
    padded = np.pad(cells, ((0, 0), (1, 1)))
    return padded[:, :-2] + cells + padded[:, 2:]


def _with_repeats(wave: Real) -> Samples:
    """Each span of a signal, averaged with those most like it."""
    window, padded = hann(_SPAN).astype(np.float32), np.pad(wave, _SPAN)
    spans = sliding_window_view(padded, _SPAN)
    places = np.arange(0, len(spans), _SPAN // 2)
    likeness = _likeness(padded, window, places)
    sums, weights = _OWN_WEIGHT * spans[places], np.full((len(places), 1), _OWN_WEIGHT, np.float32)
    rows, nearby = np.arange(len(places))[:, None], np.arange(-_SPAN // 4, _SPAN // 4)
    found = places
    for _ in range(_REPEATS):
        likeness[rows, (found[:, None] + nearby).clip(0, len(spans) - 1)] = 0
        found = likeness.argmax(axis=1)
        weight = np.square(likeness[rows, found[:, None]])
        sums += weight * spans[found]
        weights += weight
    averaged = overlap_add(sums / weights * window, _SPAN // 2, len(padded))
    return np.asarray(averaged[_SPAN : _SPAN + len(wave)], dtype=np.float32)


def _likeness(signal: Real, window: Real, places: NDArray[np.intp]) -> Real:
    """(places, every start): two spans' product over the energy of the louder, so at most 1."""
    size, starts = 1 << (len(signal) - 1).bit_length(), len(signal) - len(window) + 1

    def slid(patterns: Real, along: Real) -> Real:
        products = np.fft.rfft(patterns, size, norm="forward").conj()  # So it stays in float32.
        products *= np.fft.rfft(along * size, size)
        return np.fft.irfft(products, size)[..., :starts]

    energies = slid(window, np.square(signal))
    floor = 1e-4 * energies.max() + _TINY  # Under this, they are the transform's rounding.
    products = slid(sliding_window_view(signal, len(window))[places] * window, signal)
    return np.asarray(products / (np.maximum(energies, energies[places, None]) + floor))
