"""What changed between an original and a new version."""

from dataclasses import asdict, dataclass
from typing import Any

from assess.scoring.measures import MEASURES, Measure, measures_of
from assess.scoring.results import Score
from remixer.core.errors import UsageError


@dataclass(frozen=True)
class Change:
    """A measure in both versions, and new less original; None, with the reason, if undefined."""

    original: float | None
    new: float | None
    change: float | None
    reason: str | None = None


def compare(new: Score, original: Score) -> dict[str, Change]:
    """Compare each headline measure, under the keys that ``--json`` gives in ``changes``.

    Raises:
        UsageError: The two were scored with different clarity models.
    """
    if new.clarity.model != original.clarity.model:
        raise UsageError("clarity scores from different models cannot be compared")
    return {key: _change(key, new, original) for key in measures_of(new)}


def track_changes(new: Score, original: Score) -> dict[str, dict[str, float | None]]:
    """Give the change in ``mpeg`` and ``mur_percent`` of each track that both versions have."""
    if new.masking is None or original.masking is None:
        return {}
    before = original.masking.tracks
    return {
        name: {
            "mpeg": _less(track.mpeg, before[name].mpeg),
            "mur_percent": _less(track.mur_percent, before[name].mur_percent),
        }
        for name, track in new.masking.tracks.items()
        if name in before
    }


def comparison_dict(new: Score, original: Score) -> dict[str, Any]:
    """The ``against`` object of ``remix score --json``."""
    return {
        "input": original.input,
        "estimated": any(s.masking and s.masking.estimated for s in (new, original)),
        "changes": {key: asdict(change) for key, change in compare(new, original).items()},
        "tracks": track_changes(new, original),
    }


def verdict(measure: Measure, change: Change) -> str:
    """Say ``better`` or ``worse`` where one way is better and the change is not mere noise."""
    if change.change is None or not measure.better or abs(change.change) < measure.noise:
        return ""
    return "better" if change.change * measure.better > 0 else "worse"


def _change(key: str, new: Score, original: Score) -> Change:
    measure = MEASURES[key]
    before, after = measure.read(original), measure.read(new)
    if after is None:
        return Change(before, after, None, measure.why_not(new))
    if before is None:
        return Change(before, after, None, f"the original: {measure.why_not(original)}")
    if key in ("objective", "mur_percent") and _track_count(new) != _track_count(original):
        return Change(before, after, None, "the two have different numbers of tracks")
    return Change(before, after, after - before)


def _track_count(score: Score) -> int:
    return len(score.masking.tracks) if score.masking else 0


def _less(after: float | None, before: float | None) -> float | None:
    return None if after is None or before is None else after - before
