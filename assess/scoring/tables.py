"""A score as tables of text, for the terminal and the report alike."""

from collections.abc import Sequence
from typing import NamedTuple

from assess.report.text import MISSING, Table, clock, hertz_range, number
from assess.scoring.burial import LOW_LU
from assess.scoring.changes import Change, tone_changes, track_changes
from assess.scoring.comparison import compare
from assess.scoring.faults import Faults
from assess.scoring.measurements import Finding, Passage
from assess.scoring.measures import Measure, measures_of, standing
from assess.scoring.overall import overall_reading
from assess.scoring.real_mixes import Standing
from assess.scoring.results import Score
from assess.scoring.tone import tone_bands
from assess.scoring.tracks import Masker, TrackMasking

ESTIMATES = "The stems are a separator's estimates, so audibility and masking are estimates too."


_MARKS = {
    "new": "new",
    "worse": "worse",
    "milder": "milder",
    "same": "the same",
    "unchecked": "not compared",
}


class Remark(NamedTuple):
    """A finding as it is shown. `kind` is its severity, or ``gone``."""

    kind: str
    heading: str
    finding: Finding


def remarks(score: Score, original: Score | None) -> list[Remark]:
    """List the findings; with an original, each is marked, and those that are gone follow."""
    if original is None:
        return [Remark(f.severity, f.severity.capitalize(), f) for f in score.findings]
    return [
        Remark("gone", "Gone (the original's)", found)
        if status == "gone"
        else Remark(found.severity, f"{found.severity.capitalize()} ({_MARKS[status]})", found)
        for found, status in ((c.finding, c.status) for c in Faults(score, original).changes)
    ]


def is_all_clear(score: Score, original: Score | None, missed: Sequence[str]) -> bool:
    """Whether nothing at all speaks against a mix."""
    verdict = overall_reading(score, original).verdict if original else None
    return not (score.findings or missed or verdict in ("worse", "mixed"))


def no_findings(score: Score, original: Score | None, missed: Sequence[str]) -> str:
    """Say that nothing was found, and what was not looked for."""
    start = "No problems found."
    if not is_all_clear(score, original, missed):
        start = "The checks find nothing, but a limit is missed."
        start = start if missed else "Taken alone, it passes the checks."
    target = f" It meets the {score.preset} target." if score.preset else ""
    unchecked = "" if score.masking else " (The voice is checked with stems, or --separate.)"
    return f"{start}{target}{unchecked}"


def buried_singing(score: Score, original: Score | None) -> str:
    """Say how much of the singing is buried; nothing if none was found."""
    if (percent := score.buried_singing_percent) is None:
        return ""
    before = original.buried_singing_percent if original else None
    compared = "" if before is None else f"; in the original, {before:.0f}%"
    return f"{percent:.0f}% of the singing is buried, over {-LOW_LU:g} LU under the band{compared}."


def summary_table(score: Score, original: Score | None) -> Table:
    """List the headline figures, where they stand, and with an original, how each changed."""
    changes = compare(score, original) if original else {}
    rows = []
    for key, measure in measures_of(score).items():
        value = measure.read(score)
        meaning = measure.meaning if value is not None else f"undefined: {measure.why_not(score)}"
        estimated = measure.needs_tracks and score.masking and score.masking.estimated
        label = f"{measure.label} (estimate)" if estimated else measure.label
        row = [label, with_unit(value, measure.digits, measure.unit)]
        if change := changes.get(key):
            row += [with_unit(change.original, measure.digits, measure.unit), step(measure, change)]
            meaning = f"not compared: {change.reason}" if change.reason else meaning
            meaning += f"; no verdict: {change.withheld}" if change.withheld else ""
        rows.append([*row, among(standing(key, score), measure.digits - 1), meaning])
    compared = ["New", "Original", "Change"] if original else ["Value"]
    headings = ["Measure", *compared, "Among real mixes", "How to read it"]
    return Table(headings, rows, len(headings))


def tone_table(score: Score, original: Score | None) -> Table:
    """List each octave's level over a typical release's, and with an original, its change."""
    bands, changes = tone_bands(score), tone_changes(score, original) if original else []
    digits = int(bool(changes))
    rows = [
        ["Against released songs", *(number(b.difference_db, digits, signed=True) for b in bands)],
        ["Among real mixes", *(b.standing.word for b in bands)],
    ]
    if changes:
        before_db = original_tone_db(score, original)
        rows.append(["The original, level-matched", *(number(db, signed=True) for db in before_db)])
        steps = ("same" if c.is_noise else number(c.change_db, signed=True) for c in changes)
        rows.append(["Change from the original", *steps])
    names = [
        "–".join(f"{hz / 1000:g}k" if hz > 999 else str(hz) for hz in (b.low_hz, b.high_hz))
        for b in bands
    ]
    return Table(["Tone in dB, by Hz", *names], rows if bands else [])


def original_tone_db(score: Score, original: Score | None) -> list[float]:
    """Give the original's octaves on the new version's scale, so that the gap is the change."""
    changes = tone_changes(score, original) if original else []
    return [b.difference_db - c.change_db for b, c in zip(tone_bands(score), changes, strict=False)]


def tracks_table(score: Score, original: Score | None) -> Table:
    """List each track's masking, with its worst masker."""
    changes = track_changes(score, original) if original else {}
    rows = []
    for name, track in score.masking.tracks.items() if score.masking else ():
        audible, masking = with_unit(track.mur_percent, 1, "%"), number(track.mpeg, 2)
        if change := changes.get(name):
            audible += f" ({number(change['mur_percent'], signed=True)})"
            masking += f" ({number(change['mpeg'], 2, signed=True)})"
        others = with_unit(track.vega_db, 1, "dB", signed=True)
        loss = with_unit(track.wichern_phon, 1, "phon")
        rows.append([name, _worst_masker(track), audible, masking, loss, others])
    headings = ["Track", "Masked most by", "Audible (MUR)", "MPEG masking", "Loss", "Others vs it"]
    return Table(headings, rows, 2)


def passages_table(score: Score) -> Table:
    """List where the mix is least clear, and where the voice is hardest to hear."""
    rows = [
        [span(passage), f"clarity score {number(passage.value, 2)} dB (higher means less clear)"]
        for passage in score.least_clear()
    ]
    rows += [
        [span(passage), f"singing buried, {-passage.value:.0f} LU under the band"]
        for passage in score.most_buried()
    ]
    voice = score.masking and score.masking.voice
    rows += [
        [span(passage), f"{voice} only {passage.value:.0f}% audible"]
        for passage in score.most_masked(voice or None)
        if passage.value < 90
    ]
    return Table(["Worst passages", "Why"], rows, 2)


def with_unit(value: float | None, digits: int, unit: str, *, signed: bool = False) -> str:
    """Write a figure with its unit; one that is undefined has none."""
    if value is None:
        return MISSING
    gap = "" if unit in ("%", "") else " "
    return f"{number(value, digits, signed=signed)}{gap}{unit}"


def step(measure: Measure, change: Change) -> str:
    """Write a change, with its verdict."""
    size = with_unit(change.change, measure.digits, measure.change_unit, signed=True)
    word = change.verdict or ("(noise)" if change.is_noise and change.change else "")
    return f"{size} {word}".strip()


def among(place: Standing | None, digits: int) -> str:
    """Write where a figure stands, with the usual range."""
    if place is None:
        return MISSING
    digits = max(digits, place.usual_high - place.usual_low < 5)
    low, high = (number(end, int(digits)) for end in (place.usual_low, place.usual_high))
    return f"{place.word} ({low} to {high})"


def span(passage: Passage) -> str:
    """Write when a passage starts and ends."""
    return f"{clock(passage.start_s)}–{clock(max(passage.end_s, passage.start_s + 1))}"


def band(masker: Masker) -> str:
    """Write where a masker does its harm."""
    return hertz_range(masker.low_hz, masker.high_hz, between="–")


def _worst_masker(track: TrackMasking) -> str:
    for name, masker in track.masked_by.items():
        if masker.loss_percent >= 0.5:
            return f"{name}, {band(masker)}"
    return f"({track.reason})" if track.reason else "nothing"
