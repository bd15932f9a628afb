"""The elements that Matroska and WebM files are made of (RFC 8794)."""

import io
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

from remixer.io.contents.splice import read_at

VOID, CHECKSUM = 0xEC, 0xBF

Element = tuple[int, bytes]
"""An identifier and its content."""


class Place(NamedTuple):
    identifier: int
    start: int
    content: int
    stop: int


def places(file: BinaryIO, at: int = 0) -> Iterator[Place]:
    """The elements that lie end to end from an offset. One of unknown size reaches to the end."""
    end = file.seek(0, 2)
    while head := read_at(file, at, 12):
        # The first set bit of each of the two numbers says how many bytes it has.
        width = 9 - head[0].bit_length()
        if width > 4 or len(head) <= width or not head[width]:
            return
        size_width = 9 - head[width].bit_length()
        unknown = (1 << 7 * size_width) - 1
        size = int.from_bytes(head[width : width + size_width]) & unknown
        if (content := at + width + size_width) > end:
            return
        stop = end if size == unknown else min(content + size, end)
        yield Place(int.from_bytes(head[:width]), at, content, stop)
        at = stop


def children(data: bytes) -> list[Element]:
    """The elements within one, less padding and checksums."""
    return [
        (place.identifier, data[place.content : place.stop])
        for place in places(io.BytesIO(data))
        if place.identifier not in (VOID, CHECKSUM)
    ]


def every(data: bytes, *path: int) -> list[bytes]:
    """The contents of the elements at a path."""
    found = [data]
    for wanted in path:
        found = [inner for outer in found for kind, inner in children(outer) if kind == wanted]
    return found


def first(data: bytes, *path: int) -> bytes:
    return next(iter(every(data, *path)), b"")


def head(identifier: int, size: int) -> bytes:
    width = 1 if size < 127 else 8
    name = identifier.to_bytes(-(-identifier.bit_length() // 8))
    return name + (size | 1 << 7 * width).to_bytes(width)


def pack(elements: Iterable[Element]) -> bytes:
    return b"".join(head(identifier, len(data)) + data for identifier, data in elements)
