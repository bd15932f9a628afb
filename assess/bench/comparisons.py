"""Paired tests between systems. Songs differ more than systems do, and pairing cancels that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from assess.bench.ranking import Standing
from assess.bench.settings import Settings
from assess.bench.systems import DO_NOTHING
from assess.significance import holm, wilcoxon
from assess.statistics import Interval, shift_interval

SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Comparison:
    """Wilcoxon's signed-rank test of two systems, by the metric of the ranking.

    Attributes:
        first: The one that stands higher, or the only separator.
        second: The other; for an only separator, `do-nothing`.
        songs: How many both have.
        wins: On how many the first is better.
        losses: On how many the second is.
        lead: By how much the first is better, as Hodges and Lehmann estimate it. Its interval is
            for this pair alone.
        p: Two-sided.
        p_holm: Corrected for the number of pairs, by Holm's method.
    """

    first: str
    second: str
    songs: int
    wins: int
    losses: int
    lead: Interval
    p: float
    p_holm: float = math.nan

    @property
    def winner(self) -> str | None:
        """The better one, if the songs settle that."""
        if self.p_holm >= SIGNIFICANT:
            return None
        return self.first if self.lead.low > 0 else self.second if self.lead.high < 0 else None


def compare(standings: Sequence[Standing], settings: Settings) -> list[Comparison]:
    """Every pair of separators that share a song, in the order of the ranking."""
    rivals = [standing for standing in standings if not standing.is_yardstick]
    if len(rivals) == 1:
        rivals += [standing for standing in standings if standing.name == DO_NOTHING]
    merits = {s.name: s.merits(settings.ranking_metric, settings.strongest_db) for s in rivals}
    found = []
    for (first, ours), (second, theirs) in combinations(merits.items(), 2):
        # A song that is out of reach of both is a tie; of one, a loss larger than any other.
        pairs = ((ours[song], theirs[song]) for song in ours if song in theirs)
        if gaps := [0.0 if a == b else round(a - b, 4) for a, b in pairs]:
            counts = len(gaps), sum(gap > 0 for gap in gaps), sum(gap < 0 for gap in gaps)
            lead, (_, p) = shift_interval(gaps), wilcoxon(gaps)
            found.append(Comparison(first, second, *counts, lead, p))
    corrected = holm([comparison.p for comparison in found]).tolist()
    return [replace(each, p_holm=p) for each, p in zip(found, corrected, strict=True)]
