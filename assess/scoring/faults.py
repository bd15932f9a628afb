"""The faults that one version has and the other lacks, and what else changed besides them."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from assess.hearing.constants import Floats
from assess.scoring.changes import figure_change, tone_changes
from assess.scoring.differences import (
    LEAST_ESTIMATED_MOVE_DB,
    Difference,
    crest_change_db,
    differences,
    fader_move_db,
    has_higher_peaks,
)
from assess.scoring.envelopes import BANDS_HZ, PRESENCE
from assess.scoring.measurements import Bulge, Finding
from assess.scoring.results import Score

OF_LEVEL = ("true-peak", "loudness")

_FIGURE_OF = {
    "true-peak": "true_peak_dbtp",
    "loudness": "integrated_lufs",
    "mono-loss": "mono_loss_db",
}
_VOICE_STEP = 1.1  # A ratio of the voice's audibility.
_CODEC_CREST_DB = 3.0  # The most that a lossy codec adds to flattened peaks.
_LOW_HZ, _HIGH_HZ = np.array(BANDS_HZ).T


class _Leeway(NamedTuple):
    """How far mending a fault may change the sound, in dB, beyond what is usual anyway."""

    tone: float = 0.0
    duller: float = 0.0
    narrower: float = 0.0
    wider: float = 0.0
    fader: float = 0.0
    moments: float = 0.0
    intrusion: float = 0.0


_LEEWAY = {
    "silent-channel": _Leeway(tone=5, narrower=8, wider=8, fader=12, moments=inf, intrusion=inf),
    "polarity": _Leeway(tone=5, narrower=4, wider=4, fader=6, intrusion=inf),
    "mono-loss": _Leeway(tone=1.5, narrower=1, wider=1, intrusion=inf),
    "dropout": _Leeway(tone=1, narrower=inf, wider=2, moments=inf),
    "clipping": _Leeway(tone=1.5, duller=20, narrower=4, wider=6, fader=3, moments=inf),
    "voice": _Leeway(tone=0.5, narrower=0.7, wider=0.7, fader=4),
    "true-peak": _Leeway(narrower=0.5),
    "loudness": _Leeway(narrower=0.5),
    "tone": _Leeway(tone=2, narrower=2, wider=2, fader=12),
    "harshness": _Leeway(tone=1, narrower=1, wider=1),
    "sibilance": _Leeway(tone=1, narrower=2, wider=1, moments=8),
    "noise": _Leeway(tone=1, duller=inf, wider=inf, fader=inf, moments=inf, intrusion=inf),
}
_OVERSHOOT_DB = 4.0
_EMPTIED_DB = 30.0  # Such a loss outweighs whatever else its filter did.
_SKIRT = 2.5  # A filter reaches this many times beyond its band.


@dataclass(frozen=True)
class FindingChange:
    """A finding in two versions.

    Attributes:
        finding: The new version's, unless it is gone.
        status: ``new``, ``gone``, ``worse``, ``milder``, ``same``; or ``unchecked``, if only one of
            the two could have had it.
        is_sure: False if a figure only crossed a threshold, or if a fault may only be hidden.
    """

    finding: Finding
    status: str
    is_sure: bool = True


def _change(
    finding: Finding, new: Score, original: Score, found: list[Difference], is_gone: bool = False
) -> FindingChange:
    needs_stems = finding.check == "voice"
    if needs_stems and not (new.masking and original.masking):
        return FindingChange(finding, "unchecked", is_sure=False)
    earlier = None if is_gone else next(filter(finding.is_like, original.findings), None)
    if earlier is None:
        status = "gone" if is_gone else "new"
    else:
        steps = finding.size - earlier.size
        if needs_stems:
            ratio = ((original.voice_mur_percent or 0) + 1) / ((new.voice_mur_percent or 0) + 1)
            steps = np.log(ratio) / np.log(_VOICE_STEP)
        if abs(steps) < 1:
            return FindingChange(finding, "same")
        status = "worse" if steps > 0 else "milder"
    is_in_new, kinds = status in ("new", "worse"), {each.kind for each in found}
    return FindingChange(finding, status, _is_sure(finding, is_in_new, new, original, kinds))


def _is_sure(
    finding: Finding, is_in_new: bool, new: Score, original: Score, kinds: Set[str]
) -> bool:
    """`kinds` are those of the two versions' differences."""
    faulty, sound = (new, original) if is_in_new else (original, new)
    if finding.check == "clipping":
        may_hide = bool(kinds & {"tone", "noise"})
        is_plain = is_in_new or crest_change_db(sound, faulty, finding.subject) > _CODEC_CREST_DB
        return (is_plain and not may_hide) or has_higher_peaks(sound, faulty, finding.subject)
    if finding.check == "voice":
        if new.has_estimates or original.has_estimates:
            return fader_move_db(sound, faulty) >= LEAST_ESTIMATED_MOVE_DB
        heard = figure_change("voice_mur_percent", faulty, sound)
        return (heard.new or 0) < (heard.original or 0) and not heard.is_noise
    if finding.bulge:
        in_mix = not all(change.is_noise for change in tone_changes(new, original))
        return in_mix or "tone" in kinds
    key = None if finding.subject else _FIGURE_OF.get(finding.check)
    return key is None or not figure_change(key, new, original).is_noise


class Faults:
    """Weighs two versions.

    Attributes:
        changes: Each of the new version's findings, in their order, and then those that are gone.
        worse, better: Those of them that surely count either way.
    """

    def __init__(self, new: Score, original: Score) -> None:
        self.differences = found = differences(new, original)
        gone = [old for old in original.findings if not any(map(old.is_like, new.findings))]
        self.changes = [
            *(_change(finding, new, original, found) for finding in new.findings),
            *(_change(finding, new, original, found, is_gone=True) for finding in gone),
        ]
        sure = [change for change in self.changes if change.is_sure]
        self.worse = [each for each in sure if each.status in ("new", "worse")]
        self.better = [each for each in sure if each.status in ("gone", "milder")]

    def unexplained(self, verdict: str) -> tuple[float, Difference | None]:
        """The largest difference that is no part of the faults that speak for this verdict.

        From a size of 1 it may be damage to the version that would win, or may hide its faults.
        """
        findings = [each.finding for each in (self.better if verdict == "better" else self.worse)]
        checks = [finding.check for finding in findings]
        checks += [each.kind for each in self.differences if each.verdict == verdict]
        allowed = (_LEEWAY[check] for check in checks if check in _LEEWAY)
        leeway = _Leeway(*np.max([_Leeway(), *allowed], axis=0))
        bulges = [finding.bulge for finding in findings if finding.bulge]
        sizes = [
            (_size_beyond(each, 1 if verdict == "better" else -1, leeway, bulges), each)
            for each in self.differences
            if each.kind != "noise"
        ]
        return max(sizes, key=lambda pair: pair[0], default=(0.0, None))


def _size_beyond(
    difference: Difference, sign: int, leeway: _Leeway, bulges: Sequence[Bulge]
) -> float:
    """`sign` turns the difference into the step from the faulty version to the other."""
    # A filter that empties some octaves also changes which instruments are left, and their sound.
    is_emptied = sign < 0 and any(bulge.excess_db < 0 for bulge in bulges)
    is_of_parts = (difference.kind, difference.track) not in (("tone", ""), ("length", ""))
    if is_emptied and (is_of_parts or difference.amount.min() < -_EMPTIED_DB):
        return 0.0
    step = sign * difference.amount
    if difference.kind == "tone":
        return _tone_beyond_db(step, leeway, bulges) / difference.usual
    down = up = 0.0
    if difference.kind == "dynamics":
        down, up = leeway.narrower, leeway.wider
    elif difference.kind == "intrusion":  # It speaks only against the version that has it.
        down, up = inf, leeway.intrusion
    elif difference.kind in ("fader", "moments"):
        down = up = getattr(leeway, difference.kind)
    return float(np.abs(step - np.clip(step, -down, up)).max() / difference.usual)


def _tone_beyond_db(step_db: Floats, leeway: _Leeway, bulges: Sequence[Bulge]) -> float:
    down, up = np.full((2, len(step_db)), leeway.tone)
    down[PRESENCE - 1 :] += leeway.duller
    for low_hz, high_hz, excess_db in bulges:
        is_near = (low_hz / _SKIRT < _HIGH_HZ) & (high_hz * _SKIRT > _LOW_HZ)
        if excess_db > 0:
            down[is_near] += excess_db + _OVERSHOOT_DB
        else:  # Too much of a boost would be a finding itself.
            up[is_near] = inf
    counts = step_db != 0
    if np.isinf(up).any() and (is_rest := np.isfinite(up) & counts).any():
        step_db = (step_db - np.median(step_db[is_rest])) * counts  # Match what was not lost.
    return float(np.abs(step_db - np.clip(step_db, -down, up)).max())
