"""A mix's spectrum second by second, in thirds of an octave: its tone, and what mono loses."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from assess.hearing.constants import Floats
from assess.hearing.segments import SegmentMeter
from remixer.dsp.biquad import response
from remixer.dsp.loudness import k_weighting_sos
from remixer.dsp.stft import frame_spectra, hann

OCTAVES_HZ = tuple(pairwise(50 * 2**octave for octave in range(9)))
THIRDS_HZ = 50 * 2 ** ((np.arange(3 * len(OCTAVES_HZ)) + 0.5) / 3)

BIN_HZ = 5  # At every sample rate, so that the rate does not move the figures.
_EDGES = np.rint(50 * 2 ** (np.arange(len(THIRDS_HZ) + 1) / 3) / BIN_HZ).astype(int)
_FRAMES_A_SECOND = 10
_EMPTY = 1e-9  # A band this far under the whole counts as this far, and no further.
_MOST_LOSS = 1e4
_LOUDNESS_WEIGHTS = np.abs(response(k_weighting_sos(48000), THIRDS_HZ, 48000)) ** 2


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Arrays of (seconds, thirds of an octave), from 50 Hz to 12.8 kHz.

    Attributes:
        power: The mean of the two channels' powers.
        shared: The mean product of left and right: ``power`` in the centre, 0 at one side, and
            ``-power`` with one channel inverted.
        bed_db: The mean of the band's levels in dB, which single notes and hits move less.
        fine_db: The same over the whole song, every `BIN_HZ`, in which a hum or whine stands out.
    """

    power: Floats
    shared: Floats
    bed_db: Floats
    fine_db: Floats

    @property
    def sounding(self) -> NDArray[np.bool_]:
        """The seconds that are within 20 dB of the mean."""
        total = self.power.sum(axis=1)
        return np.asarray(total > total.mean() / 100)

    def profile_db(self) -> Floats:
        """Each third's mean level, then each third's bed, while the mix sounds."""
        power = self.power[self.sounding].mean(axis=0)
        levels_db = 10 * np.log10(np.maximum(power, _EMPTY * power.sum()))
        return np.concatenate([levels_db, self.bed_db[self.sounding].mean(axis=0)])

    def octaves_db(self) -> Floats:
        """Each octave's level under that of the whole."""
        power = by_octave(self.power.sum(axis=0))
        return np.asarray(10 * np.log10(np.maximum(power / power.sum(), _EMPTY)))

    def correlation(self) -> tuple[float, Floats]:
        """Left against right, from -1 to 1, for the whole and for each second.

        Every band that has sound counts the same, so that one wide instrument cannot decide.
        """
        power, shared = (np.vstack([a.sum(axis=0), a]) for a in (self.power, self.shared))
        heard = power > power.max(axis=1, keepdims=True) / 1000
        ratios = np.divide(shared, power, out=np.zeros_like(power), where=heard)
        means = ratios.sum(axis=1) / np.maximum(heard.sum(axis=1), 1)
        return float(means[0]), means[1:]

    def mono_loss_db(self) -> tuple[float, Floats]:
        """How much quieter the channels' mean is, for the whole and for each second."""
        power, shared = self.power @ _LOUDNESS_WEIGHTS, self.shared @ _LOUDNESS_WEIGHTS
        return float(mono_loss_db(power.sum(), shared.sum())), mono_loss_db(power, shared)


def by_octave(thirds: Floats) -> Floats:
    """Add up the last axis in threes."""
    return np.asarray(thirds.reshape(*thirds.shape[:-1], -1, 3).sum(axis=-1))


def mono_loss_db(power: Floats, shared: Floats) -> Floats:
    """Give what mono loses: 0 dB of a centred sound, 3 dB of one at the side, and at most 40."""
    kept = np.divide(power + shared, 2 * power, out=np.ones_like(power), where=power > 0)
    return np.asarray(10 * np.log10(1 / np.clip(kept, 1 / _MOST_LOSS, 1)))


def tone_difference_db(octaves_db: Floats, other_db: Floats) -> Floats:
    """Give each octave's level over another mix's, with the levels matched in most octaves."""
    difference = octaves_db - other_db
    return np.asarray(difference - np.median(difference))


class SpectrumMeter(SegmentMeter):
    """Streams two ears' (2, samples) at any rate."""

    def __init__(self, rate_hz: int) -> None:
        self._window = hann(round(rate_hz / BIN_HZ))
        self._hop = rate_hz // _FRAMES_A_SECOND
        super().__init__(length=rate_hz, margin=len(self._window) // 2)
        self._seconds: list[Floats] = []
        self._fine_db = np.zeros(_EDGES[-1])

    def _measure(self, segment: Floats, length: int) -> None:
        count = min(-(-length // self._hop), _FRAMES_A_SECOND)
        found = frame_spectra(segment, self._window, self._hop, count=count)[..., : _EDGES[-1]]
        left, right = spectra = np.zeros((2, count, _EDGES[-1]), np.complex128)
        spectra[..., : found.shape[-1]] = found
        power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
        shared = left.real * right.real + left.imag * right.imag
        totals = power[:, _EDGES[0] :].sum(axis=1)
        floor = _EMPTY * totals.mean() / len(power.T) + 1e-100
        levels_db = 10 * np.log10(power[totals >= totals.mean() / 100] + floor)
        rows = [power.sum(axis=0), shared.sum(axis=0), levels_db.mean(axis=0)]
        self._fine_db += rows[2]
        bands = np.add.reduceat(rows, _EDGES[:-1], axis=1)
        bands[2] = bands[2] / np.diff(_EDGES) + 10 * np.log10(np.diff(_EDGES))
        self._seconds.append(bands)

    def finish(self) -> Spectrum | None:
        """Give the spectrum; None if there is no sound in its range."""
        self._flush()
        power, shared, bed_db = np.stack(self._seconds, axis=1)
        fine_db = self._fine_db / len(power)
        return Spectrum(power, shared, bed_db, fine_db) if power.any() else None
