"""Scoring the remixes that one estimate gives: plain, compensated, and matched to the offset."""

import math
from collections.abc import Iterator
from itertools import starmap

import numpy as np

from assess.bench.balance import EXACT_DB, Balance
from assess.bench.estimates import Estimate
from assess.bench.metrics import MATCHED
from assess.bench.settings import Settings, curve_offsets_db, quality_curve_db
from assess.corpus import StoredStems
from assess.separation.quality import blend_qualities
from assess.separation.streams import Rows
from assess.signals import in_step
from remixer.core.audio import db_to_gain
from remixer.mixing.compensation import Overlap
from remixer.separators import Separator

Score = tuple[float | None, str, float]
"""The offset in dB, if the metric has one; the metric; its value."""


class Remixes:
    """Every remix is ``gain · estimated target + estimated rest``. The three kinds differ in gain.

    A plain one has the offset itself, a compensated one what `remix` would choose, and a matched
    one whatever really delivers the offset, which only the true stems can tell.
    """

    def __init__(
        self, truth: StoredStems, found: Estimate, separator: Separator | None, settings: Settings
    ) -> None:
        self._settings = settings
        self._signals = (*truth.split(settings.target), found.target, found.rest)
        self._balance = Balance(*self._signals)
        # `remix` moves the accompaniment by moving the voice the other way.
        self._sign = -1 if settings.target == "accompaniment" else 1
        name, moved = ("vocals", found.rest) if self._sign < 0 else (settings.target, found.target)
        overlap = sum(starmap(Overlap.of, in_step(truth.mix, moved)), Overlap())
        self._overlap = overlap.made_by(separator, name)

    def delivery_curves(self) -> tuple[list[float], list[float]]:
        """The delivered level at each of `curve_offsets_db`, plain and compensated."""
        asked, score = curve_offsets_db(self._settings), self._balance.score
        return (
            [score(db).delivered_db for db in asked],
            [score(db, self._compensated_db(db)).delivered_db for db in asked],
        )

    def balance_scores(self) -> Iterator[Score]:
        balance = self._balance
        for prefix, applied in (("", float), ("compensated_", self._compensated_db)):
            yield None, f"{prefix}max_boost_db", balance.reach_db(1, applied)
            yield None, f"{prefix}max_cut_db", balance.reach_db(-1, applied)
        for offset_db in self._settings.offsets_db:
            plain = balance.score(offset_db)
            corrected = balance.score(offset_db, self._compensated_db(offset_db))
            for prefix, scores in (("", plain), ("compensated_", corrected)):
                yield from ((offset_db, prefix + m, value) for m, value in scores._asdict().items())
            yield offset_db, "compensation_cost_db", corrected.artefacts_db - plain.artefacts_db

    def quality_scores(self) -> tuple[list[Score], list[float | None]]:
        """The scores, and the quality at each of `quality_curve_db`: None where out of reach."""
        offsets, curve = self._settings.offsets_db, quality_curve_db(self._settings)
        matched = {db: self._balance.matched_gain_db(db) for db in (*offsets, *curve)}
        reached = {db: gain_db for db, gain_db in matched.items() if gain_db is not None}
        quality = self._qualities(
            {*offsets, *map(self._compensated_db, offsets), *reached.values()}
        )
        scores: list[Score] = []
        for db in offsets:
            scores.append((db, "quality", quality[db]))
            scores.append((db, "compensated_quality", quality[self._compensated_db(db)]))
            scores.append((db, "reachable", int(db in reached)))
            if db in reached:
                scores += [
                    (db, "matched_gain_db", reached[db]),
                    (db, MATCHED, quality[reached[db]]),
                ]
        along = [quality[reached[db]] if db in reached else math.nan for db in curve]
        return scores, [None if math.isnan(value) else value for value in along]

    def _compensated_db(self, asked_db: float) -> float:
        return min(self._sign * self._overlap.compensated_gain_db(self._sign * asked_db), EXACT_DB)

    def _qualities(self, gains_db: set[float]) -> dict[float, float]:
        def rows() -> Iterator[Rows]:
            for blocks in in_step(*self._signals):
                yield np.array([channel for block in blocks for channel in block.T])

        in_order, like = sorted(gains_db), self._signals[0]
        blends = np.array([[db_to_gain(gain_db), 1] for gain_db in in_order])
        found = blend_qualities(rows, blends, like.channels, like.rate_hz)
        return dict(zip(in_order, found.tolist(), strict=True))
