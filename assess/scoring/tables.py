"""A score as tables of text, for the terminal and the report alike."""

from assess.report.text import MISSING, Table, clock, hertz, number
from assess.scoring.comparison import compare, track_changes, verdict
from assess.scoring.measures import measures_of
from assess.scoring.results import Passage, Score
from assess.scoring.tracks import Masker, TrackMasking

ESTIMATES = "The stems are a separator's estimates, so audibility and masking are estimates too."


def summary_table(score: Score, original: Score | None) -> Table:
    """List the headline figures, and with an original, how each changed."""
    changes = compare(score, original) if original else {}
    rows = []
    for key, measure in measures_of(score).items():
        value = measure.read(score)
        meaning = measure.meaning if value is not None else f"undefined: {measure.why_not(score)}"
        estimated = measure.needs_tracks and score.masking and score.masking.estimated
        label = f"{measure.label} (estimate)" if estimated else measure.label
        row = [label, with_unit(value, measure.digits, measure.unit)]
        if change := changes.get(key):
            step = with_unit(change.change, measure.digits, measure.change_unit, signed=True)
            row += [with_unit(change.original, measure.digits, measure.unit)]
            row += [f"{step} {verdict(measure, change)}".strip()]
            meaning = f"not compared: {change.reason}" if change.reason else meaning
        rows.append([*row, meaning])
    compared = ["New", "Original", "Change"] if original else ["Value"]
    headings = ["Measure", *compared, "How to read it"]
    return Table(headings, rows, len(headings))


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


def span(passage: Passage) -> str:
    """Write when a passage starts and ends."""
    return f"{clock(passage.start_s)}–{clock(max(passage.end_s, passage.start_s + 1))}"


def band(masker: Masker) -> str:
    """Write where a masker does its harm."""
    low, high = hertz(masker.low_hz), hertz(masker.high_hz)
    low_value, low_unit = low.split()
    return low if low == high else f"{low_value if high.endswith(f' {low_unit}') else low}–{high}"


def _worst_masker(track: TrackMasking) -> str:
    for name, masker in track.masked_by.items():
        if masker.loss_percent >= 0.5:
            return f"{name}, {band(masker)}"
    return f"({track.reason})" if track.reason else "nothing"
