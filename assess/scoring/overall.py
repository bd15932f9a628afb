"""One reading of a whole comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from assess.report.text import number
from assess.scoring.changes import Change, largest_tone_change
from assess.scoring.comparison import judged
from assess.scoring.differences import Difference, voice_move_db
from assess.scoring.faults import OF_LEVEL, Faults, FindingChange
from assess.scoring.measures import standing
from assess.scoring.results import Score

_FAULTS = {
    "polarity": "inverted polarity",
    "mono-loss": "a loss in mono",
    "silent-channel": "a silent channel",
    "dc-offset": "a DC offset",
    "clipping": "clipping",
    "dropout": "a dropout",
    "true-peak": "too high a true peak",
    "loudness": "a loudness off target",
    "tone": "an unusual tone",
    "harshness": "harshness",
    "sibilance": "sibilance",
    "voice": "a buried voice",
}
_STATUSES = {
    "new": "it now has {}",
    "gone": "it no longer has {}",
    "worse": "{} is more of a problem",
    "milder": "{} is less of a problem",
}
# How each figure's verdict is put: better, then worse.
_FIGURES = {
    "voice_mur_percent": ("the voice is easier to hear", "the voice is harder to hear"),
    "mur_percent": ("tracks are more audible on average", "tracks are less audible on average"),
    "masking_score_db": ("it is clearer", "it is less clear"),
    "objective": ("there is less masking", "there is more masking"),
}
# The band always gains what the voice loses, which is no excuse for losing this much of it.
_LEAST_OF_VOICE_KEPT = 2 / 3
_TOO_LOUD_LU = 5.0  # Over the usual range of the voice.
# No other change to the sound can hide these in the original, so they count whatever else changed.
_PLAIN = ("polarity", "silent-channel", "dc-offset", "dropout")
_BESIDE_A_PROBLEM = 2.5  # The size of another change that a new problem still outweighs.
# Sizes, on the scale of `Difference.size`, which decide what is said first.
_FINDING_SIZES = {"problem": 9.0, "notice": 3.0}
_VOICE_STEP_DB, _LOUDNESS_STEP_LU, _TONE_STEP_DB = 1.5, 3.0, 2.0
_DECIDING_NOISES = 2.0  # A figure that moved less is mentioned, and decides nothing.
_MOST_OTHERS = 3


@dataclass(frozen=True)
class Reading:
    """A verdict on the new version, and a text that gives the largest change and the reasons.

    The verdict is ``better``, ``worse``, ``mixed``, ``different`` (in ways that no figure can
    judge) or ``same`` (no change beyond the noise).
    """

    verdict: str
    text: str


class _Point(NamedTuple):
    size: float
    text: str
    side: str | None = None


def overall_reading(new: Score, original: Score) -> Reading:
    """Weigh the findings gained and lost with the figures' verdicts. Nothing worse is left out."""
    faults = Faults(new, original)
    changes = judged(new, original, faults)
    points = [
        *(_of_finding(change, faults) for change in faults.changes if change.status in _STATUSES),
        *map(_of_difference, faults.differences),
        *_of_figures(changes, new, original),
        *_of_levels(changes, new, original, faults),
    ]
    points = sorted(dict.fromkeys(points), key=lambda point: -point.size)
    if not points and all(each.change is None or each.is_noise for each in changes.values()):
        return Reading("same", "Overall the same: no figure moved by more than its noise.")
    sides = {point.side for point in points if point.side}
    sure = {side for side in sides if _is_borne_out(side, faults)}
    # What got worse always counts. A gain that damage could account for does not.
    is_mended = any(each.finding.check in _PLAIN for each in faults.better)
    if len(sides) == 2 and (sure != {"worse"} or is_mended):
        verdict = "mixed"
    else:
        verdict = sure.pop() if sure else "different"
    return Reading(verdict, _text(verdict, points))


def _is_borne_out(verdict: str, faults: Faults) -> bool:
    """Whether nothing else changed that could be the real story."""
    size, _ = faults.unexplained(verdict)
    if verdict == "better":
        return size < 1 and not _is_doubted("better", faults)
    problems = {each.finding.check for each in faults.worse if each.finding.severity == "problem"}
    is_lost = any(each.verdict == "worse" and each.kind != "noise" for each in faults.differences)
    if is_lost or problems.intersection(_PLAIN):
        return True
    most = _BESIDE_A_PROBLEM if problems - {*OF_LEVEL, "voice"} else 1
    return size < most and not _is_doubted("worse", faults)


def _is_doubted(verdict: str, faults: Faults) -> bool:
    """Whether an unsure finding speaks against a verdict that no sure one of the sound upholds."""
    upheld = faults.better if verdict == "better" else faults.worse
    against = ("new", "worse") if verdict == "better" else ("gone", "milder")
    return all(each.finding.check in OF_LEVEL for each in upheld) and any(
        each.status in against and not each.is_sure and each.finding.check not in OF_LEVEL
        for each in faults.changes
    )


def _of_difference(difference: Difference) -> _Point:
    # Most faults change these too, and their own names say more.
    is_a_symptom = difference.kind in ("dynamics", "moments", "intrusion")
    most = _FINDING_SIZES["notice"] - 0.1 if is_a_symptom else difference.size
    return _Point(min(difference.size, most), difference.text, difference.verdict)


def _of_finding(change: FindingChange, faults: Faults) -> _Point:
    finding, side = change.finding, "worse" if change.status in ("new", "worse") else "better"
    text = _STATUSES[change.status].format(_FAULTS[finding.check])
    if not change.is_sure:
        return _Point(0, f"{text}, though that may be no real change")
    opposite = faults.better if side == "worse" else faults.worse
    is_opposed = any(each.finding.check not in OF_LEVEL for each in opposite) or any(
        each.verdict not in (None, side) for each in faults.differences
    )
    if finding.check not in OF_LEVEL:
        return _Point(_FINDING_SIZES[finding.severity], text, side)
    # A fader mends these, so they make up for no damage, and a mere notice spoils no repair.
    is_moot = is_opposed and (side == "better" or finding.severity == "notice")
    return _Point(_FINDING_SIZES[finding.severity] / 6, text, None if is_moot else side)


def _of_figures(changes: dict[str, Change], new: Score, original: Score) -> Iterator[_Point]:
    decided = {"worse": _lost_the_voice(new, original), "better": _lost_the_voice(original, new)}
    is_supported = False
    for key, (better, worse) in _FIGURES.items():
        if (change := changes.get(key)) and (verdict := change.verdict):
            counts = not decided["better" if verdict == "worse" else "worse"]
            counts &= abs(change.change or 0) >= _DECIDING_NOISES * (change.noise or 0)
            # The objective, which comes last, falls for any sound added to a track's empty bands.
            counts &= key != "objective" or is_supported
            is_supported |= counts
            yield _Point(0.5, better if verdict == "better" else worse, verdict if counts else None)


def _lost_the_voice(one: Score, other: Score) -> bool:
    level = standing("voice_against_band_lu", one)
    if one.voice_mur_percent is None or level is None or level.percentile > 50:
        return False
    return one.voice_mur_percent < _LEAST_OF_VOICE_KEPT * (other.voice_mur_percent or 0)


def _of_levels(
    changes: dict[str, Change], new: Score, original: Score, faults: Faults
) -> Iterator[_Point]:
    """The voice's level, the loudness, and a change of tone too small to be a `Difference`."""
    if moved_db := voice_move_db(new, original):
        way = "up" if moved_db > 0 else "down"
        text = f"the voice is {abs(moved_db):.1f} dB {way} against the band"
        yield _Point(abs(moved_db) / _VOICE_STEP_DB, text)
        louder = new if moved_db > 0 else original
        usual, level_lu = standing("voice_against_band_lu", louder), louder.voice_against_band_lu
        if usual and level_lu and level_lu > usual.usual_high + _TOO_LOUD_LU:
            far = f"{number(level_lu, 0)} LU over the band, far more than in real mixes"
            if not faults.differences and moved_db > 0:
                yield _Point(1, f"the voice is {far}", "worse")
            elif not faults.differences:
                yield _Point(1, f"the voice was {far}", "better")
    if (loudness := changes["integrated_lufs"]).change and not loudness.is_noise:
        way = "louder" if loudness.change > 0 else "quieter"
        size = abs(loudness.change) / _LOUDNESS_STEP_LU
        yield _Point(size, f"it is {abs(loudness.change):.1f} LU {way}")
    size_db, text = largest_tone_change(new, original)
    is_told = any(each.kind == "length" or each.text == text for each in faults.differences)
    if text and not moved_db and not is_told:
        yield _Point(size_db / _TONE_STEP_DB, text)


def _text(verdict: str, points: Sequence[_Point]) -> str:
    start = (
        "Overall different, for your ears to judge"
        if verdict == "different"
        else f"Overall {verdict}"
    )
    if not points:
        return f"{start}."
    opposite = {"better": "worse", "worse": "better"}.get(verdict, "")
    lead = next(point for point in points if point.side != opposite)
    sentences = [f"{start}: {lead.text}"]
    for heading, side in (("Against it", "worse"), ("For it", "better"), ("Also", None)):
        texts = [*dict.fromkeys(p.text for p in points if p.side == side and p.text != lead.text)]
        if texts:
            sentences.append(f"{heading}: {'; '.join(texts if side else texts[:_MOST_OTHERS])}")
    return ". ".join(sentences) + "."
