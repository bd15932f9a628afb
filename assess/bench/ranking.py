"""From each song's scores to a ranking with confidence intervals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from assess.bench.settings import Settings
from assess.bench.systems import YARDSTICKS
from assess.bench.trial import Outcome
from assess.statistics import Interval, median_interval


@dataclass(frozen=True)
class Standing:
    """One system's results over the songs that it is ranked on."""

    name: str
    outcomes: Mapping[str, Outcome]

    @property
    def is_yardstick(self) -> bool:
        """Whether it is doing nothing or the ideal mask, which have no place in the ranking."""
        return self.name in YARDSTICKS

    def values(self, metric: str, offset_db: float | None = None) -> dict[str, float]:
        """A metric of `results.csv` for each song that has it."""
        return {
            song: value
            for song, outcome in self.outcomes.items()
            for offset, name, value in outcome.scores
            if (offset, name) == (offset_db, metric)
        }

    def median(self, metric: str, offset_db: float | None = None) -> Interval:
        """That metric's median over songs, with its confidence interval."""
        return median_interval(list(self.values(metric, offset_db).values()))

    def level_error_db(self, offset_db: float, *, compensated: bool = False) -> Interval:
        """How far the delivered level is from the asked one, either way."""
        delivered = self.values("compensated_" * compensated + "delivered_db", offset_db)
        return median_interval([abs(value - offset_db) for value in delivered.values()])

    def gap_to(self, other: "Standing", metric: str, offset_db: float | None) -> Interval:
        """The difference song by song, in which a song's own difficulty cancels."""
        ours, theirs = self.values(metric, offset_db), other.values(metric, offset_db)
        return median_interval([ours[song] - theirs[song] for song in ours if song in theirs])

    @property
    def speed(self) -> float:
        """Seconds of audio separated in a second; NaN if the system did not run here."""
        return median_interval([o.speed for o in self.outcomes.values() if o.speed]).value


def scored_songs(outcomes: Mapping[tuple[str, str], Outcome]) -> dict[str, dict[str, Outcome]]:
    """By system, then song, the outcomes that have scores."""
    scored: dict[str, dict[str, Outcome]] = {}
    for (song, system), outcome in outcomes.items():
        if outcome.scores:
            scored.setdefault(system, {})[song] = outcome
    return scored


def common_songs(scored: Mapping[str, Mapping[str, Outcome]]) -> list[str]:
    """The songs that every system has. Songs differ more than systems, so only these compare."""
    first: Iterable[str] = next(iter(scored.values()), [])
    return [song for song in first if all(song in songs for songs in scored.values())]


def rank(
    scored: Mapping[str, Mapping[str, Outcome]], settings: Settings, songs: list[str]
) -> list[Standing]:
    """Best first, by median `remix_sdr` at the strongest offset, on `songs` or else on all."""
    standings = [
        Standing(name, {song: outcomes[song] for song in songs or outcomes})
        for name, outcomes in scored.items()
    ]

    def merit(standing: Standing) -> list[float]:
        medians = standing.median("remix_sdr", settings.strongest_db), standing.median("clip_sdr")
        return [math.inf if math.isnan(m.value) else -round(m.value, 4) for m in medians]

    return sorted(standings, key=merit)
