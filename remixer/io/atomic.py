"""Writing files whole or not at all, and never over an input."""

import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from remixer.core.errors import OutputError, UsageError, system_cause
from remixer.io import guard
from remixer.io.guard import StrPath as StrPath
from remixer.io.guard import is_standard_stream as is_standard_stream

_ACCESS_LIST = "system.posix_acl_access"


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

    Missing folders are made. `-`, a pipe or a device is sent the finished file instead. A file
    that takes an earlier one's place keeps its permissions.

    Raises:
        OutputError: The file cannot be written, or is an input. Nothing is left behind.
    """
    guard.refuse_input(path)
    if is_standard_stream(path) and sys.stdout is None:
        raise OutputError("standard output", "cannot be written: it is closed")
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
        temporary.touch(0o600 if streamed or target.exists() else 0o666, exist_ok=False)
        is_callers_turn = True
        yield temporary
        is_callers_turn = False
        if streamed:
            guard.refuse_input(path)
            _send(temporary, target)
        else:
            _inherit_permissions(target, temporary)
            guard.rename(temporary, target, path)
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


def _inherit_permissions(earlier: Path, finished: Path) -> None:
    """Whoever could not read the earlier file cannot read the new one."""
    try:
        status = earlier.stat()
    except FileNotFoundError:
        return
    mode = stat.S_IMODE(status.st_mode) & 0o777
    if hasattr(os, "chown"):
        with suppress(OSError):  # Only an administrator may give a file away.
            os.chown(finished, status.st_uid, -1)
        try:
            os.chown(finished, -1, status.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG | mode << 3  # Another group gets no more than anyone does.
    with suppress(OSError):  # Some disks have no permissions.
        finished.chmod(mode)
    if hasattr(os, "getxattr"):
        with suppress(OSError):
            os.setxattr(finished, _ACCESS_LIST, os.getxattr(earlier, _ACCESS_LIST))
