"""Level and artefacts of a remix, judged apart, at any gain.

True and estimated remixes are all sums of four signals: the true target and rest, and their
estimates. So every measure here follows from those signals' inner products.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assess.corpus import Stem
from assess.separation.ratios import inner_products, ratio_db
from remixer.core.audio import db_to_gain, gain_to_db
from remixer.core.input_limits import MAX_GAIN_DB

EXACT_DB = 100.0
"""Ratios stop here: beyond it they would measure rounding."""
FURTHEST_DB = 30.0
"""How far a separator is pushed in search of its limit."""
SHORTFALL_DB = 1.0
_ON_TARGET_DB = 0.001


class RemixScores(NamedTuple):
    """One remix, in dB.

    Attributes:
        remix_sdr: Whole-clip SDR against the true remix.
        remix_si_sdr: The same, whatever the remix's overall level.
        delivered_db: ``20·log10(α/β)`` for the least-squares fit ``α·target + β·rest``.
        artefacts_db: The level of what that fit leaves, against the fit. Lower is cleaner.
    """

    remix_sdr: float
    remix_si_sdr: float
    delivered_db: float
    artefacts_db: float


class Balance:
    """The remixes that can be made from one estimate of one song."""

    def __init__(
        self, target: Stem, rest: Stem, estimated_target: Stem, estimated_rest: Stem
    ) -> None:
        self._products = inner_products(target, rest, estimated_target, estimated_rest)
        self._fit = np.linalg.lstsq(self._products[:2, :2], self._products[:2], rcond=None)[0]

    def score(self, asked_db: float, applied_db: float | None = None) -> RemixScores:
        """Score the plain remix, or one that gives the estimate `applied_db` instead.

        The latter is brought back to the plain one's power. `remix` matches loudness anyway, so
        a correction should be charged for its balance and artefacts, not for its overall level.
        """
        asked = db_to_gain(asked_db)
        remix, true = np.array([0, 0, asked, 1]), np.array([asked, 1, 0, 0])
        if applied_db is not None:
            corrected = np.array([0, 0, db_to_gain(applied_db), 1])
            if (energy := self._energy(corrected)) > 0:
                remix = corrected * math.sqrt(max(self._energy(remix), 0) / energy)
        alpha, beta = self._fit @ remix
        fitted = np.array([alpha, beta, 0, 0])
        scaled = true * (true @ self._products @ remix) / self._energy(true)
        ratios = (
            ratio_db(self._energy(true), self._energy(remix - true)),
            ratio_db(self._energy(scaled), self._energy(remix - scaled)),
            ratio_db(alpha**2, beta**2),
            ratio_db(self._energy(remix - fitted), self._energy(fitted)),
        )
        return RemixScores(*np.clip(ratios, -EXACT_DB, EXACT_DB).tolist())

    def matched_gain_db(self, wanted_db: float) -> float | None:
        """The gain for the estimate at which `wanted_db` is really delivered, if there is one.

        α and β are linear in the gain, so ``α = wanted · β`` has at most one solution. It does
        not count if both are negative, as for a late estimate: that is the song upside down.
        """
        if abs(self.score(wanted_db).delivered_db - wanted_db) < _ON_TARGET_DB:
            return wanted_db
        slope, rest = (np.array([1, -db_to_gain(wanted_db)]) @ self._fit[:, 2:]).tolist()
        gain_db = gain_to_db(-rest / slope) if slope else math.inf
        if abs(gain_db) > 2 * MAX_GAIN_DB:
            return None
        return gain_db if self._fit[1, 2:] @ [db_to_gain(gain_db), 1] > 0 else None

    def reach_db(self, direction: int, applied_db: Callable[[float], float] = float) -> float:
        """The boost (direction 1) or cut (−1) that is first delivered 1 dB short, up to 30 dB."""

        def shortfall(size_db: float) -> float:
            asked_db = direction * size_db
            return size_db - direction * self.score(asked_db, applied_db(asked_db)).delivered_db

        before = None
        for size_db in np.linspace(0, FURTHEST_DB, 121).tolist():
            short_db = shortfall(size_db)
            if math.isnan(short_db):
                return math.nan
            if short_db >= SHORTFALL_DB:
                if before is not None:
                    size_db = float(
                        np.interp(SHORTFALL_DB, [before[0], short_db], [before[1], size_db])
                    )
                return float(direction * size_db) + 0.0
            before = short_db, size_db
        return direction * FURTHEST_DB

    def _energy(self, weights: np.ndarray) -> float:
        return float(weights @ self._products @ weights)
