"""Printing: results to standard output; notes, errors and progress to standard error."""

import errno
import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO, TypeVar

import typer

from cli.code_pages import for_any_reader
from remixer.core.errors import Failure
from remixer.core.progress import Progress
from remixer.io.text import to_json

Result = TypeVar("Result")

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def printable(text: object) -> str:
    """Text on one line, with any control characters of a file name spelt out."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], str(text))


def print_line(text: object, *, stream: TextIO | None = None) -> None:
    """Print one line of results."""
    _print(printable(text), stream or sys.stdout)


def _print(line: str, stream: TextIO) -> None:
    try:
        print(line, file=stream, flush=True)
    except OSError as error:
        if os.name == "nt" and error.errno == errno.EINVAL:  # Its word for a closed pipe.
            raise BrokenPipeError from error
        raise


def print_error(error: object) -> None:
    """Print an error, a `Failure` or a note as one line on standard error."""
    print_line(f"remix: {error}", stream=sys.stderr)


def print_results(
    results: Iterable[Result | Failure],
    line: Callable[[Result], object],
    *,
    stream: TextIO | None = None,
) -> None:
    """Print a line for each result of a batch as it comes, and end with status 1 if any failed."""
    failed = False
    for result in results:
        if isinstance(result, Failure):
            print_error(result)
            failed = True
        else:
            print_line(line(result), stream=stream)
    if failed:
        raise typer.Exit(1)


def print_json(value: object) -> None:
    """Print one line of strict JSON."""
    _print(to_json(value), sys.stdout)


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
    if not sys.stderr.isatty():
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
                print_line(line, stream=sys.stderr)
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
