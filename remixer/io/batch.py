"""Many songs at once: finding them, naming their results apart, and going on after a bad one."""

import logging
import os
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from remixer.core.errors import Failure, attempt
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.guard import guarded, identities
from remixer.io.library import songs_under
from remixer.io.result_names import earlier_remixes

logger = logging.getLogger(__name__)

Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    """A song, and what its result is called within an output folder."""

    song: Path
    name: Path
    """Relative, without an extension. A song found in a folder keeps its subfolders."""


def find_jobs(
    songs: StrPath | Iterable[StrPath], output_folder: Path | None
) -> list[Job | Failure]:
    """A job for each file named, and for each song in the folders named, at any depth.

    Earlier remixes and the output folder are passed over, so a command can be run again.
    """
    jobs: dict[str, Job | Failure] = {}
    for song in map(Path, [songs] if isinstance(songs, str | os.PathLike) else songs):
        found: list[Job | Failure]
        if is_standard_stream(song):
            found = [Job(song, Path("stdin"))]
        elif os.path.isdir(song):  # noqa: PTH112 (Path.is_dir can raise; reading names the cause)
            found = _jobs_in(song, output_folder)
        else:
            found = [Job(song, Path(_usable_name(song.stem)))]
        for job in found:
            jobs.setdefault(os.path.abspath(job.song), job)  # noqa: PTH100 (links stay apart)
    return list(jobs.values())


def _jobs_in(folder: Path, output_folder: Path | None) -> list[Job | Failure]:
    found = list(songs_under(folder))
    files = [each for each in found if isinstance(each, Path)]
    # Results may lie in a subfolder, or in one that a link leads to.
    if output_folder and not folder.resolve().is_relative_to(results := output_folder.resolve()):
        files = [file for file in files if not file.parent.resolve().is_relative_to(results)]
    remixes = earlier_remixes(files)
    _note_doubtful([file for file, has_its_song in remixes.items() if not has_its_song])
    songs = set(files) - set(remixes)
    jobs = [
        each
        if isinstance(each, Failure)
        else Job(each, each.parent.relative_to(folder) / _usable_name(each.stem))
        for each in found
        if isinstance(each, Failure) or each in songs
    ]
    return jobs or [Failure(folder, "is a folder with no audio files")]


def _note_doubtful(remixes: list[Path]) -> None:
    """One line for each folder: with no song beside it, such a name may be a song's own."""
    for folder, files in groupby(sorted(remixes, key=lambda p: p.parent), lambda p: p.parent):
        names = ", ".join(file.name for file in files)
        logger.warning(
            "%s: passed over as earlier remixes: %s; name one to have it done", folder, names
        )


def _usable_name(stem: str) -> str:
    """A name that the file system will keep as it is. Windows drops a final dot or space."""
    trimmed = stem.rstrip(". ")
    return (trimmed if os.name == "nt" or not trimmed else stem) or "song"


def name_apart(
    jobs: list[Job | Failure],
    result: Callable[[Job], Path],
    extension: Callable[[Path], str] = lambda song: "",
) -> list[Job | Failure]:
    """Rename jobs whose results would be one file: `01 (a)` and `01 (b)` for `a/01` and `b/01`.

    Args:
        jobs: The batch.
        result: Where a job's result goes, without its extension.
        extension: That of a song's result. It may take opening the song, so it is asked only of
            songs that share a name.
    """

    def key(job: Job) -> str:  # Many disks ignore case, and how an accent is encoded.
        return unicodedata.normalize("NFD", os.path.realpath(result(job))).casefold()

    by_name, by_result = defaultdict(list), defaultdict(list)
    for job in jobs:
        if isinstance(job, Job):
            by_name[key(job)].append(job)
    for name, namesakes in by_name.items():
        for job in namesakes if len(namesakes) > 1 else ():
            by_result[name, extension(job.song).casefold()].append(job)
    taken = set(by_name)
    renamed: dict[Job | Failure, Job] = {}
    for clashing in (group for group in by_result.values() if len(group) > 1):
        for job, label in zip(clashing, _labels([job.song for job in clashing]), strict=True):
            new = job
            while key(new) in taken:
                new = replace(new, name=new.name.with_name(f"{new.name.name} ({label})"))
            taken.add(key(new))
            renamed[job] = new
        logger.warning(
            "%s have one name, so their results are called %s",
            " and ".join(str(job.song) for job in clashing),
            " and ".join(renamed[job].name.name for job in clashing),
        )
    return [renamed.get(job, job) for job in jobs]


def _labels(songs: list[Path]) -> list[str]:
    for labels in ([s.absolute().parent.name for s in songs], [s.suffix[1:] for s in songs]):
        if all(labels) and len({label.casefold() for label in labels}) == len(songs):
            return labels
    return [str(number) for number in range(1, len(songs) + 1)]


class Tour:
    """Goes through a batch. Work tells `report` of its progress, which adds the whole batch's."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._place = progress, ""

    def report(self, stage: str, fraction: float) -> None:
        if self._progress:
            self._progress(self._place + stage, fraction)

    def run(
        self, jobs: list[Job | Failure], work: Callable[[Job], Result]
    ) -> Iterator[Result | Failure]:
        """Do each job, giving a `Failure` in place of the result of any that goes wrong."""
        groups = [job if isinstance(job, Failure) else [job] for job in jobs]
        return self.in_groups(groups, lambda group: work(group[0]))

    def in_groups(
        self, groups: Sequence[list[Job] | Failure], work: Callable[[list[Job]], Result]
    ) -> Iterator[Result | Failure]:
        """The same for jobs that stand or fall together. No result may replace another's song."""
        members = [[group] if isinstance(group, Failure) else group for group in groups]
        songs = identities(job.song for some in members for job in some)
        done, total = 0, sum(map(len, members))
        for group, some in zip(groups, members, strict=True):
            first, done = done + 1, done + len(some)
            self._place = f"{first}{f'-{done}' * (done > first)} of {total}: " * (total > 1)
            if isinstance(group, Failure):
                yield group
                continue
            result = attempt(group[0].song, guarded(songs)(partial(work, group)))
            if not isinstance(result, Failure):
                yield result
                continue
            for job in group:
                name = "standard input" if is_standard_stream(job.song) else job.song
                yield Failure(name, result.cause.removeprefix(f"{name}: "))
