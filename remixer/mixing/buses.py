"""From a strip to a `Bus`: the settings that carry it out on the stems as they are heard."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import InputError, UsageError
from remixer.dsp.de_esser import LOWEST_RATE_HZ, sibilant_shelf
from remixer.dsp.equaliser import Band, Bell
from remixer.dsp.panning import pan_matrix
from remixer.io.source import Source
from remixer.mixing.compensation import NOTICEABLE_SHORTFALL_DB, BandProbe
from remixer.mixing.render import Blocks, Bus
from remixer.mixing.strips import INVERSIONS, Strip

_MOST_DE_ESS_FACTOR = 1.5  # Too much makes a singer lisp.


class BusSetter:
    """Give it what it `needs_to_hear` with `add`, and ask it for the `bus` at any time.

    Args:
        name: The strip's.
        strip: What is wanted.
        stems: Those that it acts on.
        song: For its name, rate and channels.
        scales: As for an `Overlap`, if the filters are to make up for a separator's errors.

    Raises:
        InputError: The song lacks the channels for it.
    """

    def __init__(
        self,
        name: str,
        strip: Strip,
        stems: tuple[str, ...],
        song: Source,
        scales: tuple[float, float] | None,
    ) -> None:
        self._name, self.stems, rate_hz = name, stems, song.rate_hz
        self._warnings = too_high(strip.eq, rate_hz)
        if strip.de_ess_db and rate_hz < LOWEST_RATE_HZ:
            self._warnings.append(f"{name} is not de-essed: {rate_hz} Hz holds no sibilants")
            strip = replace(strip, de_ess_db=0.0)
        if strip.insert and len(stems) > 1:
            raise UsageError(f"stem_filters: {name} cannot be filtered, as its stems move apart")
        signs = signs_for(strip.invert, song)
        self._turning = np.eye(song.channels, dtype=np.float32) if signs is None else np.diag(signs)
        if strip.pan is not None and song.channels != 2:
            raise InputError(
                song.name, f"is {_kind(song)}, and {name} can be panned only in stereo"
            )
        bands = [*(Band(**vars(band)) for band in strip.eq), sibilant_shelf(strip.de_ess_db)]
        self._probes = [BandProbe(band, rate_hz, scales) for band in bands] if scales else []
        self._strip, self._products = strip, np.zeros((2, 2))

    @property
    def needs_to_hear(self) -> bool:
        return self._strip.pan is not None or any(probe.band.gain_db for probe in self._probes)

    def add(self, mix: Samples, stems: Blocks, kept: float = 1.0) -> None:
        """Hear the next blocks. Those before them keep this share of their weight."""
        own = reduce(np.add, (stems[name] for name in self.stems))
        for probe in self._probes:
            probe.add(mix, own, kept)
        if self._strip.pan is not None:
            self._products = kept * self._products + np.dot(own.T, own)

    def bus(self, gains_db: Mapping[str, float]) -> tuple[Bus, list[str]]:
        """For the faders that come after it. Its warnings come with it."""
        strip, warnings, matrix = self._strip, self._warnings.copy(), self._turning
        own_db = max(gains_db[stem] for stem in self.stems)
        if self._probes:
            others_db = [gain_db for stem, gain_db in gains_db.items() if stem not in self.stems]
            fader_db = own_db - max(others_db, default=own_db)
            *bands, (shelf, _) = (probe.corrected(fader_db) for probe in self._probes)
            warnings += [
                f"{self._name} {asked.gain_db:+g} dB at {asked.frequency_hz:g} Hz is more than "
                f"this song will bear: expect about {expected_db:+.0f} dB"
                for asked, (_, expected_db) in zip(strip.eq, bands, strict=True)
                if abs(asked.gain_db) - abs(expected_db) > NOTICEABLE_SHORTFALL_DB
            ]
            depth_db = min(-shelf.gain_db, _MOST_DE_ESS_FACTOR * strip.de_ess_db)
            strip = replace(strip, eq=tuple(band for band, _ in bands), de_ess_db=depth_db)
        if strip.pan is not None:
            matrix = matrix @ pan_matrix(matrix @ self._products @ matrix, strip.pan)
        shares_db = {stem: gains_db[stem] - own_db for stem in self.stems if math.isfinite(own_db)}
        panning = matrix if strip.invert or strip.pan is not None else None
        return Bus(replace(strip, gain_db=0.0), self.stems, panning, shares_db), warnings


def too_high(bands: Iterable[Bell | Band], rate_hz: int) -> list[str]:
    """A warning for each filter that the rate has no room for."""
    return [
        f"the filter at {band.frequency_hz:g} Hz is left out: the song ends at {rate_hz / 2:g} Hz"
        for band in bands
        if band.frequency_hz >= rate_hz / 2
    ]


def signs_for(invert: str | None, song: Source) -> Samples | None:
    """What each channel is multiplied by."""
    if invert is None:
        return None
    if invert != "both" and song.channels != 2:
        raise InputError(
            song.name, f"is {_kind(song)}, and one side can be inverted only in stereo"
        )
    return np.resize(np.array(INVERSIONS[invert], np.float32), song.channels)


def _kind(song: Source) -> str:
    return "mono" if song.channels == 1 else "surround"
