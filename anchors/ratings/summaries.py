"""Medians by sound and by condition."""

import math
from dataclasses import dataclass, replace
from statistics import fmean, median, stdev

from anchors.ratings.grouping import Sound, grouped, offset_order
from assess.statistics import median_interval

Means = dict[Sound, dict[str, float]]
"""For each sound, each listener's mean rating."""


@dataclass(frozen=True)
class SoundSummary:
    """The median over listeners, with an interval whose true coverage is `confidence`."""

    song: str
    offset_db: float | None
    condition: str
    listeners: int
    median: float
    low: float
    high: float
    confidence: float


@dataclass(frozen=True)
class ConditionSummary:
    """A condition at one offset, over all its songs.

    Attributes:
        median: Over listeners, of each one's mean over songs; `low` and `high` bound it.
        mean: Over songs, of each song's median, as in Wierstorf et al.'s figure 3.
        sd: The standard deviation of those medians.
        drop: How far `mean` lies below its value at the offset nearest to 0 dB.
    """

    condition: str
    offset_db: float | None
    songs: int
    listeners: int
    median: float
    low: float
    high: float
    confidence: float
    mean: float
    sd: float
    drop: float = math.nan


def summarise_sounds(means: Means) -> list[SoundSummary]:
    return [
        SoundSummary(*sound, len(given), *median_interval(list(given.values())))
        for sound, given in means.items()
    ]


def summarise_conditions(means: Means) -> list[ConditionSummary]:
    """By offset, and within each the best first."""
    summaries = []
    for (condition, offset_db), sounds in grouped(
        means, lambda sound: (sound.condition, sound.offset_db)
    ).items():
        medians = [median(means[sound].values()) for sound in sounds]
        given = grouped((item for sound in sounds for item in means[sound].items()), lambda i: i[0])
        interval = median_interval([fmean(value for _, value in own) for own in given.values()])
        spread = stdev(medians) if len(medians) > 1 else math.nan
        counts = len(sounds), len(given)
        summaries.append(
            ConditionSummary(condition, offset_db, *counts, *interval, fmean(medians), spread)
        )
    with_drops = []
    for own in grouped(summaries, lambda summary: summary.condition).values():
        base = min(own, key=lambda summary: abs(summary.offset_db or 0))
        with_drops += [s if s is base else replace(s, drop=base.mean - s.mean) for s in own]
    return sorted(with_drops, key=lambda s: (offset_order(s.offset_db), -s.median, s.condition))
