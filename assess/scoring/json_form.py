"""The objects that ``remix score --json`` prints."""

from dataclasses import asdict
from typing import Any

from assess.scoring.comparison import compare, tone_changes, track_changes
from assess.scoring.measures import MEASURES, measures_of, standing
from assess.scoring.overall import overall_reading
from assess.scoring.results import NO_STEMS, Score
from assess.scoring.tone import tone_bands
from remixer.core.errors import Failure

FORMAT_VERSION = 1


def score_dict(score: Score) -> dict[str, Any]:
    """The object for one input."""
    punch, no_level = score.punch, score.loudness.integrated_lufs is None
    masking = score.masking and asdict(score.masking) | {"voice": score.masking.voice}
    standings = {key: standing(key, score) for key in measures_of(score)}
    return {
        "version": FORMAT_VERSION,
        "input": score.input,
        "duration_s": score.duration_s,
        "findings": [finding.as_dict() for finding in score.findings],
        "preset": score.preset,
        "loudness": asdict(score.loudness),
        "clarity": asdict(score.clarity) | {"higher_means": "less clear"},
        "punch": {
            "mean_db": punch.mean_db,
            "p95_db": punch.p95_db,
            "over_loudness_db": score.punch_over_loudness_db,
            "reason": punch.reason or (score.loudness.reason if no_level else None),
        },
        "stereo": _figure("mono_loss_db", score),
        "voice": _figure("voice_against_band_lu", score),
        "tone": [asdict(band) for band in tone_bands(score)],
        "standing": {key: asdict(each) for key, each in standings.items() if each},
        "masking": masking,
        "masking_reason": score.masking.reason if score.masking else NO_STEMS,
    }


def comparison_dict(new: Score, original: Score) -> dict[str, Any]:
    """The ``against`` object."""
    return {
        "input": original.input,
        "overall": asdict(overall_reading(new, original)),
        "estimated": any(s.masking and s.masking.estimated for s in (new, original)),
        "changes": {key: asdict(change) for key, change in compare(new, original).items()},
        "tone": [asdict(change) for change in tone_changes(new, original)],
        "tracks": track_changes(new, original),
    }


def failure_dict(failure: Failure) -> dict[str, Any]:
    """The object for an input that could not be scored."""
    return {"version": FORMAT_VERSION, "input": str(failure.song), "error": failure.cause}


def _figure(key: str, score: Score) -> dict[str, Any]:
    value = MEASURES[key].read(score)
    return {key: value, "reason": MEASURES[key].why_not(score) if value is None else None}
