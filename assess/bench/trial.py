"""One system on one song: the unit of work that is cached, and sent to workers."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from assess.bench.balance import EXACT_DB, Balance
from assess.bench.estimates import Estimate, estimate
from assess.bench.excerpt import choose_excerpt, cut_excerpt
from assess.bench.hearing import as_mp3, clarity_and_punch
from assess.bench.settings import Settings, curve_offsets_db
from assess.bench.systems import DO_NOTHING, System
from assess.corpus import Song, TrueStems, read_song
from assess.separation import evaluate
from assess.separation.arrays import ILL_CONDITIONED_NOTE
from assess.separation.results import METRICS
from remixer.core.audio import Audio, Samples, db_to_gain
from remixer.core.errors import RemixError, describe
from remixer.io.stem_names import TWO_STEMS
from remixer.mixing.compensation import Overlap

TRUE_REMIX = "true remix"

Score = tuple[float | None, str, float]
"""The offset in dB, if the metric has one; the metric; its value."""


@dataclass(frozen=True)
class Trial:
    """What to do. `song_key` and `key` change with anything that the song or outcome rests on."""

    song: Song
    system: System
    settings: Settings
    song_key: str = ""
    key: str = ""


@dataclass
class Outcome:
    """What came of a trial. With no scores and no failure, the song cannot be remixed."""

    scores: list[Score] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    song_notes: list[str] = field(default_factory=list)
    curve: list[float] = field(default_factory=list)
    compensated_curve: list[float] = field(default_factory=list)
    speed: float | None = None
    excerpts: dict[str, bytes] = field(default_factory=dict)
    failure: str | None = None


def run_trial(trial: Trial) -> Outcome:
    """Never raises: a plug-in or a damaged file must not end a run of hours."""
    try:
        return _run(trial)
    except (RemixError, OSError) as error:
        return Outcome(failure=describe(error).removeprefix(f"{trial.song.path}: "))
    except Exception as error:
        return Outcome(failure=f"{type(error).__name__}: {error}".splitlines()[0])


def _run(trial: Trial) -> Outcome:
    settings = trial.settings
    reference = reference_of(trial.song, trial.song_key, settings)
    truth = reference.truth
    for what, samples in (
        (f"the {settings.target} stem", reference.target),
        ("the rest", reference.rest),
    ):
        if not samples.any():
            return Outcome(song_notes=[f"left out of the averages, as {what} is silent"])

    found = estimate(trial.system, trial.song, truth, settings.target, align=settings.align)
    outcome = Outcome()
    if found.separating_s:
        outcome.speed = len(truth.mix) / truth.rate_hz / found.separating_s
    _add_faults(outcome, found, settings, truth.rate_hz)
    _add_stem_scores(outcome, found, truth, settings.target)
    _add_balance_scores(outcome, found, reference, settings)
    if settings.hearing:
        for offset_db in settings.offsets_db:
            remix = _mix(found.target, found.rest, offset_db)
            change = clarity_and_punch(remix, truth.rate_hz) - reference.heard[offset_db]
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
        self.truth = read_song(song)
        self.target, self.rest = self.truth.split(settings.target)
        self._settings = settings

    @functools.cached_property
    def heard(self) -> dict[float, np.ndarray]:
        """The clarity and punch of the true remix at each offset."""
        return {
            offset: clarity_and_punch(_mix(self.target, self.rest, offset), self.truth.rate_hz)
            for offset in self._settings.offsets_db
        }

    def excerpt(self, target: Samples, rest: Samples) -> bytes:
        """A few seconds of a remix at the strongest offset, as MP3, equal in loudness to all."""
        rate_hz = self.truth.rate_hz
        where = choose_excerpt(self.target, rate_hz)
        remix = _mix(target[where], rest[where], self._settings.strongest_db)
        return as_mp3(cut_excerpt(remix, slice(None), rate_hz), rate_hz)


@functools.lru_cache(maxsize=1)
def reference_of(song: Song, song_key: str, settings: Settings) -> Reference:
    """Trials come song by song, so a process keeps the last one."""
    return Reference(song, settings)


def _mix(target: Samples, rest: Samples, offset_db: float) -> Samples:
    return np.float32(db_to_gain(offset_db)) * target + rest


def _add_faults(outcome: Outcome, found: Estimate, settings: Settings, rate_hz: int) -> None:
    for stem, fault in found.faults.items():
        remedy = "corrected" if settings.align else "--align corrects it"
        outcome.notes.append(f"its {stem} estimate is {fault.describe(rate_hz)}; {remedy}")
    lags = [fault.lag_samples for fault in found.faults.values()]
    outcome.scores.append((None, "lag_samples", max(lags, key=abs, default=0)))


def _add_stem_scores(outcome: Outcome, found: Estimate, truth: TrueStems, target: str) -> None:
    true, estimated = dict(truth.stems), dict(found.stems)
    if target in TWO_STEMS:
        pair = (found.target, found.rest) if target == "vocals" else (found.rest, found.target)
        estimated = dict(zip(TWO_STEMS, pair, strict=True)) | estimated
        if not {"drums", "bass", "other"} <= true.keys():  # Too few to be scored apart as well.
            true = dict(zip(TWO_STEMS, truth.split("vocals"), strict=True))
    as_audio = ({n: Audio(s, truth.rate_hz) for n, s in side.items()} for side in (true, estimated))
    evaluation = evaluate(*as_audio)
    outcome.song_notes += [ILL_CONDITIONED_NOTE] * (ILL_CONDITIONED_NOTE in evaluation.notes)
    for stem, scores in evaluation.stems.items():
        values = {metric: scores.median(metric) for metric in METRICS}
        if math.isnan(values["sdr"]):
            outcome.notes.append(f"{stem} is left out of BSS Eval's averages: {scores.reason}")
        for metric, value in (
            values | {"clip_sdr": scores.clip_sdr, "si_sdr": scores.si_sdr}
        ).items():
            name = metric if stem == target else f"{stem}_{metric}"
            outcome.scores.append((None, name, float(np.clip(value, -EXACT_DB, EXACT_DB))))


def _add_balance_scores(
    outcome: Outcome, found: Estimate, reference: Reference, settings: Settings
) -> None:
    balance = Balance(reference.target, reference.rest, found.target, found.rest)
    sign = -1 if settings.target == "accompaniment" else 1  # `remix` corrects it by the voice.
    overlap = Overlap.of(reference.truth.mix, found.target if sign > 0 else found.rest)

    def compensated(asked_db: float) -> float:
        return min(sign * overlap.compensated_gain_db(sign * asked_db), EXACT_DB)

    outcome.curve = [balance.score(db).delivered_db for db in curve_offsets_db(settings)]
    outcome.compensated_curve = [
        balance.score(db, compensated(db)).delivered_db for db in curve_offsets_db(settings)
    ]
    for prefix, applied in (("", float), ("compensated_", compensated)):
        outcome.scores.append((None, f"{prefix}max_boost_db", balance.reach_db(1, applied)))
        outcome.scores.append((None, f"{prefix}max_cut_db", balance.reach_db(-1, applied)))
    for offset_db in settings.offsets_db:
        plain, corrected = (
            balance.score(offset_db),
            balance.score(offset_db, compensated(offset_db)),
        )
        values = plain._asdict() | {f"compensated_{k}": v for k, v in corrected._asdict().items()}
        values["compensation_cost_db"] = corrected.artefacts_db - plain.artefacts_db
        outcome.scores += [(offset_db, metric, value) for metric, value in values.items()]
