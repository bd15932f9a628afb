"""A ranking as tables of text, for the terminal and the report alike."""

import math
from collections.abc import Callable, Collection, Sequence

from assess.bench.balance import EXACT_DB, FURTHEST_DB
from assess.bench.metrics import MATCHED, METRICS, Metric
from assess.bench.ranking import Standing
from assess.bench.results import Benchmark
from assess.bench.settings import Settings
from assess.report.text import MISSING, Table, number
from assess.statistics import Interval

Columns = dict[str, Callable[[Standing], str]]

OUT_OF_REACH = "out of reach"


def basis(result: Benchmark) -> str:
    """Which songs the ranking rests on."""
    count, total = len(result.songs), len({song for song, _ in result.outcomes})
    if count == total:
        return f"{count} song{'s' * (count != 1)}"
    if count:
        return f"the {count} of {total} songs that every separator has scores for"
    return "each separator's own songs, as no song has scores for all: do not compare them"


def ranking_table(standings: Sequence[Standing], settings: Settings) -> Table:
    """The headline: the ranking's metric, then how clean, close and loud the remix is."""
    offset, ranked_by = settings.strongest_db, settings.ranking_metric
    columns: Columns = {
        ranked_by.label: _median(ranked_by.name, ranked_by.at(offset)),
        "interval": lambda s: _bounds(
            ranked_by.name, s.median(ranked_by.name, ranked_by.at(offset))
        ),
    }
    if settings.quality:
        columns[METRICS[MATCHED].label] = _median(MATCHED, offset)
    columns |= {
        "remix SDR": _median("remix_sdr", offset),
        "delivered": _median("delivered_db", offset, signed=True),
        "artefacts": _median("artefacts_db", offset),
        "1 dB short at": _reach("", offset),
        "SDR": _median("sdr"),
    }
    if any(standing.speed > 0 for standing in standings):
        columns["× real time"] = lambda s: number(s.speed, 0 if s.speed >= 10 else 1)
    return _table(standings, columns)


def compensation_table(standings: Sequence[Standing], settings: Settings) -> Table:
    """Plain beside compensated, and what the correction costs."""
    columns: Columns = {}
    for offset in filter(None, settings.offsets_db):
        columns[f"delivered at {offset_label(offset)}"] = _both("delivered_db", offset, signed=True)
    offset = settings.strongest_db
    columns["remix SDR"] = _both("remix_sdr", offset)
    if settings.quality:
        columns["quality"] = _both("quality", offset)
    columns["artefacts added"] = _median("compensation_cost_db", offset, signed=True)
    columns["1 dB short at"] = _reach("compensated_", offset)
    return _table(standings, columns)


def offset_table(standings: Sequence[Standing], settings: Settings, offset: float) -> Table:
    """Everything at one offset."""
    columns: Columns = {
        "remix SDR": _with_bounds("remix_sdr", offset),
        "SI-SDR": _median("remix_si_sdr", offset),
        "delivered": _with_bounds("delivered_db", offset),
        "artefacts": _with_bounds("artefacts_db", offset),
    }
    if settings.quality:
        columns["quality"] = _with_bounds("quality", offset)
        columns[METRICS[MATCHED].label] = _with_bounds(MATCHED, offset)
        columns["songs in reach"] = lambda s: _share(s.values("reachable", offset).values())
    if settings.hearing:
        columns["clarity change"] = _median("clarity_change_db", offset, signed=True)
        columns["punch change"] = _median("punch_change_db", offset, signed=True)
    return _table(standings, columns)


def stem_table(standings: Sequence[Standing], settings: Settings) -> Table:
    """BSS Eval and its relatives for the target, and SDR for the other stems."""
    columns: Columns = {"SDR": _with_bounds("sdr", None)}
    columns |= {metric.upper(): _median(metric) for metric in ("sir", "sar", "isr")}
    columns |= {"clip SDR": _median("clip_sdr"), "SI-SDR": _median("si_sdr")}
    if settings.quality:
        columns["quality"] = _with_bounds("quality", None)
    metrics = {
        m for s in standings for outcome in s.outcomes.values() for _, m, _ in outcome.scores
    }
    for stem in sorted(m.removesuffix("_isr") for m in metrics if m.endswith("_isr")):
        columns[f"{stem} SDR"] = _median(f"{stem}_sdr")
    return _table(standings, columns)


def figure(metric: str, value: float, *, signed: bool = False) -> str:
    """One value of a metric, for reading."""
    if metric.endswith("quality"):
        return OUT_OF_REACH if value == -math.inf else number(value, 2)
    if metric.endswith("artefacts_db") and value <= -EXACT_DB:
        return "none"
    return "exact" if value >= EXACT_DB else number(value, signed=signed)


def title_of(metric: Metric, offset_db: float) -> str:
    """A metric's name for the start of a sentence, with the offset if it has one."""
    at = f" at {offset_label(offset_db)} dB" if metric.by_offset else ""
    return metric.label[0].upper() + metric.label[1:] + at


def offset_label(offset_db: float) -> str:
    return f"{offset_db:+g}".replace("-", "−") if offset_db else "0"


def _table(standings: Sequence[Standing], columns: Columns) -> Table:
    places = {s.name: n for n, s in enumerate((s for s in standings if not s.is_yardstick), 1)}
    rows = [
        [f"{places[s.name]}. {s.name}" if s.name in places else f"({s.name})"]
        + [cell(s) for cell in columns.values()]
        for s in standings
    ]
    return Table(["separator", *columns], rows)


def _median(
    metric: str, offset: float | None = None, *, signed: bool = False
) -> Callable[[Standing], str]:
    return lambda standing: figure(metric, standing.median(metric, offset).value, signed=signed)


def _both(metric: str, offset: float, *, signed: bool = False) -> Callable[[Standing], str]:
    plain, corrected = (_median(p + metric, offset, signed=signed) for p in ("", "compensated_"))
    return lambda standing: f"{plain(standing)} → {corrected(standing)}"


def _with_bounds(metric: str, offset: float | None) -> Callable[[Standing], str]:
    def cell(standing: Standing) -> str:
        median = standing.median(metric, offset)
        middle, bounds = figure(metric, median.value), _bounds(metric, median)
        return middle if bounds == MISSING else f"{middle} ({bounds})"

    return cell


def _reach(prefix: str, offset: float) -> Callable[[Standing], str]:
    def cell(standing: Standing) -> str:
        value = standing.median(prefix + ("max_cut_db" if offset < 0 else "max_boost_db")).value
        return "past " * (abs(value) >= FURTHEST_DB) + number(value, signed=True)

    return cell


def _share(flags: Collection[float]) -> str:
    return f"{sum(flags):g} of {len(flags)}"


def _bounds(metric: str, interval: Interval) -> str:
    low, high = figure(metric, interval.low), figure(metric, interval.high)
    return MISSING if low == high else f"{low} to {high}"
