"""From samples to excitation patterns, the first half of the loudness model.

Glasberg and Moore, "A Model of Loudness Applicable to Time-Varying Sounds" (2002), with the
constants of ANSI S3.4-2007, for two ears in a frontal free field. Powers are 1 at 0 dB SPL.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from assess.hearing.constants import RATE_HZ, Floats, table
from remixer.dsp.stft import frame_spectra, hann

HOP = 441
FILTER_STEP_CAM = 0.25
# Half the ear's filter and half the longest window: how far a frame sees to each side.
REACH = 2048 + 1411

_EAR_DELAY = 2048
_BLOCK = 1 << 15
_FFT_SIZE = 4096
_WINDOWS = (2822, 1412, 706, 352, 176, 88)
_RANGES_HZ = (20, 80, 500, 1250, 2540, 4050, 15000)
# Components weaker than this range are far too faint for their filters' shapes to matter.
_LEVELS_DB = np.arange(-40, 141, dtype=np.float32)


def filter_centres_hz() -> Floats:
    """Give the centres of the 149 auditory filters."""
    return table("loudness-filters")["centre_hz"]


def ear_gain_db(frequency_hz: Floats) -> Floats:
    """Give the gain from the free field, through the outer and middle ear, to the cochlea."""
    ear = table("loudness-ear")
    gain_db = ear["free_field_db"] + ear["middle_ear_db"]
    return np.asarray(np.interp(frequency_hz, ear["frequency_hz"], gain_db))


def ear_filter(signal: Floats) -> Floats:
    """Filter a signal as the outer and middle ear do, with no delay."""
    # Overlap-save, written out because importing scipy.signal takes longer than a song does.
    hop = _BLOCK - 2 * _EAR_DELAY
    samples, count = signal.astype(np.float32, copy=False), -(-len(signal) // hop)
    blocks = frame_spectra(samples, np.ones(_BLOCK), hop, start=-_EAR_DELAY, count=count)
    return np.fft.irfft(blocks * _ear_response())[:, -hop:].ravel()[: len(signal)]


def short_term_spectra(
    signal: Floats, *, start: int, count: int, only: NDArray[np.intp] | slice = slice(None)
) -> Floats:
    """Take the six-window spectrum every 10 ms, scaled so that its squares are powers.

    Args:
        signal: The output of ``ear_filter``, with 1411 samples around every frame's centre.
        start: The first frame's centre.
        count: How many frames.
        only: Which of those frames to give.

    Returns:
        (frames, 2 * bins): each bin's real and imaginary parts. Spectra add as signals do.
    """
    parts = []
    for transform in _transforms():
        size = len(transform)
        frames = sliding_window_view(signal[start - size // 2 :], size)[::HOP][:count][only]
        parts.append(np.ascontiguousarray(frames) @ transform)
    return np.concatenate(parts, axis=1)


def component_powers(spectra: Floats) -> Floats:
    """Pool ``short_term_spectra`` into powers a quarter of a Cam wide: (frames, components)."""
    return np.add.reduceat(spectra * spectra, 2 * _pool_starts(), axis=1)


@cache
def component_frequencies_hz() -> Floats:
    """Give the mean frequency of each of ``component_powers``' columns."""
    return np.array([pool.mean() for pool in np.split(_bins_hz(), _pool_starts()[1:])])


def excitation(powers: Floats) -> Floats:
    """Pass sounds that are heard together through one bank of auditory filters.

    The filters widen with the level of the sum. Pass one sound for its excitation alone,
    or a track and its masker for theirs in the mix.

    Args:
        powers: (sounds, frames, components), from ``component_powers``.

    Returns:
        (sounds, frames, 149 filters).
    """
    from assess.hearing.loops import add_lower_skirts

    per_erb, upper_skirts, lower_skirts, first_above = _filter_bank()
    single = np.ascontiguousarray(powers, dtype=np.float32)
    level_db = 10 * np.log10(np.maximum(single.sum(axis=0) @ per_erb, 1e-10))
    # The kernel does not check its indices; fmin and fmax keep even a NaN inside the table.
    rows = np.fmin(np.fmax(level_db - float(_LEVELS_DB[0]), 0), len(_LEVELS_DB) - 1.001)
    patterns = np.asarray(single @ upper_skirts, dtype=np.float32)
    add_lower_skirts(patterns, single, rows, lower_skirts, first_above)
    return patterns


def erb_weights(frequency_hz: Floats) -> Floats:
    """Give the matrix that turns components' powers into the power per ERB around each."""
    return _rounded_exponential(frequency_hz[:, None], frequency_hz, _slope(frequency_hz))


def filter_shapes(frequency_hz: Floats, level_db: Floats) -> Floats:
    """Give each filter's power gain (a new last axis) for components at their level per ERB."""
    centre_hz = filter_centres_hz().astype(level_db.dtype)
    flattening = 1 - 0.35 * (level_db[..., None] - 51) / float(_slope(np.array(1000.0)))
    lower = np.maximum(0.1, _slope(centre_hz) * flattening)
    slope = np.where(frequency_hz[..., None] < centre_hz, lower, _slope(centre_hz))
    return _rounded_exponential(frequency_hz[..., None], centre_hz, slope)


def _slope(centre_hz: Floats) -> Floats:
    """Give a filter's steepness at 51 dB per ERB: 4 f / ERB(f)."""
    return 4 * centre_hz / (24.673 * (0.004368 * centre_hz + 1))


def _rounded_exponential(frequency_hz: Floats, centre_hz: Floats, slope: Floats) -> Floats:
    deviation = (frequency_hz - centre_hz) / centre_hz
    distance = slope * np.abs(deviation)
    # 200 dB down is nothing, and smaller gains would underflow in single precision.
    return np.where((deviation > 2) | (distance > 50), 0.0, (1 + distance) * np.exp(-distance))


@cache
def _filter_bank() -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
    """Tabulate the filters, a decibel apart: an exponential per frame would cost ten times more."""
    frequency_hz = component_frequencies_hz()
    shapes = np.array([filter_shapes(hz, _LEVELS_DB) for hz in frequency_hz.astype(np.float32)])
    is_upper_skirt = frequency_hz[:, None] >= filter_centres_hz()
    per_erb = erb_weights(frequency_hz).astype(np.float32)
    return per_erb, shapes[:, 0] * is_upper_skirt, shapes, is_upper_skirt.sum(axis=1)


@cache
def _ear_response() -> NDArray[np.complex64]:
    """Cut the ear's zero-phase impulse response to 4097 taps, and give their spectrum."""
    impulse = np.fft.irfft(10 ** (ear_gain_db(np.fft.rfftfreq(_BLOCK, 1 / RATE_HZ)) / 20))
    taps = np.roll(impulse, _EAR_DELAY)[: 2 * _EAR_DELAY + 1]
    return np.fft.rfft(taps, _BLOCK).astype(np.complex64)


def _bins_hz() -> Floats:
    bins_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)
    return bins_hz[(bins_hz >= _RANGES_HZ[0]) & (bins_hz < _RANGES_HZ[-1])]


@cache
def _pool_starts() -> NDArray[np.intp]:
    cam = 21.366 * np.log10(0.004368 * _bins_hz() + 1)
    return np.unique(np.floor(cam / FILTER_STEP_CAM), return_index=True)[1]


@cache
def _transforms() -> list[Floats]:
    """Give each window's DFT as a matrix over its own bins: far less work than six padded FFTs."""
    bins_hz = _bins_hz()
    transforms = []
    for size, low_hz, high_hz in zip(_WINDOWS, _RANGES_HZ, _RANGES_HZ[1:], strict=False):
        window = hann(size)
        window *= np.sqrt(2 / (_FFT_SIZE * np.sum(window**2)))
        own_hz = bins_hz[(bins_hz >= low_hz) & (bins_hz < high_hz)]
        phasors = np.exp(-2j * np.pi * np.outer(np.arange(size), own_hz) / RATE_HZ)
        transforms.append((window[:, None] * phasors).astype(np.complex64).view(np.float32))
    return transforms
