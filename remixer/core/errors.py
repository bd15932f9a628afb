"""What can go wrong. The text of each error is the one line that a user sees."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import TypeVar

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

TRACEBACK_VARIABLE = "REMIX_TRACEBACK"
"""In the environment, so that it reaches worker processes and programs that use the library."""

_LONGEST_CAUSE = 300


class RemixError(Exception):
    """The root of every error that this project raises on purpose."""


class FileError(RemixError):
    """An error that names a file and a cause."""

    def __init__(self, path: str | PathLike[str], cause: str) -> None:
        super().__init__(path, cause)  # Both, so that it survives pickling between workers.
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class InputError(FileError):
    """An input is missing, damaged, or of a kind that cannot be handled."""


class OutputError(FileError):
    """An output cannot be written."""


class UsageError(RemixError, ValueError):
    """An option or argument makes no sense."""


class MissingExtraError(RemixError):
    """A feature needs an optional set of packages that is not installed."""

    def __init__(self, extra: str) -> None:
        super().__init__(extra)
        self.extra = extra

    def __str__(self) -> str:
        from remixer.core.installation import install_hint  # Slow to import.

        return f"this needs the [{self.extra}] extra: {install_hint(self.extra)}"


@dataclass(frozen=True)
class Failure:
    """One input of a batch that could not be done, yielded in place of its result."""

    song: str | PathLike[str]
    cause: str

    @classmethod
    def of(cls, song: str | PathLike[str], error: Exception) -> "Failure":
        """Describe an error without naming the song twice."""
        return cls(song, describe(error).removeprefix(f"{song}: "))

    def __str__(self) -> str:
        return f"{self.song}: {self.cause}"


def attempt(song: str | PathLike[str], work: Callable[[], Result]) -> Result | Failure:
    """Do the work for one input of a batch, and give a `Failure` for any fault, foreseen or not.

    What would stop every other input too is raised: wrong usage, a missing extra, a closed pipe.

    Example:
        >>> print(attempt("a.wav", lambda: open("a.wav")))
        a.wav: no such file or directory
    """
    try:
        return work()
    except (UsageError, MissingExtraError, BrokenPipeError):
        raise
    except Exception as error:
        return Failure.of(song, error)


def system_cause(error: Exception) -> str:
    """The cause of an operating-system or FFmpeg error, without its number and file name."""
    text = str(getattr(error, "strerror", None) or error)
    return text[:1].lower() + text[1:]


def describe(error: Exception) -> str:
    """One line for any error: the file, where it is known, and the cause.

    The traceback is logged too, if the user has asked for it.
    """
    wants_traceback = os.environ.get(TRACEBACK_VARIABLE, "0") not in ("", "0")
    if wants_traceback:
        logger.error("the traceback of the error below:", exc_info=error)
    if isinstance(error, RemixError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError):
        return f"{error.filename}: {system_cause(error)}" if error.filename else system_cause(error)
    said = str(error).strip().splitlines()[:1]
    cause = ": ".join([f"unexpected {type(error).__name__}", *said])[:_LONGEST_CAUSE]
    hint = f" (to see where, add --traceback or set {TRACEBACK_VARIABLE}=1)"
    return cause if wants_traceback else cause + hint
