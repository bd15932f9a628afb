"""Naming estimates and weights, for the commands that compare separators."""

from collections.abc import Sequence
from pathlib import Path

from remixer.core.errors import UsageError


def parse_named_folders(
    pairs: Sequence[str] | None, option: str = "--estimates"
) -> dict[str, Path]:
    """Read `NAME=DIR` pairs; a bare `DIR` goes by its own name."""
    folders: dict[str, Path] = {}
    for pair in pairs or ():
        name, _, folder = pair.partition("=")
        if Path(pair).is_dir():
            name, folder = Path(pair).resolve().name, pair
        if not (name.strip() and folder):
            raise UsageError(f"{option} {pair}: is neither NAME=DIR nor a folder")
        if name.strip() in folders:
            raise UsageError(f"{option} names {name.strip()} twice")
        folders[name.strip()] = Path(folder).expanduser()  # A shell leaves `NAME=~/dir` as it is.
    return folders


def parse_weights(values: Sequence[str] | None) -> Path | dict[str, Path] | None:
    """Read one folder for every published separator, or `NAME=PATH` pairs."""
    if values and len(values) == 1 and ("=" not in values[0] or Path(values[0]).exists()):
        return Path(values[0])
    return parse_named_folders(values, "--weights") or None
