"""Running a benchmark, or what is left of one."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from assess.bench.cache import Cache
from assess.bench.estimates import loaded
from assess.bench.results import Benchmark, write_results
from assess.bench.settings import Settings
from assess.bench.systems import YARDSTICKS, System, gather_systems
from assess.bench.trial import Outcome, Trial, reference_of, run_trial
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

Outcomes = dict[tuple[str, str], Outcome]


@guarded()
def run_benchmark(
    corpus: StrPath,
    output: StrPath,
    *,
    separators: Iterable[StrPath] = (),
    estimates: Mapping[str, StrPath] | None = None,
    weights: StrPath | Mapping[str, StrPath] | None = None,
    only: Collection[str] = (),
    settings: Settings | None = None,
    device: str | None = None,
    cache: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Benchmark:
    """Rank separators by how well they remix, and write `results.csv` and `report.html`.

    Work that an earlier run left in `output` is reused if its audio, separator and settings are
    unchanged. A song that fails is listed in the result, and the rest go on.

    Args:
        corpus: A folder of song folders, MUSDB18-HQ, or MUSDB18's `.stem.mp4` files.
        output: The folder for the results.
        separators: Live ones, each as `load_separator` takes it, or with `NAME=` before that.
            By default `builtin`, unless there are `estimates`.
        estimates: By name, folders that hold `<song>/<stem>.*`. Without any, those in each
            song's own `estimates` folder are used.
        weights: Local weights by separator name, or one folder for every published separator.
        only: If not empty, the separators and estimates to keep.
        settings: By default, vocals at 0, +6 and +12 dB.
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
    _check_target(songs, settings.target)
    systems = gather_systems(
        songs,
        separators=[separators] if isinstance(separators, str | Path) else separators,
        estimates=estimates,
        weights=weights,
        only=only,
        target=settings.target,
        device=device,
        cache=cache,
    )
    done = Cache(Path(output, "cache"))
    outcomes, trials = _plan(songs, [*map(System, YARDSTICKS), *systems], settings, done, progress)
    stored = {names: found for names, trial in trials.items() if (found := done.get(trial))}
    outcomes.update(stored)
    waiting = [trial for names, trial in trials.items() if names not in stored]
    if done.outdated:
        message = "%d stored results are from another version of remix, and are measured again"
        logger.warning(message, len(done.outdated))
    if stored and waiting:
        logger.warning("resuming: %d of %d results are done already", len(stored), len(trials))
    if scheduler is None:  # Fail now, and fetch any weights once, not once in each process.
        for system in dict.fromkeys(trial.system for trial in waiting if trial.system.separator):
            loaded(system)

    with closing(run_tasks(run_trial, waiting, jobs=jobs, scheduler=scheduler)) as finished:
        for count, (trial, result) in enumerate(finished, 1):
            outcome = Outcome(failure=result) if isinstance(result, str) else result
            if outcome.failure is None:
                done.put(trial, outcome)
            outcomes[trial.song.name, trial.system.name] = replace(outcome, excerpts={})
            if progress:
                progress("Scoring", count / len(waiting))
    reference_of.cache_clear()

    benchmark = Benchmark(settings, outcomes, reused=len(stored))
    write_results(benchmark, Path(output))
    _write_report(benchmark, trials.values(), done, Path(output, "report.html"))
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
    settings: Settings,
    cache: Cache,
    progress: Progress | None,
) -> tuple[Outcomes, dict[tuple[str, str], Trial]]:
    """A place for every outcome, in an order that the workers cannot change, and the trials."""
    outcomes: Outcomes = {}
    trials = {}
    for count, song in enumerate(songs, 1):
        lacking = []
        for system in systems:
            outcomes[song.name, system.name] = outcome = Outcome()
            try:
                if system.covers(song):
                    trials[song.name, system.name] = cache.plan(song, system, settings)
                else:
                    lacking.append(system.name)
            except Exception as error:
                outcome.failure = describe(error)
        if lacking:
            outcomes[song.name, lacking[0]].song_notes = [f"no estimates by {', '.join(lacking)}"]
        if progress:
            progress("Checking the files", count / len(songs))
    return outcomes, trials


def _write_report(
    benchmark: Benchmark, trials: Collection[Trial], cache: Cache, path: Path
) -> None:
    from assess.bench.report import render_report  # Late: workers have no use for matplotlib.

    def excerpts(song: str) -> dict[str, bytes]:
        stored = (cache.get(trial, excerpts=True) for trial in trials if trial.song.name == song)
        return {name: mp3 for found in stored if found for name, mp3 in found.excerpts.items()}

    write_text(path, render_report(benchmark, excerpts))
