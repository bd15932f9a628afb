"""A voice that is buried under the band, for the whole song or for a passage."""

from collections.abc import Iterator

import numpy as np

from assess.report.text import hertz_range, number
from assess.scoring.burial import LOW_LU
from assess.scoring.checks.places import LISTEN_S, Place, locate, worst
from assess.scoring.measurements import Finding, Severity
from assess.scoring.real_mixes import USUAL, real_mixes
from assess.scoring.results import Score
from assess.scoring.tables import span
from assess.scoring.tracks import PASSAGE_S, TrackMasking
from remixer.dsp.steps import lasting

_BURIED_LU, _BURIED_ESTIMATE_LU = -10.0, -12.0
_LOW_MUR_PERCENT = 12.0  # No real mix has less of its voice heard.
_LEAST_BURIED_PERCENT = 10.0
_BURIED_PASSAGE_MUR_PERCENT = 4.0
# A separator finds about this much "voice" in an instrumental.
_NO_VOICE_LU = -20.0


def voice_findings(score: Score) -> Iterator[Finding]:
    """Judge the voice's level against the band, and how much of it is heard."""
    if not score.masking or not (name := score.masking.voice):
        return
    track, level_lu = score.masking.tracks[name], score.voice_against_band_lu
    estimated = score.masking.estimated
    if track.mur_percent is None or (
        estimated and level_lu is not None and level_lu < _NO_VOICE_LU
    ):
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
    percent, passages = score.buried_singing_percent or 0, score.most_buried()
    is_often = percent >= _LEAST_BURIED_PERCENT and bool(passages)
    if level_lu is not None and level_lu < LOW_LU:
        place = _hardest(worst(lost))
        low, high = (number(usual.at(end), 0, signed=True) for end in USUAL)
        severity = (
            "problem" if level_lu < (_BURIED_ESTIMATE_LU if estimated else _BURIED_LU) else "notice"
        )
        what = f"{-level_lu:.0f} LU under the band, where most mixes have it at {low} to {high} LU"
        advice = f"Raise it by about {usual.at(25) - level_lu:.0f} dB"
    elif track.mur_percent < _LOW_MUR_PERCENT:
        place = _hardest(worst(lost))
        what, advice = f"only {track.mur_percent:.0f}% of its loudness is heard", "Raise it"
    elif is_often:
        spans = (span(passage) for passage in sorted(passages, key=lambda each: each.start_s))
        start_s = passages[0].start_s
        end_s = min(start_s + LISTEN_S, score.duration_s)
        place = Place(f"at {', '.join(spans)}", start_s, end_s)
        what = f"{percent:.0f}% of the singing is over {-LOW_LU:g} LU under the band"
        advice = f"Raise it by about {usual.at(25) - passages[0].value:.0f} dB"
    elif buried.any():
        place = locate(buried, lost, sings)
        what = f"under {_BURIED_PASSAGE_MUR_PERCENT:.0f}% of its loudness is heard"
        advice = "If it sings there, raise it"
    else:
        return
    burial = score.track_signals and score.track_signals.burial
    # One gain will do only if it can bring all the singing into the usual range.
    if passages and burial and burial.spread_lu > usual.at(USUAL[1]) - usual.at(USUAL[0]):
        remedy = f"remix --vocals-above {usual.at(25):+.0f}LU"
        advice = f"One gain would not suit every passage: lift it where it is low with {remedy}"
    hedge = " (by a separator's estimate)" if estimated else ""
    text = f"The voice is buried{hedge} {place.words}: {what}. {advice}{_or_cut(track)}."
    yield Finding("voice", severity, text, place.start_s, place.end_s)


def _hardest(place: Place) -> Place:
    return place._replace(words=f"throughout, most at {place.words}")


def _or_cut(track: TrackMasking) -> str:
    for name, masker in track.masked_by.items():
        return f", or cut {name} at {hertz_range(masker.low_hz, masker.high_hz)}"
    return ""
