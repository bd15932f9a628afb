"""Objective scores, and how well they follow the listeners."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PureWindowsPath
from statistics import fmean

from scipy import stats

from anchors.conditions import split_offset
from anchors.ratings.columns import expected_headings, find_roles
from anchors.ratings.grouping import grouped, offset_order
from anchors.ratings.reading import one_spelling
from anchors.ratings.summaries import SoundSummary
from assess.spreadsheet import Table, column_key, parse_table
from assess.statistics import pearson, spearman
from remixer.core.errors import InputError
from remixer.io.atomic import StrPath
from remixer.io.text import read_text

_MIN_SOUNDS = 3
_METRIC_HEADINGS = ("metric", "measure")


@dataclass(frozen=True)
class Score:
    """One measure of one sound. An empty scale or song, or no offset, stands for any."""

    metric: str
    value: float
    condition: str
    song: str = ""
    offset_db: float | None = None
    scale: str = ""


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


def read_scores(path: StrPath) -> list[Score]:
    """Read a long table such as `results.csv`, a wide one, or the lines of `remix score --json`."""
    text = read_text(path)
    if text.lstrip().startswith("{"):
        scores = list(_json_scores(path, text))
    else:
        expected = [*expected_headings({}), *_METRIC_HEADINGS]
        scores = list(_table_scores(parse_table(path, text, expected=expected)))
    scores = [score for score in scores if math.isfinite(score.value)]
    if not scores:
        raise InputError(path, "holds no scores")
    return scores


def _table_scores(table: Table) -> Iterator[Score]:
    roles, count = find_roles(table, {}), len(table.rows)
    if "condition" not in roles:
        raise InputError(table.path, f"has no column named condition; {table.describe_columns()}")
    conditions, songs, scales = (
        table.texts(roles[role]) if role in roles else [""] * count
        for role in ("condition", "song", "scale")
    )
    offsets_db: list[float | None] = [None] * count
    if "offset_db" in roles:
        offsets_db = table.numbers(roles["offset_db"], unit="dB")
    metric = next((heading for heading in _METRIC_HEADINGS if heading in table), None)
    if metric is not None:
        columns = [
            (one_spelling(table, table.texts(metric)), table.numbers(roles.get("rating", "value")))
        ]
    else:
        keys = {column_key(heading) for role, heading in roles.items() if role != "rating"}
        measures = [name for name in table.headings if name and column_key(name) not in keys]
        # A column without a digit holds labels. In any other, a stray word is a mistake to name.
        measures = [
            m for m in measures if any(c.lstrip("+-−.,")[:1].isdigit() for c in table.texts(m))
        ]
        columns = [([name] * count, table.numbers(name)) for name in measures]
    for names, values in columns:
        for row, value in enumerate(values):
            if value is not None:
                if not (conditions[row] and names[row]):
                    raise table.error(row, "the score has no condition, or no metric")
                yield Score(
                    names[row], value, conditions[row], songs[row], offsets_db[row], scales[row]
                )


def _json_scores(path: StrPath, text: str) -> Iterator[Score]:
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        try:
            result = json.loads(line)
            sound = PureWindowsPath(result["input"])  # Takes either kind of slash.
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                path, f"line {number} is not a result of remix score --json"
            ) from error
        # A test keeps its sounds as <song>/<condition>.wav, or <song>/+6dB/<condition>.wav.
        rest, offset_db = split_offset(sound.parent.name)
        song, offset_db = (
            (sound.parent.name, None) if rest else (sound.parent.parent.name, offset_db)
        )
        for group, figures in result.items():
            for name, value in figures.items() if isinstance(figures, dict) else ():
                if type(value) in (int, float):
                    yield Score(f"{group}.{name}", value, sound.stem, song, offset_db)


def correlate(scale: str, sounds: list[SoundSummary], scores: list[Score]) -> list[Correlation]:
    """Correlate each measure with the medians of the sounds that it scores, the closest first.

    Names match in any case. Where the ratings tell no songs or offsets apart, the scores' are
    ignored, and several scores for one sound are averaged.
    """
    one_song = len({sound.song for sound in sounds}) == 1
    songs = {sound.song.casefold() for sound in sounds}
    if not any(score.song.casefold() in songs for score in scores) and one_song:
        songs = set()
    offsets_db = sorted({sound.offset_db for sound in sounds}, key=offset_order)
    correlations = []
    applying = (score for score in scores if score.scale.casefold() in ("", scale.casefold()))
    for metric, own in grouped(applying, lambda score: score.metric).items():
        by_condition = grouped(own, lambda score: score.condition.casefold())
        scored = []
        for sound in sounds:
            values = [
                score.value
                for score in by_condition.get(sound.condition.casefold(), [])
                if not songs or score.song.casefold() in ("", sound.song.casefold())
                if sound.offset_db is None or score.offset_db in (None, sound.offset_db)
            ]
            if values:
                scored.append((sound.offset_db, (fmean(values), sound.median)))
        for offset_db in dict.fromkeys([None, *(offsets_db if len(offsets_db) > 1 else [])]):
            points = [point for at, point in scored if offset_db in (None, at)]
            if len(points) >= _MIN_SOUNDS:
                correlations.append(_correlation(metric, offset_db, points))
    return sorted(correlations, key=_closest_first)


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
        _p_value(linear.value, len(points)),
        *ranked[:3],
        _p_value(ranked.value, len(points)),
        points,
    )


def _p_value(r: float, count: int) -> float:
    """Two-sided, by Student's t with n − 2 degrees of freedom."""
    if abs(r) >= 1:
        return 0.0
    return float(2 * stats.t.sf(abs(r) * math.sqrt((count - 2) / (1 - r * r)), count - 2))


def _closest_first(one: Correlation) -> tuple[object, ...]:
    closeness = 0 if math.isnan(one.pearson) else abs(one.pearson)
    return offset_order(one.offset_db), -closeness, one.metric
