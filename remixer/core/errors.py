"""What can go wrong. The text of each error is the one line that a user sees."""

from dataclasses import dataclass
from os import PathLike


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
        return (
            f"this needs the [{self.extra}] extra: "
            f"in remix's source folder, run pip install '.[{self.extra}]'"
        )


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


def system_cause(error: Exception) -> str:
    """The cause of an operating-system or FFmpeg error, without its number and file name."""
    text = str(getattr(error, "strerror", None) or error)
    return text[:1].lower() + text[1:]


def describe(error: Exception) -> str:
    """One line for an error: the file, where it is known, and the cause."""
    if isinstance(error, OSError):
        return f"{error.filename}: {system_cause(error)}" if error.filename else system_cause(error)
    return str(error)
