"""Delivering the boost that was asked for, though the separator falls short.

A separator's estimate of a stem misses part of it and catches part of the rest:

    estimate ≈ a·stem + b·rest

So a remix that gives the estimate the gain G, `mix + (G − 1)·estimate`, moves the stem against
the rest by only `(1 + (G − 1)·a) / (1 + (G − 1)·b)`. Here a and b are estimated without the true
stems, and that equation is solved for G.
"""

from dataclasses import dataclass, replace

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.separators.protocol import Traits

# For each unit of overlap, how much is missed and how much leaks. These suit the ideal ratio mask.
# A weaker separator also errs with confidence, which leaves no overlap, so it may state its own.
_NEUTRAL_SCALES = (1.0, 0.75)
_FRAME_SAMPLES = 4096
# Against the overlap of the other frames, that of the negative ones: for a mask, and for chance.
_NEGATIVE_SHARES = (0.2, 0.45)
# The cap: the change is multiplied by at most the inverse of this.
_LEAST_MARGIN = 0.35
_ABSENT_DB = -20.0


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

    @classmethod
    def of(cls, mix: Samples, estimate: Samples) -> "Overlap":
        """Measure two arrays of one shape."""
        if not mix.size:
            return cls()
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

    def made_by(self, separator: object, stem: str) -> "Overlap":
        """With the separator's own `error_scales` for this stem, if it has any."""
        return replace(self, scales=Traits.of(separator).error_scales.get(stem, self.scales))

    @property
    def is_absent(self) -> bool:
        """Whether the estimate is so far under the mix that it can only be leakage."""
        return self.estimate_energy <= self.mix_energy * 10 ** (_ABSENT_DB / 10)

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

    def compensated_gain_db(self, gain_db: float) -> float:
        """The gain for the estimate that moves the true stem by `gain_db`, within the cap.

        A cut never takes away more than the whole estimate, so it may come back as −inf.
        Nothing is corrected if the stem or the rest is absent.
        """
        if self.is_absent or self.of_the_rest().is_absent:
            return gain_db
        caught, leaked = self.shares()
        wanted = db_to_gain(gain_db)
        return gain_to_db(1 + (wanted - 1) / max(caught - wanted * leaked, _LEAST_MARGIN))

    def moves_db(self, gain_db: float) -> tuple[float, float]:
        """How far the true stem and the rest should each move when the estimate gets `gain_db`."""
        change = db_to_gain(gain_db) - 1
        stem_db, rest_db = (gain_to_db(max(1 + change * share, 1e-9)) for share in self.shares())
        return stem_db, rest_db

    def delivered_db(self, gain_db: float) -> float:
        """How far the true stem should move against the rest."""
        stem_db, rest_db = self.moves_db(gain_db)
        return stem_db - rest_db
