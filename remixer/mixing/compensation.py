"""Delivering the boost that was asked for, though the separator falls short.

A separator's estimate of a stem misses part of it and catches part of the rest:

    estimate ≈ a·stem + b·rest

So a remix that gives the estimate the gain G, `mix + (G − 1)·estimate`, moves the stem against
the rest by only `(1 + (G − 1)·a) / (1 + (G − 1)·b)`. Here a and b are estimated without the true
stems, and that equation is solved for G.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db, without_offset
from remixer.dsp.equaliser import Band, Equaliser
from remixer.dsp.singing import Singing
from remixer.dsp.voice_level import Sides
from remixer.separators.protocol import Traits

NOTICEABLE_SHORTFALL_DB = 1.5
BARE_DB = 18.0  # Raised this far, an estimate is heard alone, with nothing to mask its faults.

# For each unit of overlap, how much is missed and how much leaks. These suit the ideal ratio mask.
# A weaker separator also errs with confidence, which leaves no overlap, so it may state its own.
_NEUTRAL_SCALES = (1.0, 0.75)
_FRAME_SAMPLES = 4096
# Against the overlap of the other frames, that of the negative ones: for a mask, and for chance.
_NEGATIVE_SHARES = (0.2, 0.45)
# The cap: the change is multiplied by at most the inverse of this.
_LEAST_MARGIN = 0.35
_LEAST_BAND_MARGIN = 0.3  # A filter raises fewer of the estimate's faults than a fader does.
_ABSENT_DB = -20.0
_MOST_BAND_FACTOR = 2.5  # On a filter's gain in dB.
_BAND_SCALE = 1.2  # Within one band, more of a separator's errors leave no overlap.


@dataclass(frozen=True)
class Overlap:
    """Inner products of a mix and an estimated stem. Those of successive blocks add up.

    Example:
        >>> overlap = Overlap(mix_energy=10.0, product=4.0, estimate_energy=3.5)
        >>> overlap.delivered_db(6) < 6 < overlap.compensated_gain_db(6)
        True
    """

    mix_energy: float = 0.0
    product: float = 0.0
    estimate_energy: float = 0.0
    negative_overlap: float = 0.0
    """How much ⟨estimate, mix − estimate⟩ loses to the frames in which it is below zero."""
    scales: tuple[float, float] = _NEUTRAL_SCALES
    is_faint_voice: bool = False

    @classmethod
    def of(cls, mix: Samples, estimate: Samples) -> "Overlap":
        """Measure two arrays of one shape."""
        if not mix.size:
            return cls()
        mix = without_offset(mix)  # An offset is not part of the band.
        starts = np.arange(0, mix.size, _FRAME_SAMPLES * (mix.size // len(mix)))
        mixes, products, estimates = (
            np.add.reduceat((x * y).ravel(), starts).astype(np.float64)
            for x, y in ((mix, mix), (mix, estimate), (estimate, estimate))
        )
        negative = np.maximum(estimates - products, 0)
        mix_energy, product, energy, against = (
            float(sums.sum()) for sums in (mixes, products, estimates, negative)
        )
        return cls(mix_energy, product, energy, against)

    def __add__(self, other: "Overlap") -> "Overlap":
        return Overlap(
            self.mix_energy + other.mix_energy,
            self.product + other.product,
            self.estimate_energy + other.estimate_energy,
            self.negative_overlap + other.negative_overlap,
            self.scales,
        )

    def fading(self, kept: float) -> "Overlap":
        """With only a share of its weight, so that later blocks count for more."""
        sums = self.mix_energy, self.product, self.estimate_energy, self.negative_overlap
        mix_energy, product, energy, against = (kept * each for each in sums)
        return Overlap(mix_energy, product, energy, against, self.scales)

    def made_by(self, separator: object, stem: str) -> "Overlap":
        """With the separator's own `error_scales` for this stem, if it has any."""
        return replace(self, scales=Traits.of(separator).error_scales.get(stem, self.scales))

    @property
    def is_absent(self) -> bool:
        """Whether the estimate is so far under the mix that it can only be leakage."""
        is_faint = self.estimate_energy <= self.mix_energy * 10 ** (_ABSENT_DB / 10)
        return is_faint and not self.is_faint_voice

    @property
    def has_both_sides(self) -> bool:
        return not (self.is_absent or self.of_the_rest().is_absent)

    def as_voice(self, sides: Callable[[], Sides]) -> "Overlap":
        """With a second look at an estimate that seems absent, for a buried or a rare voice.

        Every command goes by `is_absent` after this, so that they agree on whether there is one.
        """
        is_heard = self.is_absent and self.estimate_energy > 0 and Singing(sides()).has_voice
        return replace(self, is_faint_voice=is_heard)

    def of_the_rest(self) -> "Overlap":
        """The same for what the estimate leaves of the mix."""
        product = self.mix_energy - self.product
        return Overlap(self.mix_energy, product, product - self.product + self.estimate_energy)

    def shares(self) -> tuple[float, float]:
        """a and b: the share of the stem that the estimate holds, and the share of the rest.

        An exact estimate is uncorrelated with what it leaves behind; a soft mask is not::

            a ≈ |estimate|² / ⟨mix, estimate⟩
            b ≈ ⟨estimate, mix − estimate⟩ / ⟨mix, mix − estimate⟩
        """
        shared = self.product - self.estimate_energy
        if shared <= 0 or self.product >= self.mix_energy:
            return 1.0, 0.0
        # True stems correlate a little by chance, but then as often negatively.
        negative_share = self.negative_overlap / (shared + self.negative_overlap)
        shared *= float(np.interp(negative_share, _NEGATIVE_SHARES, (1, 0)))
        missed = self.scales[0] * shared / self.product
        leaked = self.scales[1] * shared / (self.mix_energy - self.product)
        return 1 - min(missed, 1), min(leaked, 1)

    def compensated_gain_db(self, gain_db: float, least_margin: float = _LEAST_MARGIN) -> float:
        """The gain for the estimate that moves the true stem by `gain_db`, within the cap.

        A cut never takes away more than the whole estimate, so it may come back as −inf.
        Nothing is corrected if the stem or the rest is absent.
        """
        if not self.has_both_sides:
            return gain_db
        caught, leaked = self.shares()
        wanted = db_to_gain(gain_db)
        return gain_to_db(1 + (wanted - 1) / max(caught - wanted * leaked, least_margin))

    def moves_db(self, gain_db: float) -> tuple[float, float]:
        """How far the true stem and the rest should each move when the estimate gets `gain_db`."""
        change = db_to_gain(gain_db) - 1
        stem_db, rest_db = (gain_to_db(max(1 + change * share, 1e-9)) for share in self.shares())
        return stem_db, rest_db

    def delivered_db(self, gain_db: float) -> float:
        """How far the true stem should move against the rest."""
        stem_db, rest_db = self.moves_db(gain_db)
        return stem_db - rest_db


def compensated_faders_db(
    gains_db: Mapping[str, float], rest: str, overlaps: Mapping[str, Overlap]
) -> dict[str, float]:
    """The gains for some estimates, and for the `rest` that they leave, that deliver `gains_db`."""
    corrected, drift_db, rest_db = dict(gains_db), 0.0, gains_db[rest]
    for name, overlap in overlaps.items():
        # Muting either side means just that.
        if overlap.has_both_sides and math.isfinite(asked_db := gains_db[name] - rest_db):
            corrected[name] = rest_db + (needed_db := overlap.compensated_gain_db(asked_db))
            # Raising an estimate also raises what leaked into it. Hold the side that was to move
            # less at its level.
            stem_db, others_db = overlap.moves_db(needed_db)
            is_steadier = len(overlaps) == 1 and abs(gains_db[name]) < abs(rest_db)
            drift_db += stem_db - asked_db if is_steadier else others_db
    return {name: gain_db - drift_db for name, gain_db in corrected.items()}


class BandProbe:
    """Hears an estimate within the band of one filter, and corrects the filter for it.

    A separator is better in some parts of the spectrum than in others, so the shares are measured
    on the sound that the filter changes. `scales` are as for an `Overlap`.
    """

    def __init__(self, band: Band, rate_hz: int, scales: tuple[float, float]) -> None:
        self.band = band
        self._overlap = Overlap(scales=(scales[0] * _BAND_SCALE, scales[1] * _BAND_SCALE))
        # What a filter adds to a signal lies in its band. Each round makes the skirts steeper.
        probe = replace(band, gain_db=gain_to_db(2))
        self._rounds = [Equaliser([probe], rate_hz) for _ in range(4 if band.gain_db else 0)]

    def add(self, mix: Samples, estimate: Samples, kept: float = 1.0) -> None:
        """Hear the next blocks. Those before them keep this share of their weight."""
        if self._rounds:
            both = reduce(lambda x, eq: eq.process(x) - x, self._rounds, np.hstack([mix, estimate]))
            self._overlap = self._overlap.fading(kept) + Overlap.of(*np.hsplit(both, 2))

    def corrected(self, fader_db: float) -> tuple[Band, float]:
        """The filter with which the true stem gets `band`, and the dB that it should get.

        `fader_db` is the gain that the estimate has against the rest in any case.
        """
        band, overlap = self.band, self._overlap
        if not (math.isfinite(fader_db) and overlap.has_both_sides):
            return band, band.gain_db
        before_db = overlap.delivered_db(fader_db)
        wanted_db = before_db + band.gain_db
        needed_db = overlap.compensated_gain_db(wanted_db, _LEAST_BAND_MARGIN) - fader_db
        gain_db = band.gain_db * min(max(needed_db / band.gain_db, 1), _MOST_BAND_FACTOR)
        # With its poles where they were, a raised bell keeps the width that was asked for.
        is_raised_bell = band.kind == "bell" and gain_db > 0
        q = band.q * 10 ** ((band.gain_db - gain_db) / 40) if is_raised_bell else band.q
        expected_db = overlap.delivered_db(fader_db + gain_db) - before_db
        return replace(band, gain_db=gain_db, q=q), expected_db
