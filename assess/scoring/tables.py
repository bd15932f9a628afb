"""A score as tables of text, for the terminal and the report alike."""

from assess.report.text import MISSING, Table, clock, hertz_range, number
from assess.scoring.burial import LOW_LU
from assess.scoring.comparison import Change, compare, tone_changes, track_changes
from assess.scoring.measurements import Passage
from assess.scoring.measures import Measure, measures_of, standing
from assess.scoring.real_mixes import Standing
from assess.scoring.results import Score
from assess.scoring.tone import tone_bands
from assess.scoring.tracks import Masker, TrackMasking

ESTIMATES = "The stems are a separator's estimates, so audibility and masking are estimates too."


def all_clear(score: Score) -> str:
    """Say that nothing was found, and what was not looked for."""
    target = f" It meets the {score.preset} target." if score.preset else ""
    unchecked = "" if score.masking else " (The voice is checked with stems, or --separate.)"
    return f"No problems found.{target}{unchecked}"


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
    rows = [
        ["Against released songs", *(number(b.difference_db, 0, signed=True) for b in bands)],
        ["Among real mixes", *(b.standing.word for b in bands)],
    ]
    if changes:
        steps = ("same" if c.is_noise else number(c.change_db, signed=True) for c in changes)
        rows.append(["Change from the original", *steps])
    names = [
        "–".join(f"{hz / 1000:g}k" if hz > 999 else str(hz) for hz in (b.low_hz, b.high_hz))
        for b in bands
    ]
    return Table(["Tone in dB, by Hz", *names], rows if bands else [])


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
