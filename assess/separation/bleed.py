"""`bleedless` and `fullness`, as MSST (Music-Source-Separation-Training) defines them.

With d the estimate's mel spectrogram less the reference's, in dB, they are
``100 / (1 + mean of the positive d)`` and ``100 / (1 − mean of the negative d)``. Each spectrogram
stops 80 dB under its own peak, so a first pass finds the peaks.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from assess.separation.projection import Floats
from assess.signals import Signal
from remixer.dsp.stft import frame_spectra, hann

_SIZE, _HOP, _BANDS = 4096, 1024, 512
_RANGE_DB = 80.0
_LEAST = 1e-10
_FRAMES_AT_ONCE = 64


def bleedless_and_fullness(reference: Signal, estimate: Signal) -> tuple[float, float]:
    """How little the estimate adds, and how little it lacks: each from 0 to 100."""
    bank = csr_array(_mel_bank(reference.rate_hz))

    def levels_db(signal: Signal) -> Iterator[Floats]:
        floor_db = max(part.max() for part in _mel_db(signal, bank)) - _RANGE_DB
        return (np.maximum(part, floor_db) for part in _mel_db(signal, bank))

    sums, counts = np.zeros((2, 2))
    for true, estimated in zip(levels_db(reference), levels_db(estimate), strict=True):
        sides = np.maximum([estimated - true, true - estimated], 0)
        sums += sides.sum(axis=(1, 2))
        counts += np.count_nonzero(sides, axis=(1, 2))
    bleedless, fullness = (100 / (1 + sums / np.maximum(counts, 1))).tolist()
    return bleedless, fullness


def _mel_db(signal: Signal, bank: csr_array) -> Iterator[Floats]:
    """Centred frames, a stretch at a time, shaped (bands, channels · frames)."""
    frames, window = 1 + len(signal) // _HOP, hann(_SIZE)
    for first in range(0, frames, _FRAMES_AT_ONCE):
        last = min(first + _FRAMES_AT_ONCE, frames) - 1
        samples = signal.cut(first * _HOP - _SIZE // 2, last * _HOP + _SIZE // 2)
        magnitudes = np.abs(frame_spectra(samples.T, window, _HOP)).reshape(-1, _SIZE // 2 + 1)
        yield 20 * np.log10(np.maximum(bank @ magnitudes.T, _LEAST))


def _mel_bank(rate_hz: int) -> Floats:
    """librosa's default: triangles of unit area on Slaney's scale, which is linear to 1 kHz."""
    step = np.log(6.4) / 27
    top = 15 + np.log(rate_hz / 2000) / step if rate_hz > 2000 else 15 * rate_hz / 2000
    mels = np.linspace(0, top, _BANDS + 2)
    edges_hz = 1000 * np.where(mels < 15, mels / 15, np.exp(step * (mels - 15)))
    bins_hz = np.fft.rfftfreq(_SIZE, 1 / rate_hz)
    triangles = np.lib.stride_tricks.sliding_window_view(edges_hz, 3)
    return np.array([np.interp(bins_hz, hz, [0, 2 / (hz[2] - hz[0]), 0]) for hz in triangles])
