"""Stems that took minutes to make, kept on disk under a limit of size.

Every entry is one file that is renamed into place whole and ends in its CRC-32, so there is no
index to lock or to corrupt. Whatever is missing or damaged is simply made again.
"""

import hashlib
import math
import os
import re
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from remixer.core.errors import InputError, OutputError, UsageError, system_cause
from remixer.io.atomic import atomic_path
from remixer.io.guard import unguarded

_VERSION = 1  # Part of every key. Raise it when the same song and model would give other stems.
_DEFAULT_LIMIT_MB = 2000
_CHECKSUM_BYTES = 4
_ABANDONED_S = 600
_OURS = re.compile(r"[0-9a-f]{64}\.entry|\.remix-[0-9a-f]+\.part\.entry")


def key_of(*parts: object) -> str:
    """The name of the entry that depends on these."""
    return hashlib.sha256(ascii((_VERSION, *parts)).encode()).hexdigest()


def _default_folder() -> Path:
    import platformdirs

    root = os.environ.get("REMIX_CACHE_DIR") or platformdirs.user_cache_dir("remix", False)
    return Path(root).expanduser() / "stems"


def _default_limit_bytes() -> int:
    text = os.environ.get("REMIX_CACHE_MB") or str(_DEFAULT_LIMIT_MB)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return round(float(text) * 1e6)
    raise UsageError(f"REMIX_CACHE_MB must be a number of megabytes, not {text!r}")


@dataclass(frozen=True)
class StemCache:
    """Where published separators keep their stems. The least recently used make way for new ones.

    Attributes:
        folder: By default `stems` in `$REMIX_CACHE_DIR`, or else in the user's cache folder.
        limit_bytes: By default `$REMIX_CACHE_MB` megabytes, or else 2000.
    """

    folder: Path = field(default_factory=_default_folder)
    limit_bytes: int = field(default_factory=_default_limit_bytes)

    def size_bytes(self) -> int:
        """How much it holds."""
        return sum(status.st_size for _, status in self._files())

    def clear(self) -> int:
        """Remove every entry, and nothing else in the folder. Gives the bytes freed."""
        files = self._files()
        for path, _ in files:
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise OutputError(path, f"cannot be removed: {system_cause(error)}") from error
        return sum(status.st_size for _, status in files)

    def _files(self) -> list[tuple[Path, os.stat_result]]:
        """Newest first. Another run may be adding or removing some meanwhile."""
        found = []
        with suppress(OSError):
            for path in self.folder.iterdir():
                if _OURS.fullmatch(path.name):
                    with suppress(OSError):
                        found.append((path, path.stat()))
        return sorted(found, key=lambda file: -file[1].st_mtime_ns)


class Entries(StemCache):
    """The cache as a separator uses it. Trouble with it never stops the work."""

    def open(self, key: str) -> BinaryIO | None:
        """An entry, checked and at its start. It stays readable even if it is evicted."""
        path = self._path(key)
        try:
            file = path.open("rb")
        except OSError:
            return None
        with suppress(OSError):
            if _is_whole(file):
                with suppress(OSError):
                    os.utime(path)
                file.seek(0)
                return file
        file.close()
        return None

    def store(self, key: str, pieces: Iterable[bytes], size_bytes: int) -> None:
        """Add an entry of a known size, unless it could never fit.

        Raises:
            OutputError: It cannot be written.
        """
        room = self.limit_bytes - size_bytes - _CHECKSUM_BYTES
        if room < 0:
            return
        self._trim(room)
        checksum = 0
        with unguarded(), atomic_path(self._path(key)) as temporary, temporary.open("wb") as file:
            for piece in pieces:
                file.write(piece)
                checksum = zlib.crc32(piece, checksum)
            file.write(checksum.to_bytes(_CHECKSUM_BYTES))
        self._trim(self.limit_bytes)  # Another run may have taken the same room.

    def recall(self, key: str) -> str | None:
        """A short text that was remembered."""
        if (file := self.open(key)) is None:
            return None
        with file:
            return file.read()[:-_CHECKSUM_BYTES].decode()

    def remember(self, key: str, text: str) -> None:
        with suppress(OutputError):
            self.store(key, [text.encode()], len(text.encode()))

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.entry"

    def _trim(self, limit_bytes: int) -> None:
        total = 0
        for path, status in self._files():
            if path.name.startswith("."):  # Being written, or left by a killed run.
                is_spare = time.time() - status.st_mtime > _ABANDONED_S
            else:
                is_spare = total + status.st_size > limit_bytes
            if is_spare:
                with suppress(OSError):  # Windows keeps a file that another run is reading.
                    path.unlink()
            else:
                total += status.st_size


def sha256_of(path: Path, cache: Entries | None) -> str:
    """A file's checksum, remembered until the file changes: a gigabyte takes seconds to read."""
    try:
        with path.open("rb") as file:
            now = os.fstat(file.fileno())
            stamp = now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
            key = key_of("sha256", str(path.resolve()), stamp)
            if cache and (known := cache.recall(key)):
                return known
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(path, system_cause(error)) from error
    if cache:
        cache.remember(key, digest)
    return digest


def _is_whole(file: BinaryIO) -> bool:
    checksum = 0
    for piece in _pieces(file, os.fstat(file.fileno()).st_size - _CHECKSUM_BYTES):
        checksum = zlib.crc32(piece, checksum)
    return file.read() == checksum.to_bytes(_CHECKSUM_BYTES)


def _pieces(file: BinaryIO, size_bytes: int) -> Iterator[bytes]:
    for start in range(0, size_bytes, 1 << 20):
        yield file.read(min(size_bytes - start, 1 << 20))
