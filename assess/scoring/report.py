"""Scores as one self-contained HTML page."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from assess.destinations import check_report_path
from assess.report.text import clock
from assess.scoring import tables
from assess.scoring.checks.places import Place, worst
from assess.scoring.comparison import compare
from assess.scoring.envelopes import by_second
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
    notes: Sequence[str] = (),
) -> None:
    """Write a page on one score or several, each compared with ``original`` if there is one.

    With ``audio``, the songs are read again, and the page holds a few seconds for each finding.
    ``notes`` stand at its top, such as why an input is not among the scores.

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
    own = {note for score in scores for note in score.notes}
    only_name = PurePath(scores[0].input).name or scores[0].input
    page = render_page(
        "score.html",
        package="assess.scoring",
        title=only_name if len(scores) == 1 else f"{len(scores)} mixes",
        songs=[_song(score, original, limits or Limits(), audio) for score in scores],
        original=original,
        notes=[
            *dict.fromkeys(
                n for n in (*notes, *(original.notes if original else ())) if n not in own
            )
        ],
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

    masking, remarks = score.masking, tables.remarks(score, original)
    missed = missed_limits(score, replace(limits, strict=False), original=original)
    *players, both = _players(score, original, remarks) if audio else [""] * (len(remarks) + 1)
    return {
        "score": score,
        "remarks": zip(remarks, players, strict=True),
        "both": both,
        "no_findings": tables.no_findings(score, original, missed),
        "is_all_clear": tables.is_all_clear(score, original, missed),
        "overall": overall_reading(score, original) if original else None,
        "measures": measures_of(score),
        "standings": {key: standing(key, score) for key in measures_of(score)},
        "changes": compare(score, original) if original else {},
        "missed": missed,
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


def _players(score: Score, original: Score | None, remarks: Sequence[tables.Remark]) -> list[str]:
    """Give each finding its passage, and last, the one in which the two versions differ most."""
    from assess.report.players import players_html

    spans_s = [(each.finding.start_s, each.finding.end_s) for each in remarks]
    spans_s.append(_most_changed(score, original)[1:] if original else (0, 0))
    clips = score.recording.passages(spans_s)
    earlier = original.recording.passages(spans_s) if original else [None] * len(clips)
    checks = [*(each.finding.check if each.kind != "gone" else "" for each in remarks), ""]
    players: list[str] = []
    for check, (start_s, _), clip, before in zip(checks, spans_s, clips, earlier, strict=True):
        if clip is None or score.is_silent:
            players.append("")
            continue
        ears = to_ears(clip.samples, score.layout)
        versions = {f"Listen from {clock(start_s)}": Audio(ears, clip.rate_hz)}
        is_about_mono = check in ("polarity", "mono-loss")
        if is_about_mono:
            versions["The same in mono"] = Audio(to_mono(ears), clip.rate_hz)
        elif before is not None:
            versions["The original, equally loud"] = before
        players.append(players_html(versions, equal_loudness=not is_about_mono))
    return players


def _most_changed(score: Score, original: Score) -> Place:
    assert score.envelopes is not None and original.envelopes is not None
    after, before = (by_second(each.power) for each in (score.envelopes, original.envelopes))
    after, before = after[: len(before)], before[: len(after)]
    # A power of 0.3 is near to how loud a band sounds.
    after, before = ((each / (each.sum() + 1e-30)) ** 0.3 for each in (after, before))
    return worst(np.abs(after - before).sum(axis=1))
