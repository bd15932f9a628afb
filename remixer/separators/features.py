"""What the built-in networks see of a song, shared by training and separation."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples
from remixer.dsp.stft import istft, stft

# Stored in each network's file. Raise it with any change to this module's numbers.
# Version 1 differs only in that no network has `low_end`'s input and output.
FEATURES_VERSION = 2

RATE_HZ = 44100
FFT_SIZE = 4096
HOP = 1536
BAND_COUNT = 384
PLANE_COUNT = 8
FRAME_MULTIPLE = 4

_BIN_COUNT = FFT_SIZE // 2 + 1
_SINGLE_BINS = 192  # Up to 2 kHz each bin is a band, so that harmonics stay apart.
PHASE_BANDS = 288  # Above about 5 kHz a band is too wide for its phase to mean much.
RUMBLE, BASS = slice(0, 3), slice(3, 24)  # Bands up to 27 Hz, and from there to 250 Hz.

# Files without `remix_masks` in their metadata have this steepness and shift in their last layer.
SHARPENING = (1.6, 0.5)

Spectra = NDArray[np.complex64]
Planes = NDArray[np.float32]


def _band_edges() -> NDArray[np.intp]:
    """Bands that widen geometrically from one bin, and end at the Nyquist frequency."""
    extra = np.geomspace(1, 35, BAND_COUNT - _SINGLE_BINS).cumsum()
    extra -= np.arange(1, len(extra) + 1)
    extra *= (_BIN_COUNT - BAND_COUNT) / extra[-1]
    added = np.concatenate([np.zeros(_SINGLE_BINS + 1), extra])
    return np.asarray(np.arange(BAND_COUNT + 1) + added.round(), dtype=np.intp)


BAND_EDGES = _band_edges()
BAND_WIDTHS = np.diff(BAND_EDGES)


def mid_side_spectra(stereo: Samples) -> Spectra:
    """Analyse (samples, 2) into (mid and side, frames, bins)."""
    left, right = stereo.T
    mid_side = np.stack([left + right, left - right]) * np.float32(0.5)
    return np.asarray(stft(mid_side, size=FFT_SIZE, hop=HOP), dtype=np.complex64)


def masked(spectra: Spectra, masks: Planes) -> Spectra:
    """Apply (mid and side, frames, bands) masks."""
    return np.asarray(spectra * np.repeat(masks, BAND_WIDTHS, axis=-1))


def stereo_samples(spectra: Spectra, length: int) -> Samples:
    """Undo `mid_side_spectra`."""
    mid, side = istft(spectra, size=FFT_SIZE, hop=HOP, length=length)
    return np.stack([mid + side, mid - side], axis=1, dtype=np.float32)


def band_products(first: Spectra, second: Spectra) -> Planes:
    """Sum Re(first · conj(second)) over each band; of a spectrum with itself, its power."""
    return _band_sums((first * second.conj()).real)


def _band_sums(bins: Planes, band_count: int = BAND_COUNT) -> Planes:
    wide = np.add.reduceat(bins, BAND_EDGES[_SINGLE_BINS:band_count], axis=-1)
    return np.concatenate([bins[..., :_SINGLE_BINS], wide], axis=-1)


def _phase_planes(mid: Spectra) -> Planes:
    """How steady, how gliding and how early in its frame each partial is.

    Instruments hold their pitch and voices do not, which magnitudes barely show.
    """
    top = BAND_EDGES[PHASE_BANDS]
    magnitude = np.abs(mid[:, :top]) + np.float32(1e-9)
    unit = np.pad(mid[:, :top] * (1 / magnitude), 1)
    centre = unit[1:-1, 1:-1].conj()
    twice = centre * centre
    over_time = unit[2:, 1:-1] * unit[:-2, 1:-1] * twice
    over_bins = unit[1:-1, 2:] * unit[1:-1, :-2] * twice
    delay = (unit[1:-1, 2:] - unit[1:-1, :-2]) * centre
    measures = np.stack([over_time.real, over_bins.real, over_bins.imag, delay.imag / 2])
    planes = np.zeros((len(measures), len(mid), BAND_COUNT), dtype=np.float32)
    weights = _band_sums(magnitude, PHASE_BANDS)
    planes[..., :PHASE_BANDS] = _band_sums(measures * magnitude, PHASE_BANDS) / weights
    return planes


def features(spectra: Spectra, usual: Callable[[str, Planes], Planes] | None = None) -> Planes:
    """The network's input, (planes, frames, bands), which does not depend on level.

    Args:
        spectra: From `mid_side_spectra`.
        usual: Given a named mean over these frames, the one to go by. By default, that one.
    """
    usual = usual or (lambda _, mean: mean)
    power = band_products(spectra, spectra)
    in_both = power.sum(axis=0)
    # Rumble would pass for the level of the whole song, and make all else seem faint.
    power[..., RUMBLE] = np.minimum(power[..., RUMBLE], power[..., BASS].max(-1, keepdims=True))
    floor = np.float32(1e-4 * usual("power", power.mean()) + 1e-20)
    mid, side = np.log1p(power / floor) / 4
    panned = 2 * np.abs(band_products(spectra[0], spectra[1])) / (in_both + floor)
    above_usual = mid - usual("spectrum", mid.mean(axis=0))
    levels = np.stack([mid - 1.5, side - 1, 2 * above_usual, 2 * panned - 0.5])
    return np.concatenate([levels, 0.6 * _phase_planes(spectra[0])], dtype=np.float32)
