"""One reading of a whole comparison."""

from dataclasses import dataclass

from assess.report.text import hertz_range
from assess.scoring.comparison import compare, gained_findings, tone_changes
from assess.scoring.measures import standing
from assess.scoring.results import Score

_FAULTS = {
    "polarity": "inverted polarity",
    "mono-loss": "a loss in mono",
    "silent-channel": "a silent channel",
    "dc-offset": "a DC offset",
    "clipping": "clipping",
    "true-peak": "too high a true peak",
    "loudness": "a loudness off target",
    "tone": "an unusual tone",
    "voice": "a buried voice",
}
# How each figure's verdict is put: better, then worse.
_FIGURES = {
    "voice_mur_percent": ("the voice is easier to hear", "the voice is harder to hear"),
    "mur_percent": ("tracks are more audible on average", "tracks are less audible on average"),
    "masking_score_db": ("it is clearer", "it is less clear"),
    "objective": ("there is less masking", "there is more masking"),
}
# The band always gains what the voice loses, which is no excuse for losing this much of it.
_LEAST_OF_VOICE_KEPT = 2 / 3


@dataclass(frozen=True)
class Reading:
    """A verdict on the new version, and a sentence that gives it with its reasons.

    The verdict is ``better``, ``worse``, ``mixed``, ``different`` (only in matters of taste or
    level) or ``same`` (no change beyond the noise).
    """

    verdict: str
    text: str


def overall_reading(new: Score, original: Score) -> Reading:
    """Weigh the findings gained and lost with the figures' verdicts. Problems outweigh the rest."""
    changes = compare(new, original)
    reasons = {
        "better": _faults(original, new, "no longer has", "less"),
        "worse": _faults(new, original, "now has", "more"),
    }
    for key, (better, worse) in _FIGURES.items():
        if key in changes and (verdict := changes[key].verdict):
            reasons[verdict].append(better if verdict == "better" else worse)
    pairs = {"better": (original, new), "worse": (new, original)}
    sides = [side for side, given in reasons.items() if given]
    sides = [side for side in sides if _is_much_worse(*pairs[side])] or sides
    tone = _tone(new, original)
    if len(sides) == 2:
        both = f"{_listed(reasons['better'])}, but {_listed(reasons['worse'])}"
        return Reading("mixed", f"Overall mixed: {both}.{tone}")
    if sides:
        return Reading(sides[0], f"Overall {sides[0]}: {_listed(reasons[sides[0]])}.{tone}")
    if tone or any(each.change is not None and not each.is_noise for each in changes.values()):
        return Reading("different", f"Overall different, in ways for your ears to judge.{tone}")
    return Reading("same", "Overall the same: no figure moved by more than its noise.")


def _is_much_worse(one: Score, other: Score) -> bool:
    if any(finding.severity == "problem" for finding in gained_findings(one, other)):
        return True
    level = standing("voice_against_band_lu", one)
    if one.voice_mur_percent is None or level is None or level.percentile > 50:
        return False
    return one.voice_mur_percent < _LEAST_OF_VOICE_KEPT * (other.voice_mur_percent or 0)


def _faults(one: Score, other: Score, verb: str, degree: str) -> list[str]:
    """Put into words the findings of one version that the other lacks, or has less of."""
    gained = gained_findings(one, other)
    in_both = {_FAULTS[f.check]: any(map(f.is_like, other.findings)) for f in gained}
    whole = [fault for fault, is_in_both in in_both.items() if not is_in_both]
    partly = [f"{fault} is {degree} of a problem" for fault in in_both if fault not in whole]
    return [f"it {verb} {_listed(whole)}", *partly] if whole else partly


def _tone(new: Score, original: Score) -> str:
    moved = [change for change in tone_changes(new, original) if not change.is_noise]
    if not moved:
        return ""
    most = max(moved, key=lambda change: abs(change.change_db))
    amount = f"{abs(most.change_db):.1f} dB {'more' if most.change_db > 0 else 'less'}"
    return f" Its tone changed most at {hertz_range(most.low_hz, most.high_hz)}: {amount}."


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
