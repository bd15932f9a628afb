"""One system on one song: the unit of work that is cached, and sent to workers."""

import functools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from assess.bench.balance import EXACT_DB
from assess.bench.estimates import Estimate, Separation, estimate
from assess.bench.excerpt import choose_excerpt, cut_excerpt
from assess.bench.hearing import as_mp3, clarity_and_punch
from assess.bench.loading import loaded
from assess.bench.metrics import FIDELITY
from assess.bench.remixes import Remixes, Score
from assess.bench.settings import Settings
from assess.bench.systems import DO_NOTHING, YARDSTICKS, System
from assess.corpus import Song, StoredStems, open_song
from assess.separation import Method, evaluate
from assess.separation.arrays import ILL_CONDITIONED_NOTE
from assess.separation.bleed import bleedless_and_fullness
from assess.separation.fidelity import fidelity
from assess.separation.results import METRICS
from assess.signals import Signal, is_silent
from remixer.core.audio import db_to_gain
from remixer.core.errors import describe
from remixer.io.stem_names import TWO_STEMS
from remixer.separators.protocol import Traits
from remixer.separators.published.cache import key_of
from remixer.separators.published.separator import PublishedSeparator

TRUE_REMIX = "true remix"


@dataclass(frozen=True)
class Trial:
    """What to do. `song_key` and `key` change with anything that the song or outcome rests on.

    No key can tell that of Python code. So that is always run, and its `stored` outcome stands
    only if it gives the same estimates again.
    """

    song: Song
    system: System
    settings: Settings
    song_key: str = ""
    key: str = ""
    stored: "Outcome | None" = None


@dataclass
class Outcome:
    """What came of a trial. With no scores and no failure, the song cannot be remixed.

    `checksum` stands for a model whose files are not known: that of what Python code gave, or of
    a published network as it was loaded.
    """

    scores: list[Score] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    song_notes: list[str] = field(default_factory=list)
    curve: list[float] = field(default_factory=list)
    compensated_curve: list[float] = field(default_factory=list)
    speed: float | None = None
    excerpts: dict[str, bytes] = field(default_factory=dict)
    failure: str | None = None
    quality_curve: list[float | None] = field(default_factory=list)
    checksum: str = ""


def run_trial(trial: Trial, earlier: list[Separation]) -> Outcome:
    """Never raises: a plug-in or a damaged file must not end a run of hours."""
    try:
        return _run(trial, earlier)
    except Exception as error:
        return Outcome(failure=describe(error).removeprefix(f"{trial.song.path}: "))


def _run(trial: Trial, earlier: list[Separation]) -> Outcome:
    settings = trial.settings
    references = references_of(trial.song, trial.song_key)
    if settings not in references:
        references[settings] = Reference(trial.song, settings)
    reference = references[settings]
    truth = reference.truth
    for what, signal in (
        (f"the {settings.target} stem", reference.target),
        ("the rest", reference.rest),
    ):
        if is_silent(signal):
            return Outcome(song_notes=[f"left out of the averages, as {what} is silent"])

    found = estimate(
        trial.system, trial.song, truth, settings.target, align=settings.align, earlier=earlier
    )
    outcome = Outcome(notes=list(found.notes), checksum=_checksum(trial.system, found))
    if found.separating_s:
        outcome.speed = len(truth.mix) / truth.rate_hz / found.separating_s
    if trial.stored and trial.stored.checksum == outcome.checksum:
        return replace(trial.stored, speed=outcome.speed)
    _add_faults(outcome, found, settings, truth.rate_hz)
    _add_stem_scores(outcome, found, truth, trial)
    stem = found.stems.get(settings.target, found.target)  # Doing nothing has a share of the mix.
    outcome.scores.append((None, FIDELITY, fidelity(reference.target, reference.rest, stem)))
    bleedless, fullness = bleedless_and_fullness(reference.target, stem)
    outcome.scores += [(None, "bleedless", bleedless), (None, "fullness", fullness)]
    _add_remix_scores(outcome, found, reference, trial)
    if settings.hearing:
        for offset_db in settings.offsets_db:
            remix = _mix(found.target, found.rest, offset_db)
            change = clarity_and_punch(remix) - reference.heard[offset_db]
            outcome.scores.append((offset_db, "clarity_change_db", float(change[0])))
            outcome.scores.append((offset_db, "punch_change_db", float(change[1])))
    if settings.excerpts:
        outcome.excerpts[trial.system.name] = reference.excerpt(found.target, found.rest)
        if trial.system.name == DO_NOTHING:
            outcome.excerpts[TRUE_REMIX] = reference.excerpt(reference.target, reference.rest)
    outcome.scores = [score for score in outcome.scores if not math.isnan(score[2])]
    return outcome


class Reference:
    """A song, and what all systems' remixes of it are compared with."""

    def __init__(self, song: Song, settings: Settings) -> None:
        self.truth = open_song(song, settings.target)
        self.target, self.rest = self.truth.split(settings.target)
        self._settings = settings

    @functools.cached_property
    def heard(self) -> dict[float, np.ndarray]:
        """The clarity and punch of the true remix at each offset."""
        return {
            offset: clarity_and_punch(_mix(self.target, self.rest, offset))
            for offset in self._settings.offsets_db
        }

    @functools.cached_property
    def _passage(self) -> slice:
        return choose_excerpt(self.target, self.truth.rate_hz)

    def excerpt(self, target: Signal, rest: Signal) -> bytes:
        """A few seconds of a remix at the strongest offset, as MP3, equal in loudness to all."""
        remix = _mix(target, rest, self._settings.strongest_db)
        return as_mp3(cut_excerpt(remix, self._passage, remix.rate_hz), remix.rate_hz)


@functools.lru_cache(maxsize=1)
def references_of(song: Song, song_key: str) -> dict[Settings, Reference]:
    """Trials come song by song, so a process keeps the last song's: one for each target."""
    return {}


def _checksum(system: System, found: Estimate) -> str:
    separator = loaded(system) if system.separator else None
    if system.is_python:  # Compensation rests on the scales, and the notes on the faults.
        return key_of(found.checksum(), dict(Traits.of(separator).error_scales), found.faults)
    return key_of(separator.model) if isinstance(separator, PublishedSeparator) else ""


def _mix(target: Signal, rest: Signal, offset_db: float) -> Signal:
    return target * db_to_gain(offset_db) + rest


def _add_faults(outcome: Outcome, found: Estimate, settings: Settings, rate_hz: int) -> None:
    for stem, fault in found.faults.items():
        remedy = "corrected" if settings.align else "--align corrects it"
        outcome.notes.append(f"its {stem} estimate is {fault.describe(rate_hz)}; {remedy}")
    lags = [fault.lag_samples for fault in found.faults.values()]
    outcome.scores.append((None, "lag_samples", max(lags, key=abs, default=0)))


def _add_stem_scores(outcome: Outcome, found: Estimate, truth: StoredStems, trial: Trial) -> None:
    settings, is_yardstick = trial.settings, trial.system.name in YARDSTICKS
    target = settings.target
    true, estimated = dict(truth.stems), dict(found.stems)
    if target in TWO_STEMS:
        pair = (found.target, found.rest) if target == "vocals" else (found.rest, found.target)
        estimated = dict(zip(TWO_STEMS, pair, strict=True)) | estimated
        if not {"drums", "bass", "other"} <= true.keys():  # Too few to be scored apart as well.
            true = dict(zip(TWO_STEMS, truth.split("vocals"), strict=True))
    sides = ({name: stem.source(name) for name, stem in side.items()} for side in (true, estimated))
    evaluation = evaluate(*sides, method=Method(quality=settings.quality))
    outcome.song_notes += [ILL_CONDITIONED_NOTE] * (ILL_CONDITIONED_NOTE in evaluation.notes)
    if not is_yardstick:  # Without their figures, so that the songs' notes can be told as one.
        given = tuple(f"the estimate of {stem} " for stem in found.stems)
        misfits = (note for note in evaluation.notes if note.startswith(given))
        outcome.notes += [note.partition(" (SI-SDR")[0] for note in misfits]
    for stem, scores in evaluation.stems.items():
        values = {metric: scores.median(metric) for metric in METRICS}
        if math.isnan(values["sdr"]):
            outcome.notes.append(f"{stem} is left out of BSS Eval's averages: {scores.reason}")
        values |= {"clip_sdr": scores.clip_sdr, "si_sdr": scores.si_sdr}
        values |= {} if scores.quality is None else {"quality": scores.quality}
        for metric, value in values.items():
            name = metric if stem == target else f"{stem}_{metric}"
            outcome.scores.append((None, name, float(np.clip(value, -EXACT_DB, EXACT_DB))))


def _add_remix_scores(
    outcome: Outcome, found: Estimate, reference: Reference, trial: Trial
) -> None:
    separator = loaded(trial.system) if trial.system.separator else None
    remixes = Remixes(reference.truth, found, separator, trial.settings)
    outcome.curve, outcome.compensated_curve = remixes.delivery_curves()
    outcome.scores += remixes.balance_scores()
    if trial.settings.quality:
        scores, outcome.quality_curve = remixes.quality_scores()
        outcome.scores += scores
        if trial.system.name != DO_NOTHING:
            outcome.notes += [
                f"no gain makes it deliver {offset_db:+g} dB"
                for offset_db, metric, value in scores
                if metric == "reachable" and not value
            ]
