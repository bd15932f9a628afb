"""Refusing a bad place for results before the work, which may take hours."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from remixer.core.errors import OutputError, UsageError
from remixer.io.atomic import (
    StrPath,
    atomic_path,
    is_standard_stream,
    output_folder,
)
from remixer.io.finding import AUDIO_EXTENSIONS
from remixer.io.guard import guarded, protect, refuse_input

_FILE_EXTENSIONS = AUDIO_EXTENSIONS | {".csv", ".html", ".json"}


class _OnlyTryingError(Exception):
    """Leaves `atomic_path` without writing anything."""


def check_results_folder(folder: StrPath) -> None:
    """Refuse a folder that cannot be written, or whose name shows that a file was meant."""
    path = output_folder(folder)
    if path.suffix.lower() in _FILE_EXTENSIONS and not path.is_dir():
        raise UsageError(f"{folder}: the results go into a folder, so leave out {path.suffix}")
    try:
        _try_writing(path / ".trial")
    except OutputError as error:
        raise OutputError(folder, error.cause) from error


def check_report_path(report: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    check_text_path(report, inputs, "a report is a page, so give it a name ending in .html")


def check_recipe_path(
    recipe: StrPath, inputs: Iterable[StrPath] = (), beside: Iterable[StrPath | None] = ()
) -> None:
    """`beside` are the other results of the same command."""
    others = [Path(path).resolve() for path in beside if path is not None]
    if Path(recipe).resolve() in others and not is_standard_stream(recipe):
        raise OutputError(recipe, "is one of the results: give the recipe another name")
    check_text_path(recipe, inputs, "a recipe is text, so give it a name ending in .toml")


@guarded()
def check_text_path(report: StrPath, inputs: Iterable[StrPath], advice: str) -> None:
    """Refuse a text file that cannot be written, or that would replace an input or any song."""
    if is_standard_stream(report):
        return
    protect(*inputs)
    refuse_input(report)
    # `--report a.wav b.wav` is a slip, and a.wav is not among its inputs.
    if Path(report).suffix.lower() in AUDIO_EXTENSIONS:
        raise UsageError(f"{report}: {advice}")
    _try_writing(report)


def _try_writing(path: StrPath) -> None:
    with suppress(_OnlyTryingError), atomic_path(path):
        raise _OnlyTryingError
