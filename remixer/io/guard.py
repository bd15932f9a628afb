"""What a job reads, so that none of its results replaces that, however a path is spelt.

The readers of audio and text call `protect`, and `atomic.atomic_path` asks `refuse_input` just
before it gives a file its name. Outside `guarded`, neither does anything.
"""

import logging
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from remixer.core.errors import OutputError

logger = logging.getLogger(__name__)

StrPath = str | os.PathLike[str]
Identity = tuple[int, int]

_MOST_NAMES = 6


@dataclass
class _Job:
    inputs: set[Identity] = field(default_factory=set)
    written: set[Identity] = field(default_factory=set)
    """Its own results, which it may read back and write again."""
    replaced: list[Path] = field(default_factory=list)


_current: ContextVar[_Job | None] = ContextVar("job", default=None)


def is_standard_stream(path: StrPath) -> bool:
    """Whether the path is `-`, which means standard input or output."""
    return os.fspath(path) == "-"


def file_identity(path: StrPath) -> Identity | None:
    """What two names of one existing file have in common, or None if there is no such file.

    `new/../song.wav` names the song even before `new` is made.
    """
    try:
        status = Path(os.path.realpath(path)).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def identities(inputs: Iterable[StrPath]) -> set[Identity]:
    """Those of the inputs that exist. `-` is the file that standard input comes from, if any."""
    return {found for path in inputs if (found := _identity(path, sys.stdin))}


@contextmanager
def guarded(inputs: Iterable[Identity] = ()) -> Iterator[None]:
    """Run a job, or part of one. At its end, a note names the earlier files that it replaced."""
    outer = _current.get() or _Job()
    outer.inputs.update(inputs)
    token = _current.set(job := _Job(outer.inputs, outer.written))
    try:
        yield
    finally:
        _current.reset(token)
        _note(job.replaced)


@contextmanager
def unguarded() -> Iterator[None]:
    """For a job's own records, such as a cache, which it reads and replaces without a word."""
    token = _current.set(None)
    try:
        yield
    finally:
        _current.reset(token)


def protect(*paths: StrPath) -> None:
    """Count files among the inputs of the job."""
    if job := _current.get():
        job.inputs |= identities(paths) - job.written


def refuse_input(*outputs: StrPath) -> None:
    """Raise `OutputError` if an output is one of the job's inputs."""
    job = _current.get() or _Job()
    for output in outputs:
        if _identity(output, sys.stdout) in job.inputs:
            raise OutputError(output, "is an input, and is never overwritten: choose another name")


def rename(finished: Path, target: Path, name: StrPath) -> None:
    """Give a result its place, unless an input is there. `name` is the user's for the target."""
    refuse_input(name, target)
    earlier, own = file_identity(target), identities([finished])
    finished.replace(target)
    if job := _current.get():
        if earlier and earlier not in job.written:
            job.replaced.append(Path(name))
        job.inputs -= own
        job.written |= own


def _identity(path: StrPath, stream: TextIO | None) -> Identity | None:
    """Only a regular file can be lost. A terminal or a device may be both read and written."""
    if is_standard_stream(path):
        try:
            path = f"/dev/fd/{stream.fileno()}" if stream else ""
        except (OSError, ValueError):
            return None
    return file_identity(path) if os.path.isfile(os.path.realpath(path)) else None  # noqa: PTH113


def _note(replaced: list[Path]) -> None:
    by_folder = defaultdict(list)
    for path in replaced:
        by_folder[path.parent].append(path.name)
    for folder, names in by_folder.items():
        if len(names) == 1:
            logger.warning("%s: replaced an earlier file of that name", folder / names[0])
        else:
            shown = ", ".join(sorted(names)[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES)
            logger.warning("%s: replaced %d earlier files: %s", folder, len(names), shown)
