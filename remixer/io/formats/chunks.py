"""Files made of named chunks: WAV, RF64, Wave64, AIFF and CAF."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal, NamedTuple

# Wave64 names a chunk with 16 bytes, mostly those of the WAV chunk and then these.
_W64_SUFFIX = b"\xf3\xac\xd3\x11\x8c\xd1\x00\xc0\x4f\x8e\xdb\x8a"
_W64_LIST = b"list\x2f\x91\xcf\x11\xa5\xd6\x28\xdb\x04\xc1\x00\x00"


class Chunk(NamedTuple):
    name: bytes
    start: int
    """Of its content."""
    size: int
    """As stated, which may be more than the file holds."""


@dataclass(frozen=True)
class Dialect:
    """How one format lays out its chunks."""

    name: str
    order: Literal["little", "big"]
    first_chunk: int = 12
    name_bytes: int = 4
    size_bytes: int = 4
    alignment: int = 2
    audio: bytes = b"data"

    @property
    def head_bytes(self) -> int:
        return self.name_bytes + self.size_bytes

    def pack(self, name: bytes, content: bytes) -> bytes:
        size = len(content)
        if self is W64:
            name = _W64_LIST if name == b"LIST" else (name + _W64_SUFFIX)[:16]
            size += self.head_bytes
        padding = bytes(-len(content) % self.alignment)
        return name + size.to_bytes(self.size_bytes, self.order) + content + padding


RIFF = Dialect("riff", "little")
RIFX = Dialect("rifx", "big")
W64 = Dialect("w64", "little", first_chunk=40, name_bytes=16, size_bytes=8, alignment=8)
AIFF = Dialect("aiff", "big", audio=b"SSND")
CAF = Dialect("caf", "big", first_chunk=8, size_bytes=8, alignment=1)


def dialect_of(head: bytes) -> Dialect | None:
    """By a file's first 12 bytes."""
    if head[8:12] == b"WAVE":
        return {b"RIFF": RIFF, b"RF64": RIFF, b"BW64": RIFF, b"RIFX": RIFX}.get(head[:4])
    if head[:4] == b"FORM" and head[8:12] in (b"AIFF", b"AIFC"):
        return AIFF
    return {b"riff": W64, b"caff": CAF}.get(head[:4])


def is_name(name: bytes) -> bool:
    return len(name) == 4 and all(32 <= byte < 127 for byte in name.replace(b"\xa9", b"c"))


def walk(file: BinaryIO, dialect: Dialect, at: int) -> Iterator[Chunk]:
    """The chunks from an offset on, up to the end or to something that is no chunk."""
    file_size, long_size, padding = file.seek(0, 2), None, 0
    while at + dialect.head_bytes <= file_size:
        file.seek(at)
        head = file.read(padding + dialect.head_bytes)
        # Not every program pads a chunk of odd size.
        is_unpadded = padding == 1 and dialect is not W64 and is_name(head[:4])
        if not is_unpadded or (is_name(head[1:5]) and not _fits(head, dialect, file_size - at)):
            head, at = head[padding:], at + padding
        name = head[: dialect.name_bytes]
        size = int.from_bytes(head[dialect.name_bytes : dialect.head_bytes], dialect.order)
        if dialect is W64:
            name = b"LIST" if name == _W64_LIST else name.removesuffix(_W64_SUFFIX)
            size -= dialect.head_bytes
        if len(head) < dialect.head_bytes or size < 0 or not any(name):
            return
        at += dialect.head_bytes
        if name == b"ds64":
            file.seek(at + 8)
            long_size = int.from_bytes(file.read(8), "little")
        elif name == dialect.audio and long_size is not None:
            size = long_size
        yield Chunk(name, at, size)
        at, padding = at + size, -size % dialect.alignment


def _fits(head: bytes, dialect: Dialect, room: int) -> bool:
    return int.from_bytes(head[dialect.name_bytes : dialect.head_bytes], dialect.order) <= room
