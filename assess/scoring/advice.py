"""A score's remedies as one recipe, which is tried on the song until it works."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce

from assess.hearing.constants import PLAYBACK_DB_SPL
from assess.scoring.measurements import Finding
from assess.scoring.results import Score
from assess.scoring.scorer import Method, Parts, measured
from remixer.core.audio import Samples, db_to_gain
from remixer.core.errors import UsageError
from remixer.core.progress import Progress
from remixer.io.stem_names import TWO_STEMS
from remixer.mixing.compensation import BARE_DB
from remixer.mixing.delivery import Delivery, SpooledSink
from remixer.mixing.options import Order
from remixer.mixing.recipe import Recipe
from remixer.mixing.render import Section, rendered_stems
from remixer.mixing.session import Session
from remixer.mixing.strips import MasterStrip, stacked
from remixer.separators.catalogue import name_for_recipe

_MOST_TRIALS = 5
# These are mended first, and alone. Either makes the tone seem wrong where it is not.
_FIRST = ("polarity", "voice")
_WEIGHTS = {"problem": 3, "notice": 1}


@dataclass(frozen=True)
class Advice:
    """A recipe, and what came of trying it.

    Attributes:
        mended: The findings that it removes.
        left: Those that a remix cannot mend, or that this one did not.
        new: Those that only the result has. Mending one fault can uncover another.
        warnings: What ``remix`` will say of the recipe.
    """

    recipe: Recipe
    mended: tuple[Finding, ...] = ()
    left: tuple[Finding, ...] = ()
    new: tuple[Finding, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """What it does, in a few sentences."""

        def named(findings: Sequence[Finding]) -> str:
            return ", ".join(dict.fromkeys(finding.check for finding in findings))

        sentences = [f"It mends: {named(self.mended)}." if self.mended else "It changes nothing."]
        sentences += [f"It leaves: {named(self.left)}."] * bool(self.left)
        sentences += [f"The result has a new finding: {finding.text}" for finding in self.new]
        return " ".join([*sentences, *(f"Warning: {warning}." for warning in self.warnings)])


def advise(score: Score, *, progress: Progress | None = None) -> Advice:
    """Give the recipe that mends what a remix can. Without such findings, it changes nothing.

    Each trial remixes the song and scores the result, and what is still found is added.

    Raises:
        InputError: The song cannot be read again.
        UsageError: The score was copied from another process, and so has no audio.
    """
    best, pending = Advice(Recipe(), left=score.findings), score.findings
    if not any(finding.remedy for finding in pending):
        return best
    if score.recording.source is None:
        raise UsageError("advice is tried on the audio, which a copied score does not have")
    recipe, first = best.recipe, list(_FIRST)
    with closing(Session(score.recording.source, progress)) as session:
        for _ in range(_MOST_TRIALS):
            turns = (_with_remedies(recipe, due, score) for due in _turns(pending, first))
            if (more := next((each for each in turns if each != recipe), None)) is None:
                break
            recipe = more
            pending, warnings = _tried(recipe, score, session, progress)
            trial = replace(_outcome(recipe, score, pending), warnings=warnings)
            best = min(best, trial, key=_badness) if trial.mended else best
    return best


def _turns(findings: Sequence[Finding], first: list[str]) -> Iterator[Sequence[Finding]]:
    """Those to mend next, then those to try failing that. A check leaves `first` at its turn."""
    for check in first.copy():
        if own := [finding for finding in findings if finding.check == check and finding.remedy]:
            first.remove(check)
            yield own
    yield findings


def _badness(advice: Advice) -> float:
    """Of two trials that leave as much, the better is the one that does not add to it."""
    left, new = (sum(_WEIGHTS[f.severity] for f in each) for each in (advice.left, advice.new))
    return left + 1.5 * new


def _outcome(recipe: Recipe, score: Score, found: Sequence[Finding]) -> Advice:
    # A filter can hide clipping without mending it, but an inversion does mend a loss in mono.
    mendable = (f for f in score.findings if f.remedy or (f.check, f.subject) == ("mono-loss", ""))
    mended = tuple(f for f in mendable if not any(map(f.is_like, found)))
    # The result's tracks are summed into stems, which then show their tracks' faults by new names.
    of_tracks = {f.check for f in score.findings if f.subject and not f.remedy and not f.bulge}
    new = (f for f in found if not any(map(f.is_like, score.findings)) and f.check not in of_tracks)
    return Advice(recipe, mended, tuple(f for f in score.findings if f not in mended), tuple(new))


def _with_remedies(recipe: Recipe, findings: Sequence[Finding], score: Score) -> Recipe:
    recipe = reduce(_on_top, (finding.remedy for finding in findings if finding.remedy), recipe)
    if score.has_estimates and (voice := recipe.stems.get("vocals")):
        capped = replace(voice, gain_db=min(voice.gain_db, BARE_DB))
        listed = name_for_recipe(score.recording.separator and score.recording.separator.name)
        return replace(recipe, stems={**recipe.stems, "vocals": capped}, separator=listed)
    return recipe


def _on_top(recipe: Recipe, remedy: Recipe) -> Recipe:
    old, new = recipe.master, remedy.master
    master = MasterStrip(
        invert=old.invert or new.invert,
        eq=old.eq + tuple(band for band in new.eq if band.gain_db or band not in old.eq),
        loudness=old.loudness if new.loudness == "match" else new.loudness,
        ceiling_dbtp=old.ceiling_dbtp if new.ceiling_dbtp is None else new.ceiling_dbtp,
    )
    return replace(recipe, stems=stacked(recipe.stems, remedy.stems), master=master)


def _tried(
    recipe: Recipe, score: Score, session: Session, progress: Progress | None
) -> tuple[tuple[Finding, ...], tuple[str, ...]]:
    """The findings of the remix, and its warnings."""
    stems, separator = score.recording.stems, score.recording.separator
    plan = session.plan(Order(recipe, stems, separator, progress=progress))
    with closing(SpooledSink(session.take.source, progress)) as sink:
        delivery = Delivery(plan, session.take, sink)
        parts = None
        if stems:
            gain_db = (delivery.meter.result().integrated_lufs or 0) - (
                score.loudness.integrated_lufs or 0
            )
            parts = Parts(list(plan.whole.gains_db), _stems(plan.whole, gain_db), estimated=False)
        elif separator and score.masking and score.masking.voice:
            parts = Parts.estimated_by(separator, sink.stored, TWO_STEMS, progress)
        playback_db_spl = score.masking.playback_db_spl if score.masking else PLAYBACK_DB_SPL
        method = Method(score.clarity.model, score.onsets, playback_db_spl, score.preset)
        result = measured(sink.stored, parts, method, progress)
    return result.findings, (*plan.warnings, *delivery.warnings)


def _stems(section: Section, gain_db: float) -> Iterator[dict[str, Samples]]:
    for blocks in rendered_stems(section):
        yield {name: block * db_to_gain(gain_db) for name, block in blocks.items()}
