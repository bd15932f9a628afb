"""`report.html`: one page that needs no other file."""

import base64
from collections.abc import Callable, Mapping

from markupsafe import Markup

from assess.bench import charts, tables
from assess.bench.ranking import are_comparable
from assess.bench.results import Benchmark
from assess.bench.trial import TRUE_REMIX
from assess.report import render_page
from assess.report.player_script import SCRIPT
from assess.report.text import Table, number
from assess.statistics import median_interval

Excerpts = Callable[[Benchmark, str], Mapping[str, bytes]]
"""One target's results and a song's name in; an MP3 for each system and the true remix out."""

_MOST_PAIRS = 200


def render_report(result: Benchmark, excerpts: Excerpts) -> str:
    return render_page(
        "bench.html",
        package="assess.bench",
        title="Separators, ranked for remixing",
        run=result,
        player_script=Markup(SCRIPT),
        settings=result.settings,
        offset=tables.offset_label(result.settings.strongest_db),
        offsets=list(map(tables.offset_label, result.settings.offsets_db)),
        ranked_by=tables.title_of(result.settings.ranking_metric, result.settings.strongest_db),
        parts=[_part(each, excerpts) for each in result.by_target.values() if each.standings],
    )


def _part(result: Benchmark, excerpts: Excerpts) -> dict[str, object]:
    """All that is shown of one target."""
    standings, settings = result.standings, result.settings
    metric = settings.ranking_metric
    medians = [s.median(metric.name, metric.at(settings.strongest_db)) for s in standings]
    coverages = sorted(median.confidence for median in medians if median.confidence)
    part = {
        "result": result,
        "target": settings.target,
        "coverage": " to ".join(f"{c:.0%}" for c in dict.fromkeys(coverages[:1] + coverages[-1:])),
        "ranking": tables.ranking_table(standings, settings),
        "pairs": tables.comparison_table(result.comparisons[:_MOST_PAIRS], settings),
        "compensation": tables.compensation_table(standings, settings),
        "medians": tables.stem_table(standings, settings),
        "means": tables.stem_table(standings, settings, means=True),
        "other_stems": tables.other_stems_table(standings),
        "by_offset": [tables.offset_table(standings, settings, db) for db in settings.offsets_db],
        "by_song": _by_song(result),
        "listening": _listening(result, excerpts),
    }
    if not are_comparable(standings):  # A chart would invite the comparison that is not there.
        return part | {"charts": {}}
    drawn = {
        "ranking": charts.ranking_chart(standings, settings),
        "quality": settings.quality and charts.quality_chart(standings, settings),
        "delivery": charts.delivery_chart(standings, settings),
        "trade_off": charts.trade_off_chart(standings, settings),
    }
    return part | {"charts": drawn}


def _by_song(result: Benchmark) -> Table:
    ranked_by = result.settings.ranking_metric
    shown = ranked_by.at(result.settings.strongest_db), ranked_by.name
    names = [standing.name for standing in result.standings]
    cells = {
        (song, system): tables.figure(metric, value)
        for song, system, at, metric, value, *_ in result.rows()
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
        if found := excerpts(result, song):
            players = {
                name: base64.b64encode(found[name]).decode() for name in order if name in found
            }
            listening.append((song, kind if len(songs) > 1 else "", players))
    return listening
