"""Telling whether an earlier run has made a result, with no list kept beside the results."""

import hashlib
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_ATTRIBUTE = "user.remix"


@dataclass(frozen=True)
class Skipped:
    """A result that an earlier run finished, yielded in its place with `skip_existing`."""

    song: Path
    path: Path


def is_current(result: Path, inputs: Iterable[Path], settings: str) -> bool:
    """Whether it is newer than all that it was made from, and `mark` gave it no other settings.

    A result gets its name only when it is whole, so one that exists is finished.
    """
    try:
        made = result.stat()
        changed_ns = max(map(_changed_ns, inputs))
    except OSError:
        return False
    with suppress(OSError, AttributeError):
        if os.getxattr(result, _ATTRIBUTE) != _digest(settings):
            return False
    return result.is_file() and made.st_size > 0 and made.st_mtime_ns >= changed_ns


def mark(result: Path, settings: str) -> None:
    """Record what its name does not say, where the system and the disk have a place for that."""
    with suppress(OSError, AttributeError):
        if result.is_file():
            os.setxattr(result, _ATTRIBUTE, _digest(settings))


def _changed_ns(path: Path) -> int:
    """A copy or a tagger may keep a file's old date, but cannot keep its ctime."""
    status = path.stat()
    is_misdated = status.st_mtime_ns > time.time_ns()
    return status.st_ctime_ns if is_misdated else max(status.st_ctime_ns, status.st_mtime_ns)


def _digest(settings: str) -> bytes:
    return hashlib.sha256(settings.encode(errors="replace")).hexdigest()[:16].encode()
