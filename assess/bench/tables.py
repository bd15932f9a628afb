"""A ranking as tables of text, for the terminal and the report alike."""

import math
from collections.abc import Callable, Collection, Sequence

from assess.bench.balance import EXACT_DB, FURTHEST_DB
from assess.bench.comparisons import Comparison
from assess.bench.metrics import FIDELITY, MATCHED, METRICS, Metric
from assess.bench.ranking import Standing, are_comparable
from assess.bench.settings import Settings
from assess.report.text import MISSING, Table, number
from assess.statistics import Interval

Columns = dict[str, Callable[[Standing], str]]

OUT_OF_REACH = "out of reach"

_OF_THE_STEM = FIDELITY, "sdr", "sir", "sar", "isr", "clip_sdr", "si_sdr", "bleedless", "fullness"


def ranking_table(standings: Sequence[Standing], settings: Settings) -> Table:
    """The headline: the ranking's metric, BSS Eval, and how good and loud the remix is."""
    offset, ranked_by = settings.strongest_db, settings.ranking_metric
    ranked = ranked_by.name, ranked_by.at(offset)
    columns: Columns = {
        ranked_by.label: _median(*ranked),
        "interval": lambda s: _bounds(ranked_by.name, s.median(*ranked)),
        "mean": _mean(*ranked),
    }
    columns |= {METRICS[name].label: _median(name) for name in (FIDELITY, "sdr", "sir", "sar")}
    if settings.quality:
        columns[METRICS[MATCHED].label] = _median(MATCHED, offset)
    columns["delivered"] = _median("delivered_db", offset, signed=True)
    columns["artefacts"] = _median("artefacts_db", offset)
    if any(standing.speed > 0 for standing in standings):
        columns["× real time"] = lambda s: number(s.speed, 0 if s.speed >= 10 else 1)
    return _table(standings, columns)


def comparison_table(comparisons: Sequence[Comparison], settings: Settings) -> Table:
    """The paired tests."""
    metric = settings.ranking_metric

    def bounds(lead: Interval) -> str:
        low, high = lead_figure(metric, lead.low), lead_figure(metric, lead.high)
        return f"{low} to {high} ({lead.confidence:.0%})" if lead.confidence else MISSING

    rows = [
        [
            *(pair.first, pair.second, pair.winner or "not settled"),
            *(f"{pair.wins} : {pair.losses}", lead_figure(metric, pair.lead.value)),
            *(bounds(pair.lead), p_figure(pair.p), p_figure(pair.p_holm)),
        ]
        for pair in comparisons
    ]
    headings = ["first", "second", "better", "songs won", "lead", "interval", "p", "corrected p"]
    return Table(headings, rows, text_columns=3)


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
    plain, corrected = _reach("", offset), _reach("compensated_", offset)
    columns["1 dB short at"] = lambda s: f"{plain(s)} → {corrected(s)}"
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


def stem_table(standings: Sequence[Standing], settings: Settings, *, means: bool = False) -> Table:
    """The median or the mean of each measure of the target."""
    average = _mean if means else _median
    columns: Columns = {METRICS[name].label: average(name) for name in _OF_THE_STEM}
    if settings.quality:
        columns["quality"] = average("quality")
    return _table(standings, columns)


def other_stems_table(standings: Sequence[Standing]) -> Table:
    """The median and the mean SDR of whatever else was estimated."""

    def both(metric: str) -> Callable[[Standing], str]:
        return lambda standing: f"{_median(metric)(standing)} / {_mean(metric)(standing)}"

    metrics = {
        m for s in standings for outcome in s.outcomes.values() for _, m, _ in outcome.scores
    }
    stems = sorted(m.removesuffix("_isr") for m in metrics if m.endswith("_isr"))
    return _table(standings, {stem: both(f"{stem}_sdr") for stem in stems})


def figure(metric: str, value: float, *, signed: bool = False, digits: int = 1) -> str:
    """One value of a metric, for reading."""
    if metric.endswith("quality"):
        return OUT_OF_REACH if value == -math.inf else number(value, 2)
    if metric.endswith("artefacts_db") and value <= -EXACT_DB:
        return "none"
    is_exact = value >= EXACT_DB and (metric not in METRICS or METRICS[metric].is_in_db)
    return "exact" if is_exact else number(value, digits, signed=signed)


def lead_figure(metric: Metric, value: float) -> str:
    """A difference, with the digits that show its sign. A song out of reach makes it infinite."""
    if math.isinf(value):
        return "+∞" if value > 0 else "−∞"
    least = 2 if metric.needs == "quality" else 1
    digits = next((digits for digits in range(least, 6) if round(value, digits)), least)
    return number(value, digits, signed=True)


def p_figure(p: float, equals: str = "") -> str:
    """Rounded down, so that none under a threshold reads as that threshold."""
    return "< 0.001" if p < 0.001 else equals + number(math.floor(1000 * p + 1e-9) / 1000, 3)


def title_of(metric: Metric, offset_db: float, *, capital: bool = True) -> str:
    """A metric's name, with the offset if it has one."""
    title = metric.label + f" at {offset_label(offset_db)} dB" * metric.by_offset
    return title[0].upper() + title[1:] if capital else title


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def offset_label(offset_db: float) -> str:
    return f"{offset_db:+g}".replace("-", "−") if offset_db else "0"


def _table(standings: Sequence[Standing], columns: Columns) -> Table:
    names = {s.name: f"({s.name})" if s.is_yardstick else s.name for s in standings}
    if are_comparable(standings):
        ranked = (standing.name for standing in standings if not standing.is_yardstick)
        names |= {name: f"{place}. {name}" for place, name in enumerate(ranked, 1)}
    rows = [[names[s.name], *(cell(s) for cell in columns.values())] for s in standings]
    return Table(["separator", *columns], rows)


def _median(
    metric: str, offset: float | None = None, *, signed: bool = False
) -> Callable[[Standing], str]:
    return lambda standing: figure(metric, standing.median(metric, offset).value, signed=signed)


def _mean(metric: str, offset: float | None = None) -> Callable[[Standing], str]:
    return lambda standing: figure(metric, standing.mean(metric, offset).value)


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
