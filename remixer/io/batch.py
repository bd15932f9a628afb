"""Many songs at once: finding them, naming their results apart, and going on after a bad one."""

import logging
import os
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from remixer.core.errors import Failure, InputError, attempt
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.finding import audio_files
from remixer.io.guard import guarded, identities
from remixer.io.result_names import without_remixes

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
    try:
        songs = without_remixes(audio_files(folder, recursive=True))
    except InputError as error:
        return [Failure.of(folder, error)]
    if output_folder and folder.resolve() in (results := output_folder.resolve()).parents:
        songs = [song for song in songs if results not in song.resolve().parents]
    jobs: list[Job | Failure] = [
        Job(song, song.parent.relative_to(folder) / _usable_name(song.stem)) for song in songs
    ]
    return jobs or [Failure(folder, "is a folder with no audio files")]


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


def run_jobs(
    jobs: list[Job | Failure], work: Callable[[Job], Result]
) -> Iterator[Result | Failure]:
    """Do each job, giving a `Failure` in place of the result of any that goes wrong.

    No job's result may replace the song of another.
    """
    songs = identities(job.song for job in jobs)
    for job in jobs:
        song = "standard input" if is_standard_stream(job.song) else job.song
        yield job if isinstance(job, Failure) else attempt(song, guarded(songs)(partial(work, job)))
