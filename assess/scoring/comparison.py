"""What changed between an original and a new version, and which changes deserve a verdict."""

from dataclasses import dataclass, replace

import numpy as np

from assess.scoring.measurements import Finding
from assess.scoring.measures import MEASURES, cancels_in_mono, measures_of
from assess.scoring.real_mixes import real_mixes
from assess.scoring.results import Score
from assess.scoring.spectrum import OCTAVES_HZ, tone_difference_db
from remixer.core.errors import UsageError

_FIGURE_OF = {
    "true-peak": "true_peak_dbtp",
    "loudness": "integrated_lufs",
    "mono-loss": "mono_loss_db",
}
_OF_LEVEL = ("true-peak", "loudness")
_DAMAGE = ("silent-channel", "clipping", "polarity")
_WIDTH_CHANGE_DB = 1.0
_EMPTY_OCTAVE_DB = -60.0


@dataclass(frozen=True)
class Change:
    """A measure in both versions, and new less original; None, with the reason, if undefined.

    Attributes:
        noise: The most that it was seen to move when nothing audible changed.
        verdict: ``better`` or ``worse``; None within the noise, or where it is a matter of taste.
        withheld: Why a change beyond the noise has no verdict, though it usually would.
    """

    original: float | None
    new: float | None
    change: float | None
    reason: str | None = None
    noise: float | None = None
    verdict: str | None = None
    withheld: str | None = None

    @property
    def is_noise(self) -> bool:
        """Whether the change is too small to say anything."""
        return self.change is not None and abs(self.change) <= (self.noise or 0)


@dataclass(frozen=True)
class ToneChange:
    """How much more of an octave the new version has, with the level of most octaves matched."""

    low_hz: int
    high_hz: int
    change_db: float
    is_noise: bool


def compare(new: Score, original: Score) -> dict[str, Change]:
    """Compare each headline measure, under the keys that ``--json`` gives in ``changes``.

    Raises:
        UsageError: The two were scored with different clarity models.
    """
    if new.clarity.model != original.clarity.model:
        raise UsageError("clarity scores from different models cannot be compared")
    return {key: _judged(key, new, original) for key in measures_of(new)}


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


def tone_changes(new: Score, original: Score) -> list[ToneChange]:
    """Give the change in each octave; none if either version is silent."""
    if not new.spectrum or not original.spectrum or new.is_silent or original.is_silent:
        return []
    after, before = new.spectrum.octaves_db(), original.spectrum.octaves_db()
    changes_db = tone_difference_db(after, before)
    changes_db[np.maximum(after, before) < _EMPTY_OCTAVE_DB] = 0
    noise_db = real_mixes().noise["tone_db"]
    return [
        ToneChange(*edges_hz, change_db, abs(change_db) <= noise_db)
        for edges_hz, change_db in zip(OCTAVES_HZ, changes_db.tolist(), strict=True)
    ]


def gained_findings(new: Score, original: Score) -> list[Finding]:
    """Give the findings that the original lacks, or has in a milder form."""
    return [finding for finding in new.findings if _is_gained(finding, new, original)]


def _is_gained(finding: Finding, new: Score, original: Score) -> bool:
    if finding.check == "voice":
        if not (new.masking and original.masking):
            return False  # It was checked in only one of them.
        heard = _change("voice_mur_percent", new, original)
        return (heard.new or 0) < (heard.original or 0) and not heard.is_noise
    earlier = [old.severity for old in original.findings if old.is_like(finding)]
    if finding.severity in earlier or "problem" in earlier:
        return False
    # A figure near its threshold can gain or lose a finding by chance, so it must have moved too.
    if finding.check == "tone":
        return not all(change.is_noise for change in tone_changes(new, original))
    key = None if finding.subject else _FIGURE_OF.get(finding.check)
    return key is None or not _change(key, new, original).is_noise


def _judged(key: str, new: Score, original: Score) -> Change:
    measure, change = MEASURES[key], _change(key, new, original)
    if change.change is None or change.is_noise or not measure.better:
        return change
    is_better = change.change * measure.better > 0
    if measure.in_mono and _mono_misleads(new, original):
        return replace(change, withheld="it listens in mono, which loses part of this change")
    if measure.needs_tracks and _is_estimated(new) != _is_estimated(original):
        return replace(change, withheld="only one version's stems are estimates")
    # Faults can flatter a figure: clipping scores as clearer, and a buried voice masks less.
    flattered, other = (new, original) if is_better else (original, new)
    for finding in gained_findings(flattered, other):
        if finding.check in _DAMAGE or not (
            finding.check in _OF_LEVEL or key == "voice_mur_percent"
        ):
            whose = "new version" if is_better else "original"
            return replace(change, withheld=f"the {whose}'s {finding.check} finding may flatter it")
    return replace(change, verdict="better" if is_better else "worse")


def _change(key: str, new: Score, original: Score) -> Change:
    measure = MEASURES[key]
    before, after = measure.read(original), measure.read(new)
    if after is None:
        return Change(before, after, None, measure.why_not(new))
    if before is None:
        return Change(before, after, None, f"the original: {measure.why_not(original)}")
    if key in ("objective", "mur_percent") and _track_count(new) != _track_count(original):
        return Change(before, after, None, "the two have different numbers of tracks")
    estimated = _is_estimated(new) or _is_estimated(original)
    noise = real_mixes().noise[noise_key(key, new, estimated=estimated)]
    if key == "objective":  # It runs from under ten to thousands, so its noise is a share of it.
        noise *= before
    least_shown = 10.0**-measure.digits
    return Change(before, after, after - before, noise=max(noise, least_shown))


def noise_key(key: str, score: Score, *, estimated: bool) -> str:
    """Name a measure's entry among the measured noises."""
    if MEASURES[key].needs_tracks:
        return f"{key}/estimated" if estimated else key
    return key + MEASURES[key].kind(score)


def _mono_misleads(new: Score, original: Score) -> bool:
    """Whether mono cancels part of either version, or takes more of one than of the other."""
    in_stereo = ("polarity", "mono-loss")
    if any(f.check in in_stereo and not f.subject for f in (*new.findings, *original.findings)):
        return True
    losses_db = [(new.mono_loss_db or 0, original.mono_loss_db or 0)]
    if new.track_signals and original.track_signals and not _is_estimated(new):
        after, before = new.track_signals.mono_loss_db, original.track_signals.mono_loss_db
        losses_db += [(after[name], before[name]) for name in after.keys() & before.keys()]
    is_changed = any(abs(after - before) > _WIDTH_CHANGE_DB for after, before in losses_db)
    return is_changed or cancels_in_mono(new) or cancels_in_mono(original)


def _is_estimated(score: Score) -> bool:
    return score.masking is not None and score.masking.estimated


def _track_count(score: Score) -> int:
    return len(score.masking.tracks) if score.masking else 0


def _less(after: float | None, before: float | None) -> float | None:
    return None if after is None or before is None else after - before
