"""Many songs at once: finding them, naming their results apart, and going on after a bad one."""

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from remixer.core.errors import Failure, FileError, InputError
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.finding import audio_files
from remixer.io.stem_names import is_remix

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
        songs = [song for song in audio_files(folder, recursive=True) if not is_remix(song.stem)]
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


def name_apart(jobs: list[Job | Failure], result: Callable[[Job], Path]) -> list[Job | Failure]:
    """Rename jobs whose results would be one file: `01 (a)` and `01 (b)` for `a/01` and `b/01`."""

    def key(job: Job) -> str:
        return os.path.realpath(result(job)).casefold()  # Many disks ignore case.

    by_result = defaultdict(list)
    for job in jobs:
        if isinstance(job, Job):
            by_result[key(job)].append(job)
    taken = set(by_result)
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
    """Do each job, giving a `Failure` in place of the result where a file is at fault."""
    for job in jobs:
        try:
            yield job if isinstance(job, Failure) else work(job)
        except BrokenPipeError:
            raise
        except (FileError, OSError) as error:
            song = "standard input" if is_standard_stream(job.song) else job.song
            yield Failure.of(song, error)
