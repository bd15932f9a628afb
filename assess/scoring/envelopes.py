"""A sound's level in nine bands, every 20 ms: quick enough to follow a syllable or a gate."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from assess.hearing.constants import Floats
from assess.hearing.segments import SegmentMeter
from remixer.dsp.stft import frame_spectra, hann

BANDS_HZ = tuple(pairwise((40, 80, 160, 315, 630, 1250, 2500, 5000, 10000, 16000)))
BODY, PRESENCE, HISS = slice(2, 6), 6, 7
"""Among those bands: where vowels and most notes lie, where the ear is keenest, and an "s"."""
FRAMES_A_SECOND = 50

_BIN_HZ = FRAMES_A_SECOND // 2
_EDGES = np.ceil(np.unique(BANDS_HZ) / _BIN_HZ).astype(int)


@dataclass(frozen=True, eq=False)
class Envelopes:
    """The mean of the two ears' powers, as (frames, bands)."""

    power: Floats

    def __add__(self, other: "Envelopes") -> "Envelopes":
        """Those of two unrelated sounds together."""
        return Envelopes(self.power + other.power)

    @property
    def span(self) -> slice:
        """The frames from its first sound to its last."""
        total = self.power.sum(axis=1)
        loud = np.flatnonzero(total >= total.mean() / 1000)
        return slice(int(loud[0]), int(loud[-1]) + 1)


def by_second(frames: Floats) -> Floats:
    """Add up a figure over each second."""
    return np.asarray(np.add.reduceat(frames, np.arange(0, len(frames), FRAMES_A_SECOND)))


def in_db(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(power + 1e-30))


class EnvelopeMeter(SegmentMeter):
    """Streams two ears' (2, samples) at any rate."""

    def __init__(self, rate_hz: int) -> None:
        window = hann(round(rate_hz / _BIN_HZ))
        self._window = (window / np.sqrt(len(window) * np.sum(window**2) / 2)).astype(np.float32)
        self._hop = rate_hz // FRAMES_A_SECOND
        super().__init__(length=rate_hz, margin=len(window) // 2)
        self._seconds: list[Floats] = []

    def _measure(self, segment: Floats, length: int) -> None:
        count = min(-(-length // self._hop), FRAMES_A_SECOND)
        spectra = frame_spectra(segment, self._window, self._hop, count=count)[..., : _EDGES[-1]]
        power = np.zeros((count, _EDGES[-1]), np.float32)
        power[:, : spectra.shape[-1]] = (spectra.real**2 + spectra.imag**2).mean(axis=0)
        self._seconds.append(np.add.reduceat(power, _EDGES[:-1], axis=1))

    def finish(self) -> Envelopes:
        self._flush()
        return Envelopes(np.concatenate(self._seconds))
