"""Limits that a release has to meet."""

import math
from dataclasses import asdict, dataclass

from assess.scoring.comparison import compare
from assess.scoring.measures import MEASURES, cancels_in_mono
from assess.scoring.results import Score
from remixer.core.errors import UsageError

_CANCELS = "part of the mix cancels in mono, where clarity is measured"
# The figure that each limit holds, other than the loss of clarity.
_MEASURE_OF = {
    "max_masking_score_db": "masking_score_db",
    "max_true_peak_dbtp": "true_peak_dbtp",
    "min_loudness_lufs": "integrated_lufs",
    "max_loudness_lufs": "integrated_lufs",
    "min_punch_db": "punch_mean_db",
    "min_voice_mur_percent": "voice_mur_percent",
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on a score; those left at None are not checked. ``strict`` forbids problems.

    Raises:
        UsageError: A bound is not a finite number, or no loudness could meet both of its own.
    """

    max_masking_score_db: float | None = None
    max_true_peak_dbtp: float | None = None
    max_clarity_loss_db: float | None = None
    min_loudness_lufs: float | None = None
    max_loudness_lufs: float | None = None
    min_punch_db: float | None = None
    min_voice_mur_percent: float | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        for name, bound in asdict(self).items():
            if bound is not None and not math.isfinite(bound):
                raise UsageError(f"{name} must be a finite number, not {bound}")
        least, most = self.min_loudness_lufs, self.max_loudness_lufs
        if least is not None and most is not None and least > most:
            raise UsageError(f"the least loudness, {least:g} LUFS, is above the most, {most:g}")


def missed_limits(score: Score, limits: Limits, *, original: Score | None = None) -> list[str]:
    """Give one sentence for each limit that a score misses.

    A figure that is undefined misses its limit: a silent bounce must not pass for a clear one.
    So does clarity, which listens in mono, in a mix that cancels there.

    Raises:
        UsageError: The loss of clarity is limited, but there is no original.
    """
    missed = []
    for name, key in _MEASURE_OF.items():
        measure, bound = MEASURES[key], getattr(limits, name)
        value, label = measure.read(score), measure.label.lower()
        is_ceiling = name.startswith("max")
        if bound is None or (value is None and key == "true_peak_dbtp"):  # Silence cannot clip.
            continue
        if value is None:
            missed.append(f"{label} cannot be held to its limit: {measure.why_not(score)}")
        elif key == "masking_score_db" and cancels_in_mono(score):
            missed.append(f"{label} cannot be held to its limit: {_CANCELS}")
        elif value > bound if is_ceiling else value < bound:
            side = "above" if is_ceiling else "below"
            hint = f" ({measure.meaning})" if key == "masking_score_db" else ""
            shown = _apart(value, bound)
            missed.append(f"{label} is {shown} {measure.unit}, {side} the limit of {bound:g}{hint}")
    if (bound := limits.max_clarity_loss_db) is not None:
        if original is None:
            raise UsageError("a limit on the loss of clarity needs an original to compare with")
        clarity = compare(score, original)["masking_score_db"]
        if clarity.change is None:
            missed.append(f"clarity loss cannot be held to its limit: {clarity.reason}")
        elif cancels_in_mono(score):
            missed.append(f"clarity loss cannot be held to its limit: {_CANCELS}")
        elif clarity.change > bound and not cancels_in_mono(original):
            shown = _apart(clarity.change, bound)
            missed.append(f"clarity loss is {shown} dB, above the limit of {bound:g}")
    if limits.strict:
        missed += [f"problem: {f.text}" for f in score.findings if f.severity == "problem"]
    return missed


def _apart(value: float, bound: float) -> str:
    """Round a value no further than still tells it from the bound."""
    digits = next((n for n in range(2, 9) if round(value, n) != bound), 9)
    return f"{value:.{digits}f}"
