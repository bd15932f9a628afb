"""How well objective scores follow the listeners."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import fmean

from anchors.ratings.grouping import Sound, grouped, listed, offset_order
from anchors.ratings.objective import Score
from anchors.ratings.summaries import SoundSummary
from assess.significance import correlation_p, mid_ranks
from assess.statistics import pearson, spearman

logger = logging.getLogger(__name__)

_MIN_SOUNDS = 3


@dataclass(frozen=True)
class Correlation:
    """A measure against the listeners' medians, at one offset or (None) over all of them.

    `points` holds each sound's score and median.
    """

    metric: str
    offset_db: float | None
    sounds: int
    pearson: float
    pearson_low: float
    pearson_high: float
    pearson_p: float
    spearman: float
    spearman_low: float
    spearman_high: float
    spearman_p: float
    points: list[tuple[float, float]]


@dataclass(frozen=True)
class Unscored:
    """Rated sounds that some measures have no score for, and whose correlations leave them out."""

    metrics: list[str]
    sounds: list[Sound]


def correlate(
    scale: str, sounds: list[SoundSummary], scores: list[Score]
) -> tuple[list[Correlation], list[Unscored]]:
    """Correlate each measure with the medians of the sounds that it scores, the closest first.

    Names match in any case. Where the ratings tell no songs or offsets apart, the scores' are
    ignored, and several scores for one sound are averaged.
    """
    songs = {sound.song.casefold() for sound in sounds}
    by_song = len(songs) > 1 or any(score.song.casefold() in songs for score in scores)
    offsets_db = sorted({sound.offset_db for sound in sounds}, key=offset_order)
    correlations, averaged = [], []
    lacking: dict[tuple[Sound, ...], list[str]] = {}
    applying = (score for score in scores if score.scale.casefold() in ("", scale.casefold()))
    for metric, own in grouped(applying, lambda score: score.metric).items():
        find = _finder(own, by_song)
        found = [(sound, find(sound)) for sound in sounds]
        if missing := tuple(Sound(s.song, s.offset_db, s.condition) for s, v in found if not v):
            lacking.setdefault(missing, []).append(metric)
        averaged += [metric] * any(len(set(values)) > 1 for _, values in found)
        scored = [(s.offset_db, (fmean(values), s.median)) for s, values in found if values]
        for offset_db in dict.fromkeys([None, *(offsets_db if len(offsets_db) > 1 else [])]):
            points = [point for at, point in scored if offset_db in (None, at)]
            if len(points) >= _MIN_SOUNDS:
                correlations.append(_correlation(metric, offset_db, points))
    if averaged:
        logger.warning("%s: a sound's several scores of %s were averaged", scale, listed(averaged))
    unscored = [Unscored(metrics, list(missing)) for missing, metrics in lacking.items()]
    unscored.sort(key=lambda one: -len(one.metrics))
    return sorted(correlations, key=_closest_first), unscored


def _finder(scores: Iterable[Score], by_song: bool) -> Callable[[SoundSummary], list[float]]:
    """Finds a sound's scores: those of its own song and offset, before those that stand for any."""
    index: dict[tuple[str, str], dict[float | None, list[float]]] = {}
    for score in scores:
        key = score.condition.casefold(), score.song.casefold() * by_song
        index.setdefault(key, {}).setdefault(score.offset_db, []).append(score.value)

    def find(sound: SoundSummary) -> list[float]:
        for song in (sound.song.casefold(), ""):
            by_offset = index.get((sound.condition.casefold(), song), {})
            if sound.offset_db in by_offset:
                return by_offset[sound.offset_db]
            if by_offset and (sound.offset_db is None or by_offset.keys() == {None}):
                return [value for values in by_offset.values() for value in values]
        return []

    return find


def _correlation(
    metric: str, offset_db: float | None, points: list[tuple[float, float]]
) -> Correlation:
    x, y = zip(*points, strict=True)
    if math.isclose(min(x), max(x), rel_tol=1e-6):  # Matched loudness differs only by rounding.
        x = (x[0],) * len(x)
    linear, ranked = pearson(x, y), spearman(x, y)
    return Correlation(
        metric,
        offset_db,
        len(points),
        *linear[:3],
        correlation_p(x, y),
        *ranked[:3],
        correlation_p(mid_ranks(x), mid_ranks(y)),
        points,
    )


def _closest_first(one: Correlation) -> tuple[object, ...]:
    closeness = 0 if math.isnan(one.pearson) else abs(one.pearson)
    return offset_order(one.offset_db), -closeness, one.metric
