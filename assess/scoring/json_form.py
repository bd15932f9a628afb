"""What ``remix score --json`` prints for a comparison, for advice and for a failure."""

from dataclasses import asdict
from typing import Any

from assess.scoring.advice import Advice
from assess.scoring.changes import tone_changes, track_changes
from assess.scoring.comparison import compare
from assess.scoring.faults import Faults
from assess.scoring.overall import overall_reading
from assess.scoring.results import FORMAT_VERSION, Score
from remixer.core.errors import Failure


def comparison_dict(new: Score, original: Score) -> dict[str, Any]:
    """The ``against`` object."""
    return {
        "input": original.input,
        "overall": asdict(overall_reading(new, original)),
        "estimated": new.has_estimates or original.has_estimates,
        "findings": [
            change.finding.as_dict() | {"status": change.status}
            for change in Faults(new, original).changes
        ],
        "changes": {key: asdict(change) for key, change in compare(new, original).items()},
        "tone": [asdict(change) for change in tone_changes(new, original)],
        "tracks": track_changes(new, original),
    }


def advice_dict(advice: Advice) -> dict[str, Any]:
    """The ``advice`` object."""
    kinds = {"mended": advice.mended, "left": advice.left, "new": advice.new}
    checks = {kind: [finding.check for finding in found] for kind, found in kinds.items()}
    return checks | {"warnings": list(advice.warnings)}


def failure_dict(failure: Failure) -> dict[str, Any]:
    """The object for an input that could not be scored."""
    return {"version": FORMAT_VERSION, "input": str(failure.song), "error": failure.cause}
