"""Scores as one self-contained HTML page."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from assess.destinations import check_report_path
from assess.report.text import clock
from assess.scoring import tables
from assess.scoring.comparison import compare
from assess.scoring.measures import measures_of, standing
from assess.scoring.overall import overall_reading
from assess.scoring.release_limits import Limits, missed_limits
from assess.scoring.results import Score
from assess.scoring.tracks import OCTAVES_HZ
from remixer.core.audio import Audio, to_mono
from remixer.core.errors import UsageError
from remixer.dsp.downmix import to_ears
from remixer.io.atomic import StrPath
from remixer.io.guard import guarded
from remixer.io.text import write_text


@guarded()
def write_report(
    path: StrPath,
    scores: Score | Sequence[Score],
    *,
    original: Score | None = None,
    limits: Limits | None = None,
    audio: bool = True,
) -> None:
    """Write a page on one score or several, each compared with ``original`` if there is one.

    With ``audio``, the songs are read again, and the page holds a few seconds for each finding.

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
        songs=[_song(score, original, limits or Limits(), audio) for score in scores],
        original=original,
        octaves_hz=OCTAVES_HZ,
        estimates=tables.ESTIMATES,
        band=tables.band,
        step=tables.step,
        among=tables.among,
        with_unit=tables.with_unit,
    )
    write_text(path, page)


def _song(score: Score, original: Score | None, limits: Limits, audio: bool) -> dict[str, Any]:
    from assess.scoring import charts

    masking = score.masking
    return {
        "score": score,
        "players": _players(score, original) if audio else [""] * len(score.findings),
        "all_clear": tables.all_clear(score),
        "overall": overall_reading(score, original) if original else None,
        "measures": measures_of(score),
        "standings": {key: standing(key, score) for key in measures_of(score)},
        "changes": compare(score, original) if original else {},
        "missed": missed_limits(score, replace(limits, strict=False), original=original),
        "passages": tables.passages_table(score),
        "tracks": tables.tracks_table(score, original),
        "tone": tables.tone_table(score, original),
        "tone_chart": charts.tone_chart(score, original),
        "buried_singing": tables.buried_singing(score, original),
        "voice_chart": charts.voice_chart(score, original),
        "clarity_chart": charts.clarity_chart(score, original),
        "punch_chart": charts.punch_chart(score, original),
        "loudness_chart": charts.loudness_chart(score, original),
        "audibility_chart": masking and charts.audibility_chart(masking, score.duration_s),
    }


def _players(score: Score, original: Score | None) -> list[str]:
    """Give each finding its passage, beside the original's or the same in mono."""
    from assess.report.players import players_html

    spans_s = [(finding.start_s, finding.end_s) for finding in score.findings]
    clips = score.recording.passages(spans_s)
    earlier = original.recording.passages(spans_s) if original else [None] * len(clips)
    players: list[str] = []
    for finding, clip, before in zip(score.findings, clips, earlier, strict=True):
        if clip is None or score.is_silent:
            players.append("")
            continue
        ears = to_ears(clip.samples, score.layout)
        versions = {f"Listen from {clock(finding.start_s)}": Audio(ears, clip.rate_hz)}
        is_about_mono = finding.check in ("polarity", "mono-loss")
        if is_about_mono:
            versions["The same in mono"] = Audio(to_mono(ears), clip.rate_hz)
        elif before is not None:
            versions["The original, equally loud"] = before
        players.append(players_html(versions, equal_loudness=not is_about_mono))
    return players
