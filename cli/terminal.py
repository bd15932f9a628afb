"""Printing: results to standard output; notes, errors and progress to standard error."""

import errno
import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TextIO, TypeVar

import typer

from cli.code_pages import for_any_reader
from remixer.core.errors import Failure
from remixer.core.progress import Progress
from remixer.io.resuming import Skipped
from remixer.io.text import to_json

Result = TypeVar("Result")

_unread_lines: ContextVar[list[str] | None] = ContextVar("unread lines", default=None)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def printable(text: object) -> str:
    """Text on one line, with any control characters of a file name spelt out."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], str(text))


def print_line(text: object, *, aside: bool = False) -> None:
    """Print one line of results; or `aside`, on standard error."""
    _print(printable(text), aside)


def is_terminal(stream: TextIO | None) -> bool:
    """A standard stream is None if the program was started with it closed."""
    return stream is not None and stream.isatty()


@contextmanager
def outlasting_the_reader(has_files_to_write: bool) -> Iterator[None]:
    """Go on when the reader of standard output leaves, as `head` does, if files are yet to come."""
    token = _unread_lines.set(unread := list[str]() if has_files_to_write else None)
    try:
        yield
    finally:
        _unread_lines.reset(token)
    if unread:
        raise BrokenPipeError


def _print(line: str, aside: bool = False) -> None:
    if (stream := sys.stderr if aside else sys.stdout) is None:
        return
    try:
        print(line, file=stream, flush=True)
    except OSError as error:
        # EINVAL is Windows' word for a closed pipe.
        is_unread = error.errno == (errno.EINVAL if os.name == "nt" else errno.EPIPE)
        if aside:  # A note that nobody reads is no reason to stop.
            return
        if not is_unread:
            raise
        if (unread := _unread_lines.get()) is None:
            raise BrokenPipeError from error
        unread.append(line)


def print_error(error: object) -> None:
    """Print an error, a `Failure` or a note as one line on standard error."""
    print_line(f"remix: {error}", aside=True)


def print_results(
    results: Iterable[Result | Failure],
    line: Callable[[Result], object],
    *,
    aside: bool = False,
) -> None:
    """Print a line for each result of a batch as it comes, and end with status 1 if any failed."""
    failed = False
    for result in results:
        if isinstance(result, Failure):
            print_error(result)
            failed = True
        else:
            print_line(line(result), aside=aside)
    if failed:
        raise typer.Exit(1)


def print_batch(
    results: Iterable[Result | Skipped | Failure],
    line: Callable[[Result], object],
    *,
    aside: bool = False,
) -> None:
    """`print_results` for songs. Unless there was just one to do, it ends with their counts."""
    counts = {"done": 0, "done before": 0, "failed": 0}

    def counted() -> Iterator[Result | Failure]:
        for result in results:
            if isinstance(result, Skipped):
                counts["done before"] += 1
            else:
                counts["failed" if isinstance(result, Failure) else "done"] += 1
                yield result
        if sum(counts.values()) > 1 or counts["done before"]:
            shown = (f"{n} {what}" for what, n in counts.items() if n or what != "done before")
            print_error(", ".join(shown))

    print_results(counted(), line, aside=aside)


def print_json(value: object) -> None:
    """Print one line of strict JSON."""
    _print(to_json(value))


def print_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    text_columns: int = 1,
) -> None:
    """Print a table, never cut to fit. The first `text_columns` align left; None shows as `-`."""
    from rich.cells import cell_len  # Wide characters take two places.

    table = [
        ["-" if cell is None else for_any_reader(printable(cell)) for cell in row]
        for row in (columns, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    if title:
        print_line(for_any_reader(title))
    for row in table:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            cell + gap if index < text_columns else gap + cell
            for index, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        print_line("  ".join(cells).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Give a `Progress` that draws a bar on a terminal, and nothing in a pipe.

    Lines may be printed meanwhile: the bar makes way for them.
    """
    if not is_terminal(sys.stderr):
        yield lambda stage, fraction: None
        return
    from cli.progress_bar import Bar

    with Bar() as bar:
        yield lambda stage, fraction: bar.show(printable(stage), fraction)


class _Notes(logging.Handler):
    """Prints each note once, though a file that is read in several passes gives it in each."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:
            for line in self.format(record).splitlines():
                print_line(line, aside=True)
        elif (note := record.getMessage()) not in self._seen:
            self._seen.add(note)
            print_error(note)


@contextmanager
def printed_notes() -> Iterator[None]:
    """Print what the library logs as warnings."""
    handler = _Notes()
    loggers = [logging.getLogger(name) for name in ("remixer", "assess", "anchors", "cli")]
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
