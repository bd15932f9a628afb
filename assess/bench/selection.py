"""Choosing songs for a listening test from separators' scores (Wierstorf et al. 2017)."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from assess.bench.systems import YARDSTICKS
from assess.spreadsheet import read_table
from remixer.core.errors import InputError
from remixer.io.atomic import StrPath
from remixer.separators.stem_tree import name_key

SELECTION_METRICS = ("sdr", "sar", "sir")
_SYSTEM_COLUMNS = ("separator", "method", "system")


@dataclass(frozen=True)
class ChosenSong:
    """A song on which separators disagree, with the lowest or highest median of one metric."""

    song: str
    metric: str
    extreme: str
    median_db: float
    iqr_db: float


def choose_songs(
    scores: StrPath, *, only: Collection[str] = (), target: str | None = None
) -> list[ChosenSong]:
    """Choose a hard and an easy song by each of SDR, SAR and SIR.

    Args:
        scores: A benchmark's `results.csv`, or a table with the columns `song`, `separator`
            (or `method`), and some of `sdr`, `sar` and `sir`.
        only: The separators to go by; by default all but the benchmark's two yardsticks.
        target: The stem to go by, if the table has a `target` column; by default its first.

    Raises:
        InputError: The table cannot be read, or has too few songs or separators.
    """
    rows = _read_scores(scores, target)
    present = {system for _, system, _, _ in rows}
    if missing := sorted(set(only) - present):
        raise InputError(
            scores, f"has no {', '.join(missing)}; it has {', '.join(sorted(present))}"
        )
    wanted = set(only) or present - set(YARDSTICKS)
    chosen = select_by_spread((s, m, v) for s, system, m, v in rows if system in wanted)
    if not chosen:
        raise InputError(scores, "choosing needs two songs that two separators score differently")
    return chosen


def select_by_spread(scores: Iterable[tuple[str, str, float]]) -> list[ChosenSong]:
    """The paper's rule, on (song, metric, value) with one value for each separator.

    Songs whose inter-quartile range is above the median range tell separators apart. Of
    those, the ones with the lowest and the highest median are taken.
    """
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for song, metric, value in scores:
        if math.isfinite(value):
            values[metric][song].append(value)
    chosen = []
    for metric in SELECTION_METRICS:
        songs = [
            (float(np.median(scored)), float(np.ptp(np.percentile(scored, [25, 75]))), song)
            for song, scored in values[metric].items()
            if len(scored) > 1
        ]
        typical = np.median([iqr for _, iqr, _ in songs]) if songs else 0.0
        if telling := [song for song in songs if song[1] > typical]:
            for extreme, (median, iqr, song) in (
                ("lowest", min(telling)),
                ("highest", max(telling)),
            ):
                chosen.append(ChosenSong(song, metric, extreme, median, iqr))
    return chosen


def _read_scores(path: StrPath, target: str | None) -> list[tuple[str, str, str, float]]:
    """(song, separator, metric, value) from a long or a wide table."""
    table = read_table(path, expected=("song", "metric", *_SYSTEM_COLUMNS, *SELECTION_METRICS))
    songs = table.texts("song")
    systems = table.texts(next((c for c in _SYSTEM_COLUMNS if c in table), "separator"))
    targets = [name_key(name) for name in table.texts("target")] if "target" in table else []
    target = name_key(target) if target else next(iter(targets), "")
    if targets and target not in targets:
        raise InputError(path, f"has no {target}; it has {', '.join(dict.fromkeys(targets))}")
    if "metric" in table:
        columns = [([name.lower() for name in table.texts("metric")], table.numbers("value"))]
    else:
        found = [metric for metric in SELECTION_METRICS if metric in table] or ["sdr"]
        columns = [([metric] * len(songs), table.numbers(metric, unit="dB")) for metric in found]
    scores: dict[tuple[str, str, str], float] = {}
    for metrics, values in columns:
        for row, (key, value) in enumerate(
            zip(zip(songs, systems, metrics, strict=True), values, strict=True)
        ):
            if value is None or key[2] not in SELECTION_METRICS:
                continue
            if targets and targets[row] != target:
                continue
            if not (key[0] and key[1]):
                raise table.error(row, "has a score, but no song or no separator")
            if scores.setdefault(key, value) != value:
                raise table.error(row, f"gives {key[1]} a second {key[2]} for song {key[0]}")
    return [(*key, value) for key, value in scores.items()]
