"""A sound's level in nine bands, every 20 ms: quick enough to follow a syllable or a gate."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from assess.hearing.constants import Floats
from assess.hearing.segments import SegmentMeter
from remixer.dsp.stft import frame_spectra, hann

BANDS_HZ = tuple(pairwise((40, 80, 160, 315, 630, 1250, 2500, 5000, 10000, 16000)))
BODY, PRESENCE, HISS = slice(2, 6), 6, 7
"""Among those bands: where vowels and most notes lie, where the ear is keenest, and an "s"."""
FRAMES_A_SECOND = 50

_BIN_HZ = FRAMES_A_SECOND // 2
_EDGES = np.ceil(np.unique(BANDS_HZ) / _BIN_HZ).astype(int)
_CLICK_STEPS, _CLICK_DB, _LEAST_CLICK_DB = 10, 13.0, -25.0  # The steps are those of one frame.


@dataclass(frozen=True, eq=False)
class Envelopes:
    """The mean of the two ears' powers, as (frames, bands), and the times of any clicks."""

    power: Floats
    clicks_s: tuple[float, ...] = ()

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
        self._clicks_s: list[float] = []

    def _measure(self, segment: Floats, length: int) -> None:
        count = min(-(-length // self._hop), FRAMES_A_SECOND)
        spectra = frame_spectra(segment, self._window, self._hop, count=count)[..., : _EDGES[-1]]
        power = np.zeros((count, _EDGES[-1]), np.float32)
        power[:, : spectra.shape[-1]] = (spectra.real**2 + spectra.imag**2).mean(axis=0)
        self._clicks_s += (len(self._seconds) + self._clicks_in(segment, length)).tolist()
        self._seconds.append(np.add.reduceat(power, _EDGES[:-1], axis=1))

    def _clicks_in(self, segment: Floats, length: int) -> Floats:
        """A click is far above the top of the treble on both its sides. A drum rings on."""
        step, reach = max(self._hop // _CLICK_STEPS, 1), _CLICK_STEPS - 2
        top = np.square(np.diff(segment, 3) / 4).max(axis=0)
        powers = top[: len(top) // step * step].reshape(-1, step).sum(axis=1)
        if len(powers) <= 2 * reach:
            return np.zeros(0)
        around = sliding_window_view(powers, 2 * reach + 1)
        beside = np.maximum(around[:, : reach - 1], around[:, reach + 2 :]).max(axis=1)
        least = np.square(segment).mean() * step * 10 ** (_LEAST_CLICK_DB / 10)
        is_click = around[:, reach] > np.maximum(beside * 10 ** (_CLICK_DB / 10), least)
        places = (np.flatnonzero(is_click & (around.argmax(axis=1) == reach)) + reach) * step
        places -= self._margin
        return np.asarray(places[(places >= 0) & (places < length)] / self._length)

    def finish(self) -> Envelopes:
        self._flush()
        return Envelopes(np.concatenate(self._seconds), tuple(self._clicks_s))
