"""A ranking as tables of text, for the terminal and the report alike."""

from collections.abc import Callable, Sequence

from assess.bench.balance import EXACT_DB, FURTHEST_DB
from assess.bench.ranking import Standing
from assess.bench.results import Benchmark
from assess.bench.settings import Settings
from assess.report.text import MISSING, Table, number
from assess.statistics import Interval

Columns = dict[str, Callable[[Standing], str]]


def basis(result: Benchmark) -> str:
    """Which songs the ranking rests on."""
    count, total = len(result.songs), len({song for song, _ in result.outcomes})
    if count == total:
        return f"{count} song{'s' * (count != 1)}"
    if count:
        return f"the {count} of {total} songs that every separator has scores for"
    return "each separator's own songs, as no song has scores for all: do not compare them"


def ranking_table(standings: Sequence[Standing], settings: Settings) -> Table:
    """The headline: how close, how loud and how clean the remix is at the strongest offset."""
    offset = settings.strongest_db
    columns: Columns = {
        "remix SDR": lambda s: _decibels(s.median("remix_sdr", offset).value),
        "interval": lambda s: _bounds(s.median("remix_sdr", offset)),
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
    if settings.hearing:
        columns["clarity change"] = _median("clarity_change_db", offset, signed=True)
        columns["punch change"] = _median("punch_change_db", offset, signed=True)
    return _table(standings, columns)


def stem_table(standings: Sequence[Standing]) -> Table:
    """BSS Eval and its relatives for the target, and SDR for the other stems."""
    columns: Columns = {"SDR": _with_bounds("sdr", None)}
    columns |= {metric.upper(): _median(metric) for metric in ("sir", "sar", "isr")}
    columns |= {"clip SDR": _median("clip_sdr"), "SI-SDR": _median("si_sdr")}
    metrics = {
        m for s in standings for outcome in s.outcomes.values() for _, m, _ in outcome.scores
    }
    for stem in sorted(m.removesuffix("_isr") for m in metrics if m.endswith("_isr")):
        columns[f"{stem} SDR"] = _median(f"{stem}_sdr")
    return _table(standings, columns)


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
    def cell(standing: Standing) -> str:
        value = standing.median(metric, offset).value
        if metric.endswith("artefacts_db") and value <= -EXACT_DB:
            return "none"
        return _decibels(value, signed=signed)

    return cell


def _both(metric: str, offset: float, *, signed: bool = False) -> Callable[[Standing], str]:
    plain, corrected = (_median(p + metric, offset, signed=signed) for p in ("", "compensated_"))
    return lambda standing: f"{plain(standing)} → {corrected(standing)}"


def _with_bounds(metric: str, offset: float | None) -> Callable[[Standing], str]:
    def cell(standing: Standing) -> str:
        middle, bounds = _median(metric, offset)(standing), _bounds(standing.median(metric, offset))
        return middle if bounds == MISSING else f"{middle} ({bounds})"

    return cell


def _reach(prefix: str, offset: float) -> Callable[[Standing], str]:
    def cell(standing: Standing) -> str:
        value = standing.median(prefix + ("max_cut_db" if offset < 0 else "max_boost_db")).value
        return "past " * (abs(value) >= FURTHEST_DB) + number(value, signed=True)

    return cell


def _decibels(value: float, *, signed: bool = False) -> str:
    return "exact" if value >= EXACT_DB else number(value, signed=signed)


def _bounds(interval: Interval) -> str:
    low, high = _decibels(interval.low), _decibels(interval.high)
    return MISSING if low == high else f"{low} to {high}"
