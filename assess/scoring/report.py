"""Scores as one self-contained HTML page."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from assess.destinations import check_report_path
from assess.scoring import tables
from assess.scoring.comparison import compare, verdict
from assess.scoring.measures import measures_of
from assess.scoring.release_limits import Limits, missed_limits
from assess.scoring.results import Score
from assess.scoring.tracks import OCTAVES_HZ
from remixer.core.errors import UsageError
from remixer.io.atomic import StrPath
from remixer.io.text import write_text


def write_report(
    path: StrPath,
    scores: Score | Sequence[Score],
    *,
    original: Score | None = None,
    limits: Limits | None = None,
) -> None:
    """Write a page on one score or several, each compared with ``original`` if there is one.

    Raises:
        OutputError: The page cannot be written, or would replace one of the inputs.
        UsageError: There are no scores, or the page is named like an audio file.
    """
    from assess.report.page import render_page  # Late, like the charts: both are slow to import.

    scores = [scores] if isinstance(scores, Score) else list(scores)
    if not scores:
        raise UsageError("a report needs at least one score")
    read = [*scores, original] if original else scores
    check_report_path(path, [file for score in read for file in score.files])
    only_name = PurePath(scores[0].input).name or scores[0].input
    page = render_page(
        "score.html",
        package="assess.scoring",
        title=only_name if len(scores) == 1 else f"{len(scores)} mixes",
        songs=[_song(score, original, limits or Limits()) for score in scores],
        original=original,
        octaves_hz=OCTAVES_HZ,
        estimates=tables.ESTIMATES,
        band=tables.band,
        verdict=verdict,
        with_unit=tables.with_unit,
    )
    write_text(path, page)


def _song(score: Score, original: Score | None, limits: Limits) -> dict[str, Any]:
    from assess.scoring import charts

    masking = score.masking
    return {
        "score": score,
        "measures": measures_of(score),
        "changes": compare(score, original) if original else {},
        "missed": missed_limits(score, limits, original=original),
        "passages": tables.passages_table(score),
        "tracks": tables.tracks_table(score, original),
        "clarity_chart": charts.clarity_chart(score, original),
        "punch_chart": charts.punch_chart(score, original),
        "loudness_chart": charts.loudness_chart(score, original),
        "audibility_chart": masking and charts.audibility_chart(masking, score.duration_s),
    }
