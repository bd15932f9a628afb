"""The rule for every stored format: older versions keep opening, and newer ones are refused."""

from remixer.core.errors import InputError
from remixer.io.atomic import StrPath


def refuse_newer(path: StrPath, version: float, newest: int) -> None:
    """Raise `InputError` if a file was written in a later format than this program knows."""
    if version > newest:
        cause = f"has version {version:g}, but this remix reads up to {newest}: upgrade remix"
        raise InputError(path, cause)
