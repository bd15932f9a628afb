"""Which changes between an original and a new version deserve a verdict."""

from dataclasses import replace

from assess.scoring.changes import Change, figure_change
from assess.scoring.differences import LEAST_ESTIMATED_MOVE_DB, fader_move_db
from assess.scoring.faults import OF_LEVEL, Faults
from assess.scoring.measures import MEASURES, cancels_in_mono, measures_of
from assess.scoring.results import Score
from remixer.core.errors import UsageError

_OF_THE_BAND = ("voice", "mono-loss", "dc-offset")  # Findings that cannot flatter the voice.
_WIDTH_CHANGE_DB = 1.0


def compare(new: Score, original: Score) -> dict[str, Change]:
    """Compare each headline measure, under the keys that ``--json`` gives in ``changes``.

    Raises:
        UsageError: The two were scored with different clarity models.
    """
    return judged(new, original, Faults(new, original))


def judged(new: Score, original: Score, faults: Faults) -> dict[str, Change]:
    if new.clarity.model != original.clarity.model:
        raise UsageError("clarity scores from different models cannot be compared")
    return {key: _judged(key, new, original, faults) for key in measures_of(new)}


def _judged(key: str, new: Score, original: Score, faults: Faults) -> Change:
    measure, change = MEASURES[key], figure_change(key, new, original)
    if change.change is None or change.is_noise or not measure.better:
        return change
    verdict = "better" if change.change * measure.better > 0 else "worse"
    if measure.in_mono and _mono_misleads(new, original):
        return replace(change, withheld="it listens in mono, which loses part of this change")
    if measure.needs_tracks and new.has_estimates != original.has_estimates:
        return replace(change, withheld="only one version's stems are estimates")
    is_unmoved = abs(fader_move_db(new, original)) < LEAST_ESTIMATED_MOVE_DB
    if measure.needs_tracks and new.has_estimates and is_unmoved:
        return replace(
            change, withheld="the voice hardly moved, and estimates shift for any change"
        )
    # Faults can flatter a figure: clipping scores as clearer, and a buried voice masks less.
    whose = "new version" if verdict == "better" else "original"
    harmless = (*OF_LEVEL, *(_OF_THE_BAND if key == "voice_mur_percent" else ()))
    for each in faults.worse if verdict == "better" else faults.better:
        if (check := each.finding.check) not in harmless:
            return replace(change, withheld=f"the {whose}'s {check} finding may flatter it")
    if any(each.kind == "noise" and each.verdict != verdict for each in faults.differences):
        return replace(change, withheld=f"the {whose}'s noise may flatter it")
    size, difference = faults.unexplained(verdict)
    if difference and size >= 1:
        return replace(change, withheld=f"damage can move it too, and {difference.text}")
    return replace(change, verdict=verdict)


def _mono_misleads(new: Score, original: Score) -> bool:
    """Whether mono cancels part of either version, or takes more of one than of the other."""
    in_stereo = ("polarity", "mono-loss")
    if any(f.check in in_stereo and not f.subject for f in (*new.findings, *original.findings)):
        return True
    losses_db = [(new.mono_loss_db or 0, original.mono_loss_db or 0)]
    if new.track_signals and original.track_signals and not new.has_estimates:
        after, before = new.track_signals.mono_loss_db, original.track_signals.mono_loss_db
        losses_db += [(after[name], before[name]) for name in after.keys() & before.keys()]
    is_changed = any(abs(after - before) > _WIDTH_CHANGE_DB for after, before in losses_db)
    return is_changed or cancels_in_mono(new) or cancels_in_mono(original)
