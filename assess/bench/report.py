"""`report.html`: one page that needs no other file."""

import base64
import math
from collections.abc import Callable, Mapping

from assess.bench import charts, tables
from assess.bench.metrics import MATCHED
from assess.bench.ranking import Standing
from assess.bench.results import Benchmark
from assess.bench.settings import Settings
from assess.bench.trial import TRUE_REMIX
from assess.report import render_page
from assess.report.text import Table, number
from assess.statistics import median_interval

Excerpts = Callable[[str], Mapping[str, bytes]]
"""A song's name in; an MP3 for each system and for the true remix out."""


def render_report(result: Benchmark, excerpts: Excerpts) -> str:
    standings, settings = result.standings, result.settings
    ranked = [standing for standing in standings if not standing.is_yardstick]
    offset = settings.strongest_db
    return render_page(
        "bench.html",
        package="assess.bench",
        title="Separators, ranked for remixing",
        result=result,
        settings=settings,
        offset=tables.offset_label(offset),
        confidence=min((s.median("remix_sdr", offset).confidence for s in standings), default=0),
        tiles=_tiles(ranked, settings),
        verdict=_verdict(ranked, settings),
        ranked_by=tables.title_of(settings.ranking_metric, offset),
        basis=tables.basis(result),
        warning=_lag_warning(result),
        ranking=tables.ranking_table(standings, settings),
        compensation=tables.compensation_table(standings, settings),
        stems=tables.stem_table(standings, settings),
        offsets={
            tables.offset_label(each): tables.offset_table(standings, settings, each)
            for each in settings.offsets_db
        },
        by_song=_by_song(result),
        quality_chart=standings and settings.quality and charts.quality_chart(standings, settings),
        ranking_chart=standings and charts.ranking_chart(standings, settings),
        delivery_chart=standings and charts.delivery_chart(standings, settings),
        trade_off_chart=standings and charts.trade_off_chart(standings, settings),
        listening=_listening(result, excerpts),
    )


def _tiles(ranked: list[Standing], settings: Settings) -> list[tuple[str, str, str]]:
    """The best by closeness, by level and by sound, which need not be the same."""
    if len(ranked) < 2:
        return []
    offset = settings.strongest_db

    def best(metric: str, sign: int = 1) -> tuple[str, float]:
        medians = [(s.name, s.median(metric, offset).value) for s in ranked]
        return max(medians, key=lambda m: -math.inf if math.isnan(m[1]) else sign * m[1])

    truest = min(ranked, key=lambda s: s.level_error_db(offset).value)
    (closest, sdr), (cleanest, quality) = best("remix_sdr"), best(MATCHED)
    sound = "Best sound at equal boost", cleanest, f"quality {number(quality, 2)}"
    if not math.isfinite(quality):
        cleanest, artefacts = best("artefacts_db", -1)
        sound = "Fewest artefacts", cleanest, f"{number(artefacts)} dB against the music"
    return [
        sound,
        ("Truest level", truest.name, f"{number(truest.level_error_db(offset).value)} dB off"),
        ("Closest to the true remix", closest, f"remix SDR {number(sdr)} dB"),
    ]


def _verdict(ranked: list[Standing], settings: Settings) -> str:
    if len(ranked) < 2:
        return ""
    metric, (first, second) = settings.ranking_metric, ranked[:2]
    ours, theirs = (standing.merits(metric, settings.strongest_db) for standing in (first, second))
    gap = median_interval([ours[song] - theirs[song] for song in ours if song in theirs])
    if not all(map(math.isfinite, gap)):
        return ""
    is_clear = gap.confidence >= 0.95 and gap.low > 0
    digits, unit = (1, " dB") if metric.is_in_db else (2, "")
    value, low, high = (number(each, digits, signed=True) for each in gap[:3])
    return (
        f"Song by song, {first.name} leads {second.name} by {value}{unit} "
        f"({gap.confidence:.0%} interval {low} to {high}): "
        + ("a clear lead." if is_clear else "these songs do not settle which is better.")
    )


def _lag_warning(result: Benchmark) -> str:
    late = [s.name for s in result.standings if any(s.values("lag_samples").values())]
    if not late or result.settings.align:
        return ""
    return f"Estimates of {', '.join(late)} are late or early; --align corrects that."


def _by_song(result: Benchmark) -> Table:
    ranked_by = result.settings.ranking_metric
    shown = ranked_by.at(result.settings.strongest_db), ranked_by.name
    names = [standing.name for standing in result.standings]
    cells = {
        (song, system): tables.figure(metric, value)
        for song, system, at, metric, value in result.rows()
        if (at, metric) == shown
    }
    songs = dict.fromkeys(song for song, _ in cells)
    rows = [[song, *(cells.get((song, name), number(None)) for name in names)] for song in songs]
    return Table(["song", *names], rows)


def _listening(result: Benchmark, excerpts: Excerpts) -> list[tuple[str, str, dict[str, str]]]:
    """The hardest song, the middle one and the easiest; more would make the page too heavy."""
    offset = result.settings.strongest_db
    scores = [s.values("remix_sdr", offset) for s in result.standings if not s.is_yardstick]
    songs = sorted(
        dict.fromkeys(song for each in scores for song in each),
        key=lambda song: median_interval([each[song] for each in scores if song in each]).value,
    )
    picks = (
        {songs[len(songs) // 2]: "typical", songs[-1]: "easiest", songs[0]: "hardest"}
        if songs
        else {}
    )
    order = [TRUE_REMIX, *(standing.name for standing in result.standings)]
    listening = []
    for song, kind in picks.items():
        if found := excerpts(song):
            players = {
                name: base64.b64encode(found[name]).decode() for name in order if name in found
            }
            listening.append((song, kind if len(songs) > 1 else "", players))
    return listening
