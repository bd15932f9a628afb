"""Audio from a pipe, which can be read only once and so is kept on disk until the program ends."""

import atexit
import functools
import tempfile
from pathlib import Path
from typing import BinaryIO

from remixer.core import input_limits
from remixer.core.errors import InputError
from remixer.io.formats.headers import content_start

_PART_BYTES = 1 << 20


@functools.cache
def saved_copy(pipe: BinaryIO, name: str) -> Path:
    """Raises `InputError` as soon as what comes is plainly not audio, or passes the limit."""
    with tempfile.NamedTemporaryFile(prefix="remix-", delete=False) as copy:
        path, is_known = Path(copy.name), False
        atexit.register(path.unlink, missing_ok=True)
        try:
            while copy.write(pipe.read(_PART_BYTES)):
                if copy.tell() > input_limits.MAX_PIPED_BYTES:
                    limit = f"{input_limits.MAX_PIPED_BYTES / 10**9:g} GB"
                    raise InputError(name, f"is larger than the limit of {limit} for a pipe")
                copy.flush()
                is_known = is_known or _shows_its_format(path, name)
        except InputError:
            copy.truncate(0)
            raise
    return path


def _shows_its_format(start_of_file: Path, name: str) -> bool:
    """False while too little has come to tell."""
    with start_of_file.open("rb") as file:
        start = content_start(file)
        if file.seek(0, 2) - start < input_limits.MAX_UNKNOWN_BYTES:
            return False
    from remixer.io.formats.ffmpeg_input import starts_like_audio  # Late: PyAV is slow to import.

    if not starts_like_audio(start_of_file):
        seen = f"{input_limits.MAX_UNKNOWN_BYTES / 10**6:g} MB"
        raise InputError(name, f"is not audio in a known format, by its first {seen}")
    return True
