"""Silence where a song should sound."""

from collections.abc import Iterator, Sequence

from assess.report.text import clock
from assess.scoring.checks.places import LISTEN_S, MOST_SPANS
from assess.scoring.gaps import Gap
from assess.scoring.measurements import Finding, Severity, in_steps

_LONG_S = 2.0  # A song's own pauses are shorter, or are not quite silent.
_GRAVE_S = 1.0
_LEAD_IN_S = 2.0


def dropout_findings(gaps: Sequence[Gap]) -> Iterator[Finding]:
    """Name the silences that start with a cut, or last long."""
    found = [gap for gap in gaps if gap.sudden or _length_s(gap) >= _LONG_S]
    if not found:
        return
    longest = sorted(found, key=_length_s, reverse=True)[:MOST_SPANS]
    places = [
        f"{_duration(_length_s(gap))} at {clock(gap.start_s)}"
        for gap in sorted(longest, key=lambda gap: gap.start_s)
    ]
    more = len(found) - len(longest)
    text = (
        f"The sound drops out for {', '.join(places)}{f' and {more} more times' * bool(more)}. "
        "Unless that is meant, look for a mute, a gate or a gap between regions, and export again."
    )
    cut_s = sum(_length_s(gap) for gap in found if gap.sudden)
    severity: Severity = "problem" if cut_s >= _GRAVE_S else "notice"
    start_s = max(round(longest[0].start_s) - _LEAD_IN_S, 0.0)
    size = in_steps(sum(map(_length_s, found)))
    yield Finding("dropout", severity, text, start_s, start_s + LISTEN_S, size=size)


def _length_s(gap: Gap) -> float:
    return gap.end_s - gap.start_s


def _duration(length_s: float) -> str:
    return f"{round(1000 * length_s, -1):.0f} ms" if length_s < 0.95 else f"{length_s:.1f} s"
