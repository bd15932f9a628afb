"""A dropped song: its limits, and the temporary folder that holds it."""

import re
import tempfile
from collections.abc import AsyncIterable, Iterator
from dataclasses import replace
from pathlib import Path

from remixer.core.audio import Samples
from remixer.core.errors import InputError, OutputError, system_cause
from remixer.io.source import Source

MAX_BYTES = 10**9
MAX_MINUTES = 30
# The stems wait on disk, so a song with more samples a second than this must be shorter.
_SAMPLES_A_SECOND = 2 * 96_000
_INSTEAD = "for a dropped file; name it on the command line instead"
_SIZE = f"{MAX_BYTES / 1e9:g} GB"
_TOO_LARGE = f"is larger than the limit of {_SIZE} {_INSTEAD}"
LIMITS = {"bytes": MAX_BYTES, "size": _SIZE, "minutes": MAX_MINUTES, "too_large": _TOO_LARGE}

_STORED_AS = "song"


def temporary_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="remix-studio-", ignore_cleanup_errors=True)


class Upload:
    """The name that the browser gave is only ever shown. On disk the file has one of ours."""

    def __init__(self, name: str) -> None:
        self.name = re.split(r"[/\\]", name)[-1] or _STORED_AS
        extension = re.search(r"(?<=.)\.[A-Za-z0-9]{1,8}\Z", self.name)
        self._extension = extension[0] if extension else ""
        self._folder = temporary_folder()
        self.path = Path(self._folder.name, _STORED_AS + self._extension)

    async def receive(self, chunks: AsyncIterable[bytes], declared_bytes: int) -> None:
        """Raises `InputError` as soon as the file is known to be too large."""
        if declared_bytes > MAX_BYTES:
            raise InputError(self.name, _TOO_LARGE)
        try:
            with self.path.open("wb") as file:
                async for chunk in chunks:
                    if file.tell() + len(chunk) > MAX_BYTES:
                        raise InputError(self.name, _TOO_LARGE)
                    file.write(chunk)
        except OSError as error:
            cause = f"cannot hold {self.name}: {system_cause(error)} (TMPDIR moves it)"
            raise OutputError(tempfile.gettempdir(), cause) from error

    def limited(self, source: Source) -> Source:
        """The song, refused once its header or its samples prove it too long."""
        share = min(_SAMPLES_A_SECOND / (source.rate_hz * source.channels), 1)
        longest = 60 * MAX_MINUTES * share * source.rate_hz
        cause = f"is longer than the limit of {MAX_MINUTES * share:.3g} minutes {_INSTEAD}"
        if (source.length_hint or 0) > longest:
            raise InputError(self.name, cause)

        def blocks() -> Iterator[Samples]:
            length = 0
            for block in source.blocks():
                if (length := length + len(block)) > longest:
                    raise InputError(self.name, cause)
                yield block

        return replace(source, blocks=blocks)

    def as_named(self, text: str) -> str:
        """A message or a path about the stored file, in terms of the one that was dropped."""
        stem = self.name.removesuffix(self._extension)
        return text.replace(str(self.path.with_name(_STORED_AS)), stem)

    def close(self) -> None:
        self._folder.cleanup()
