"""Long-term spectra: a mix's tonal balance, and the frames that such spectra average."""

from collections.abc import Iterable, Iterator

import numpy as np

from assess.hearing.constants import Floats
from assess.unmask.autoeq.live import OCTAVES_HZ
from remixer.core.audio import Samples
from remixer.dsp.equaliser import Doubles
from remixer.dsp.stft import Spectra, frame_spectra, hann
from remixer.io.source import Source

TONE_SHAPE = (2, len(OCTAVES_HZ))
TONE_DB_PER_DECADE = np.array([[10.0], [20.0]])

_EMPTY_OCTAVE_DB = 90.0


def spectra_of_frames(blocks: Iterable[Floats], size: int, hop: int) -> Iterator[Spectra]:
    """Give (..., frames, bins) spectra of a stream with time last, its last frames padded."""
    window, waiting = hann(size), None
    for block in blocks:
        signal = block if waiting is None else np.concatenate([waiting, block], axis=-1)
        spectra = frame_spectra(signal, window, hop)
        waiting = signal[..., spectra.shape[-2] * hop :]
        yield spectra
    if waiting is not None:
        yield frame_spectra(waiting, window, hop, count=-(-waiting.shape[-1] // hop))


def frame_magnitudes(blocks: Iterable[Samples], size: int, hop: int) -> Iterator[Floats]:
    """Give the (channels, frames, bins) magnitudes of a stream of (samples, channels)."""
    return map(np.abs, spectra_of_frames((block.T for block in blocks), size, hop))


def octave_weights(frequency_hz: Floats) -> Doubles:
    """Give the share of each evenly spaced bin that lies in each octave: (bins, 10)."""
    return band_weights(frequency_hz, OCTAVES_HZ, 1)


def band_weights(frequency_hz: Floats, centres_hz: Doubles, width_octaves: float) -> Doubles:
    """Give the share of each evenly spaced bin that lies in each band: (bins, bands)."""
    width_hz, reach = frequency_hz[1] - frequency_hz[0], np.sqrt(2**width_octaves)
    low_hz = np.maximum(frequency_hz[:, None] - width_hz / 2, centres_hz / reach)
    high_hz = np.minimum(frequency_hz[:, None] + width_hz / 2, centres_hz * reach)
    return np.asarray(np.maximum(high_hz - low_hz, 0) / width_hz)


def octave_levels_db(mix: Source, lufs: float | None) -> Doubles:
    """Give a mix's level in each octave, less its loudness, shaped `TONE_SHAPE`; NaN if empty.

    The first row averages frames by energy and the second by amplitude. One click can hold most
    of an octave's energy, and would then hide what happened to the music.
    """
    size = 1 << round(np.log2(mix.rate_hz / 5))
    weights = octave_weights(np.fft.rfftfreq(size, 1 / mix.rate_hz)) / (size**2 * 3 / 16)
    totals, count = np.zeros(TONE_SHAPE), 0
    for magnitudes in frame_magnitudes(mix.blocks(), size, size // 4):
        power = np.square(magnitudes).sum(axis=0) @ weights
        totals += power.sum(axis=0), np.sqrt(power).sum(axis=0)
        count += len(power)
    totals[:, totals[0] <= totals[0].max() * 10 ** (-_EMPTY_OCTAVE_DB / 10)] = np.nan
    return np.asarray(
        TONE_DB_PER_DECADE * np.log10(totals / count) - (np.nan if lufs is None else lufs)
    )
