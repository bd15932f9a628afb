"""A voice that is buried under the band, for the whole song or for a passage."""

from collections.abc import Iterator

import numpy as np

from assess.report.text import number
from assess.scoring.burial import LOW_LU
from assess.scoring.checks.places import ESTIMATED, LISTEN_S, Place, locate, worst
from assess.scoring.measurements import Finding, Severity
from assess.scoring.real_mixes import USUAL, real_mixes
from assess.scoring.results import Score
from assess.scoring.tables import span
from assess.scoring.tracks import PASSAGE_S
from remixer.dsp.steps import lasting
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import Strip

_BURIED_LU, _BURIED_ESTIMATE_LU = -10.0, -12.0
_LOW_MUR_PERCENT = 12.0  # No real mix has less of its voice heard.
_LEAST_BURIED_PERCENT = 10.0
_BURIED_PASSAGE_MUR_PERCENT = 4.0
# Just under the median of real mixes, since a separator often delivers less than is asked.
_AIM_LU = -2.0
_AIM_MUR_PERCENT = 25.0
_DB_PER_DOUBLING = 4.0  # Of a buried voice's MUR.
# A separator reads a deeply buried voice too low, so more is added only after a second look.
_MOST_TRUE_GAIN_DB, _MOST_ESTIMATED_GAIN_DB = 30.0, 13.0


def voice_findings(score: Score) -> Iterator[Finding]:
    """Judge the voice's level against the band, and how much of it is heard."""
    if not score.masking or not (name := score.masking.voice):
        return
    track, level_lu = score.masking.tracks[name], score.voice_against_band_lu
    estimated, signals = score.masking.estimated, score.track_signals
    if track.mur_percent is None or not (signals and signals.voice):
        place = worst(np.ones(int(np.ceil(score.duration_s))))
        what = "Hardly any voice was found" if estimated else f"The track {name} cannot be heard"
        text = f"{what}. Unless this is an instrumental, the voice is muted or deeply buried."
        yield Finding("voice", "notice", text, place.start_s, place.end_s)
        return

    murs = np.repeat(np.array(track.mur_over_time_percent, float), PASSAGE_S)
    sings, lost = np.isfinite(murs), np.nan_to_num(1 / (1 + murs))
    buried = lasting(np.nan_to_num(murs, nan=100) < _BURIED_PASSAGE_MUR_PERCENT, 2 * PASSAGE_S)
    severity: Severity = "notice"
    usual = real_mixes().ranges["voice_against_band_lu"]
    low_lu, high_lu = map(usual.at, USUAL)
    percent, passages = score.buried_singing_percent or 0, score.most_buried()
    # One gain will do only if it can bring all the singing into the usual range.
    is_uneven = bool(passages and signals.burial and signals.burial.spread_lu > high_lu - low_lu)
    stem, gain_db = "vocals", 0.0
    if level_lu is not None and level_lu < LOW_LU:
        place, gain_db = _hardest(worst(lost)), _AIM_LU - level_lu
        low, high = (number(end, 0, signed=True) for end in (low_lu, high_lu))
        severity = (
            "problem" if level_lu < (_BURIED_ESTIMATE_LU if estimated else _BURIED_LU) else "notice"
        )
        what = f"{-level_lu:.0f} LU under the band, where most mixes have it at {low} to {high} LU"
    elif track.mur_percent < _LOW_MUR_PERCENT:
        place, stem = _hardest(worst(lost)), "vocals" if is_uneven else name
        what = f"only {track.mur_percent:.0f}% of its loudness is heard"
        gain_db = _DB_PER_DOUBLING * np.log2(_AIM_MUR_PERCENT / max(track.mur_percent, 1))
    elif percent >= _LEAST_BURIED_PERCENT and passages:
        spans = (span(passage) for passage in sorted(passages, key=lambda each: each.start_s))
        start_s = passages[0].start_s
        place = Place(f"at {', '.join(spans)}", start_s, min(start_s + LISTEN_S, score.duration_s))
        what = f"{percent:.0f}% of the singing is over {-LOW_LU:g} LU under the band"
        gain_db = 0 if is_uneven else usual.at(25) - passages[0].value
    elif buried.any() and passages:
        place, is_uneven = locate(buried, lost, sings), True
        what = f"under {_BURIED_PASSAGE_MUR_PERCENT:.0f}% of its loudness is heard"
    else:
        return
    strip = Strip(
        gain_db=float(
            round(min(gain_db, _MOST_ESTIMATED_GAIN_DB if estimated else _MOST_TRUE_GAIN_DB))
        ),
        above_lu=float(round(usual.at(25))) if is_uneven else None,
        is_track=stem != "vocals",
    )
    text = f"The voice is buried{ESTIMATED * estimated} {place.words}: {what}. {_advice(strip)}."
    remedy = Recipe(stems={stem: strip})
    yield Finding("voice", severity, text, place.start_s, place.end_s, remedy=remedy)


def _hardest(place: Place) -> Place:
    return place._replace(words=f"throughout, most at {place.words}")


def _advice(strip: Strip) -> str:
    raising = f"Raise it by about {strip.gain_db:g} dB"
    if strip.above_lu is None:
        return raising
    lifting = f"lift it where it is low with remix --vocals-above {strip.above_lu:+g}LU"
    if strip.gain_db:
        return f"{raising}, and then {lifting}"
    return f"One gain would not suit every passage: {lifting}"
