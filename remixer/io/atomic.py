"""Writing files whole or not at all, and never over an input."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from remixer.core.errors import OutputError, UsageError, system_cause

StrPath = str | os.PathLike[str]


def is_standard_stream(path: StrPath) -> bool:
    """Whether the path is `-`, which means standard input or output."""
    return os.fspath(path) == "-"


def output_folder(path: StrPath) -> Path:
    """Check, before any work, a folder that several files are to go into.

    Raises:
        UsageError: It is `-`.
        OutputError: It is a file.
    """
    if is_standard_stream(path):
        raise UsageError("this writes several files, which cannot go to standard output")
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file can raise; writing names the cause)
        raise OutputError(path, "cannot be written: it is a file, and a folder is needed")
    return Path(path)


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes `path` if the block ends well.

    Missing folders are made. `-`, a pipe or a device is sent the finished file instead.

    Raises:
        OutputError: The file cannot be written. Nothing is left behind.
    """
    target = Path(path)
    temporary, is_callers_turn = None, False
    made: list[Path] = []
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            target.stat()  # From Python 3.14, only this tells of a name that is too long.
        if target.is_dir() and not is_standard_stream(path):
            raise OutputError(path, "cannot be written: it is a folder")
        streamed = is_standard_stream(path) or (target.exists() and not target.is_file())
        if streamed:
            folder = Path(tempfile.gettempdir())
        else:
            target = Path(os.path.realpath(target))  # Write through a link, not over it.
            folder = target.parent
            made = [parent for parent in target.parents if not parent.exists()]
            if made:
                folder.mkdir(parents=True, exist_ok=True)
        temporary = folder / f".remix-{secrets.token_hex(6)}.part{target.suffix[:8]}"
        temporary.touch(exist_ok=False)
        is_callers_turn = True
        yield temporary
        is_callers_turn = False
        if streamed:
            _send(temporary, target)
        else:
            temporary.replace(target)
            made = []
    except BrokenPipeError:
        raise
    except OSError as error:
        if is_callers_turn and error.filename and Path(os.fsdecode(error.filename)) != temporary:
            raise  # It is about some other file.
        raise OutputError(path, f"cannot be written: {system_cause(error)}") from error
    finally:
        with suppress(OSError):
            if temporary is not None:
                temporary.unlink(missing_ok=True)
            for empty_folder in made:
                empty_folder.rmdir()


def _send(finished: Path, target: Path) -> None:
    with finished.open("rb") as content:
        if is_standard_stream(target):
            shutil.copyfileobj(content, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            with target.open("wb") as device:
                shutil.copyfileobj(content, device)


def file_identity(path: StrPath) -> tuple[int, int] | None:
    """What two names of one existing file have in common, or None if there is no such file."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def refuse_overwrite(outputs: Iterable[StrPath], inputs: Iterable[StrPath]) -> None:
    """Raise `OutputError` if an output is one of the inputs, under any name or link."""
    protected = {file_identity(path) for path in inputs} - {None}
    for output in outputs:
        if file_identity(output) in protected:
            raise OutputError(output, "is an input, and is never overwritten: choose another name")
