"""Finding the audio files in a folder."""

import re
from pathlib import Path

from remixer.core.errors import InputError, system_cause
from remixer.io.atomic import StrPath
from remixer.io.formats.targets import WRITABLE_EXTENSIONS

AUDIO_EXTENSIONS = frozenset(
    (*WRITABLE_EXTENSIONS, ".wave", ".bwf", ".rf64", ".wma", ".wmv", ".ape", ".tta", ".mpc")
) | {
    ".mp2",
    ".mpg",
    ".mpeg",
    ".3gp",
    ".ogv",
    ".dsf",
    ".amr",
    ".mxf",
    ".eac3",
    ".spx",
    ".dts",
    ".tak",
}


def audio_files(folder: StrPath, *, recursive: bool = False) -> list[Path]:
    """The audio files in a folder, by extension, in natural order and without hidden ones.

    Raises:
        InputError: The folder cannot be listed.
    """
    try:
        entries = sorted(Path(folder).iterdir(), key=_natural_order)
    except OSError as error:
        raise InputError(folder, system_cause(error)) from error
    found = []
    for entry in entries:
        if entry.name.startswith(".") or entry.name == "__MACOSX":
            continue
        if entry.is_dir():
            if recursive and not entry.is_symlink():
                found += audio_files(entry, recursive=True)
        elif entry.suffix.lower() in AUDIO_EXTENSIONS:
            found.append(entry)
    return found


def _natural_order(path: Path) -> tuple[list[str], str]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [part.zfill(20) if index % 2 else part for index, part in enumerate(parts)], path.name
