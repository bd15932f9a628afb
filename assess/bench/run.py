"""Running a benchmark, or what is left of one."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, replace
from pathlib import Path

from assess.bench.cache import Cache
from assess.bench.estimates import Separation
from assess.bench.loading import loaded, packed, unload
from assess.bench.provenance import Checksums, package_version
from assess.bench.results import Benchmark, write_results
from assess.bench.settings import Settings
from assess.bench.systems import YARDSTICKS, Separators, System, gather_systems
from assess.bench.trial import Outcome, Trial, references_of, run_trial
from assess.bench.workers import run_tasks
from assess.corpus import Song, find_songs, tracks_named
from assess.destinations import check_results_folder
from remixer.core.errors import RemixError, UsageError, describe
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.guard import guarded
from remixer.io.stem_folders import find_stems
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.io.text import write_text

logger = logging.getLogger(__name__)

Outcomes = dict[Settings, dict[tuple[str, str], Outcome]]
"""For each target's settings, by song and system."""


@guarded()
def run_benchmark(
    corpus: StrPath,
    output: StrPath,
    *,
    separators: Separators = (),
    estimates: Mapping[str, StrPath] | None = None,
    weights: StrPath | Mapping[str, StrPath] | None = None,
    only: Collection[str] = (),
    settings: Settings | None = None,
    targets: Iterable[str] = (),
    device: str | None = None,
    cache: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Benchmark:
    """Rank separators by how well they remix, and write `results.csv` and `report.html`.

    Work that an earlier run left in `output` is reused if its audio, separator and settings are
    unchanged. Python code is always run, and its scores are reused if its estimates are unchanged.
    A song that fails is listed in the result, and the rest go on.

    Args:
        corpus: A folder of song folders, MUSDB18-HQ, or MUSDB18's `.stem.mp4` files.
        output: The folder for the results.
        separators: Live ones, each as `load_separator` takes it, or with `NAME=` before that;
            or by name, as in ``{"mine": function}``. By default `builtin`, unless there are
            `estimates`.
        estimates: By name, folders that hold `<song>/<stem>.*`. Without any, those in each
            song's own `estimates` folder are used.
        weights: Local weights by separator name, or one folder for every published separator.
        only: If not empty, the separators and estimates to keep.
        settings: By default, vocals at 0, +6 and +12 dB.
        targets: Several stems to rank for, in place of the one in `settings`.
        device: Where the separators run, as for `load_separator`.
        cache: Whether slow separators keep and reuse their stems.
        jobs: How many processes to use. A script that asks for more than one needs the usual
            ``if __name__ == "__main__"`` guard.
        scheduler: The address of a Dask scheduler, whose workers see the same files.
        progress: Told how far the work has come.

    Raises:
        UsageError: A separator or an option makes no sense.
        InputError: The corpus has no songs, or a separator or the scheduler cannot be reached.
        OutputError: The results cannot be written.
    """
    settings = settings or Settings()
    if jobs < 1 or (jobs > 1 and scheduler):
        raise UsageError("jobs must be 1 or more, and a cluster's workers take their place")
    check_results_folder(output)
    songs = [replace(song, path=song.path.absolute()) for song in find_songs(corpus)]
    names = [targets] if isinstance(targets, str) else list(targets) or [settings.target]
    wanted = list(dict.fromkeys(replace(settings, target=name) for name in names))
    for each in wanted:
        _check_target(songs, each.target)
    systems = gather_systems(
        songs,
        separators=separators,
        estimates=estimates,
        weights=weights,
        only=only,
        targets=[each.target for each in wanted],
        device=device,
        cache=cache,
    )
    checksums = Checksums()
    for system in systems:  # Now, as a model's files may be edited or lost during a long run.
        checksums.of_separator(system)
    done = Cache(Path(output, "cache"), checksums)
    sent = map(packed, systems) if jobs > 1 or scheduler else systems
    outcomes, trials = _plan(songs, [*map(System, YARDSTICKS), *sent], wanted, done, progress)
    try:
        reused = _fill(outcomes, trials, done, jobs, scheduler, progress)
    finally:
        references_of.cache_clear()
        unload()

    def model(system: System) -> dict[str, object]:
        places = ((song, each) for song in songs for each in outcomes.values())
        own = ((song, each.get((song.name, system.name), Outcome())) for song, each in places)
        return checksums.describe(system, own)

    provenance = {
        "remix_version": package_version("remix"),
        "arguments": {
            "corpus": corpus,
            "output": output,
            "separators": {s.name: s.separator for s in systems if s.separator},
            "estimates": dict(estimates or {}),
            "weights": dict(weights) if isinstance(weights, Mapping) else weights,
            "only": list(only),
            "settings": asdict(wanted[0]),
            "targets": [each.target for each in wanted],
            "device": device,
            "cache": cache,
            "jobs": jobs,
            "scheduler": scheduler,
        },
        "models": {system.name: model(system) for system in systems},
    }
    first, *others = (Benchmark(s, outcomes[s], reused[s], provenance) for s in wanted)
    benchmark = replace(first, others=tuple(others))
    write_results(benchmark, Path(output))
    _write_report(benchmark, trials, done, Path(output, "report.html"))
    return benchmark


def _check_target(songs: Sequence[Song], target: str) -> None:
    """A misspelt name is wrong usage, and not a fault of every song."""
    if target in (*STEMS, *TWO_STEMS):
        return
    names = dict.fromkeys((*STEMS, *TWO_STEMS))
    for song in songs:
        with suppress(RemixError):
            if tracks_named(files := find_stems(song.path), target):
                return
            names |= dict.fromkeys(files)
    raise UsageError(f"no stem {target!r} in any song: choose {', '.join(list(names)[:20])}")


def _plan(
    songs: Sequence[Song],
    systems: Sequence[System],
    wanted: Sequence[Settings],
    cache: Cache,
    progress: Progress | None,
) -> tuple[Outcomes, list[Trial]]:
    """A place for every outcome, in an order that the workers cannot change, and the trials."""
    outcomes: Outcomes = {settings: {} for settings in wanted}
    trials = []
    for count, song in enumerate(songs, 1):
        for settings, own in outcomes.items():
            lacking = []
            for system in systems:
                if system.has_only_vocals and settings.target not in TWO_STEMS:
                    continue
                own[song.name, system.name] = outcome = Outcome()
                try:
                    if system.covers(song):
                        trials.append(cache.plan(song, system, settings))
                    else:
                        lacking.append(system.name)
                except Exception as error:
                    outcome.failure = describe(error)
            if lacking:
                own[song.name, lacking[0]].song_notes = [f"no estimates by {', '.join(lacking)}"]
        if progress:
            progress("Checking the files", count / len(songs))
    return outcomes, trials


def _fill(
    outcomes: Outcomes,
    trials: Sequence[Trial],
    cache: Cache,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> Counter[Settings]:
    """Put each trial's outcome in its place, and count those that an earlier run had finished."""
    reused: Counter[Settings] = Counter()
    waiting: dict[tuple[str, str], list[Trial]] = {}
    for trial in trials:
        names, stored = (trial.song.name, trial.system.name), cache.get(trial)
        if stored and not trial.system.is_python:
            outcomes[trial.settings][names] = stored
            reused[trial.settings] += 1
        else:
            waiting.setdefault(names, []).append(replace(trial, stored=stored))
    if cache.outdated:
        message = "%d stored results are from another version of remix, and are measured again"
        logger.warning(message, len(cache.outdated))
    if reused and waiting:
        logger.warning("resuming: %d of %d results are done already", reused.total(), len(trials))
    if scheduler is None:  # Fail now, and fetch any weights once, not once in each process.
        for system in dict.fromkeys(group[0].system for group in waiting.values()):
            if system.separator and system.given is None:
                loaded(system)

    # A run for drums, bass or other gives all the stems, so it goes first.
    groups = [sorted(g, key=lambda t: t.settings.target not in STEMS[1:]) for g in waiting.values()]
    with closing(run_tasks(_run_group, groups, jobs=jobs, scheduler=scheduler)) as finished:
        for count, (group, results) in enumerate(finished, 1):
            if isinstance(results, str):
                results = [Outcome(failure=results) for _ in group]
            for trial, outcome in zip(group, results, strict=True):
                if trial.stored and outcome.checksum and trial.stored.checksum == outcome.checksum:
                    reused[trial.settings] += 1
                elif outcome.failure is None:
                    cache.put(trial, outcome)
                names = trial.song.name, trial.system.name
                outcomes[trial.settings][names] = replace(outcome, excerpts={})
            if progress:
                progress("Scoring", count / len(groups))
    return reused


def _run_group(trials: Sequence[Trial]) -> list[Outcome]:
    """One system on one song, for each target."""
    earlier: list[Separation] = []
    return [run_trial(trial, earlier) for trial in trials]


def _write_report(
    benchmark: Benchmark, trials: Collection[Trial], cache: Cache, path: Path
) -> None:
    from assess.bench.report import render_report  # Late: workers have no use for matplotlib.

    def excerpts(result: Benchmark, song: str) -> dict[str, bytes]:
        own = (t for t in trials if (t.song.name, t.settings) == (song, result.settings))
        scored = (trial for trial in own if result.outcomes[song, trial.system.name].scores)
        stored = (cache.get(trial, excerpts=True) for trial in scored)
        return {name: mp3 for found in stored if found for name, mp3 in found.excerpts.items()}

    write_text(path, render_report(benchmark, excerpts))
