"""Rebuilding a file from new bytes and stretches of files, in constant memory."""

import errno
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_BUFFER_BYTES = 1 << 20


@dataclass(frozen=True, slots=True)
class Span:
    path: Path
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


Piece = bytes | Span


def to_the_end(path: Path, start: int = 0) -> Span:
    return Span(path, start, path.stat().st_size)


def read_at(file: BinaryIO, start: int, size: int) -> bytes:
    """What there is of a stretch. No size that a header claims is ever allocated."""
    end = file.seek(0, 2)
    if not 0 <= start <= end:
        return b""
    file.seek(start)
    return file.read(max(min(size, end - start), 0))


def rewrite(path: Path, pieces: Iterable[Piece]) -> None:
    """Replace a file by the pieces, which may be parts of itself. On failure it stays as it was."""
    rebuilt = path.with_name(f"{path.name}.new")
    try:
        with ExitStack() as stack:
            output = stack.enter_context(rebuilt.open("wb"))
            with suppress(OSError):
                shutil.copymode(path, rebuilt)
            files: dict[Path, BinaryIO] = {}
            for piece in pieces:
                if isinstance(piece, bytes):
                    output.write(piece)
                    continue
                if piece.path not in files:
                    files[piece.path] = stack.enter_context(piece.path.open("rb"))
                _copy(files[piece.path], piece, output)
        rebuilt.replace(path)
    finally:
        rebuilt.unlink(missing_ok=True)


def _copy(file: BinaryIO, span: Span, output: BinaryIO) -> None:
    file.seek(span.start)
    left = len(span)
    while left:
        if not (data := file.read(min(left, _BUFFER_BYTES))):
            raise OSError(errno.EIO, "the song changed while it was being read")
        left -= output.write(data)
