"""What ``remix score --json`` prints for a comparison, and for a failure."""

from dataclasses import asdict
from typing import Any

from assess.scoring.comparison import compare, tone_changes, track_changes
from assess.scoring.overall import overall_reading
from assess.scoring.results import FORMAT_VERSION, Score
from remixer.core.errors import Failure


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
