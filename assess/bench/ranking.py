"""From each song's scores to a ranking with confidence intervals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from assess.bench.metrics import FIDELITY, MATCHED, METRICS, Metric
from assess.bench.settings import Settings
from assess.bench.systems import YARDSTICKS
from assess.bench.trial import Outcome
from assess.statistics import Interval, mean_interval, median_interval


@dataclass(frozen=True)
class Standing:
    """One system's results over the songs that it is ranked on."""

    name: str
    outcomes: Mapping[str, Outcome] = field(repr=False)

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
        """That metric's median over songs, with its confidence interval.

        In `matched_quality`, a song on which the offset is out of reach counts as −inf: leaving
        it out would reward a system for failing on the hard songs.
        """
        return median_interval(list(self._counted(metric, offset_db).values()))

    def mean(self, metric: str, offset_db: float | None = None) -> Interval:
        """That metric's mean over songs, with Student's interval. NaN if a song is out of reach."""
        return mean_interval(list(self._counted(metric, offset_db).values()))

    def merits(self, metric: Metric, offset_db: float) -> dict[str, float]:
        """For each song, that metric turned so that higher is better."""
        values = self._counted(metric.name, metric.at(offset_db))
        return {song: metric.merit(value, offset_db) for song, value in values.items()}

    def _counted(self, metric: str, offset_db: float | None) -> dict[str, float]:
        reached = self.values("reachable", offset_db) if metric == MATCHED else {}
        missed = {song: -math.inf for song, is_reached in reached.items() if not is_reached}
        return self.values(metric, offset_db) | missed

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


def are_comparable(standings: Sequence[Standing]) -> bool:
    """Whether all stand on the same songs, without which their order means nothing."""
    return len({frozenset(standing.outcomes) for standing in standings}) == 1


def describe_songs(songs: int, total: int) -> str:
    """Which songs a ranking rests on."""
    if songs == total:
        return f"{songs} song{'s' * (songs != 1)}"
    if songs:
        return f"the {songs} of {total} songs that every separator has scores for"
    return "each separator's own songs, as no song has scores for all: do not compare them"


def rank(
    scored: Mapping[str, Mapping[str, Outcome]], settings: Settings, songs: list[str]
) -> list[Standing]:
    """Best first, by the median of the chosen metric, on `songs` or else on all."""
    standings = [
        Standing(name, {song: outcomes[song] for song in songs or outcomes})
        for name, outcomes in scored.items()
    ]

    def place(standing: Standing) -> list[float]:
        for_ties = (METRICS[name] for name in (FIDELITY, "remix_sdr", "clip_sdr"))
        metrics = settings.ranking_metric, *for_ties
        merits = (standing.merits(metric, settings.strongest_db) for metric in metrics)
        medians = [median_interval(list(by_song.values())).value for by_song in merits]
        return [math.inf if math.isnan(median) else -round(median, 4) for median in medians]

    return sorted(standings, key=place)
