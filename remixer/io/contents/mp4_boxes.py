"""The boxes of MP4 and QuickTime files (ISO/IEC 14496-12), as a tree that packs back as it was."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from remixer.io.contents.splice import read_at

# Which boxes are opened, by the box that they lie in. Any other is kept as bytes.
_BRANCHES = {
    b"moov": (b"trak", b"udta", b"meta"),
    b"trak": (b"mdia", b"edts", b"udta", b"tref"),
    b"mdia": (b"minf",),
    b"minf": (b"stbl", b"dinf"),
    b"udta": (b"meta",),
    b"meta": (b"ilst",),
}


class Place(NamedTuple):
    kind: bytes
    start: int
    content: int
    stop: int


@dataclass
class Box:
    kind: bytes
    data: bytes = b""
    """All of its content, or what comes before its children."""
    children: list["Box"] = field(default_factory=list)
    tail: bytes = b""
    """What follows its children. QuickTime may end a list with four zeros."""

    def pack(self) -> bytes:
        content = b"".join([self.data, *(child.pack() for child in self.children), self.tail])
        return (len(content) + 8).to_bytes(4) + self.kind + content

    def all(self, *path: bytes) -> list["Box"]:
        """The boxes at a path below this one."""
        found = [self]
        for kind in path:
            found = [child for box in found for child in box.children if child.kind == kind]
        return found

    def one(self, *path: bytes) -> "Box":
        """The first box at a path, or an empty one that is no part of the tree."""
        return next(iter(self.all(*path)), Box(path[-1]))

    def remove(self, *kinds: bytes) -> None:
        self.children = [child for child in self.children if child.kind not in kinds]


def places(file: BinaryIO, at: int = 0) -> Iterator[Place]:
    """The boxes that lie end to end from an offset, as long as they fit."""
    end = file.seek(0, 2)
    while len(head := read_at(file, at, 16)) >= 8:
        size, content = int.from_bytes(head[:4]), at + 8
        if size == 1:
            size, content = int.from_bytes(head[8:]), at + 16
        stop = at + size if size else end
        if not content <= stop <= end or not any(head[:8]):  # Zeros are padding.
            return
        yield Place(head[4:8], at, content, stop)
        at = stop


def parse(kind: bytes, content: bytes) -> Box:
    """A box with its children."""
    # ISO's meta box starts with a version, and QuickTime's does not.
    at = 4 if kind == b"meta" and not any(content[:4]) else 0
    box = Box(kind, content[:at])
    for place in places(io.BytesIO(content), at):
        inner, at = content[place.content : place.stop], place.stop
        is_branch = place.kind in _BRANCHES.get(kind, ())
        box.children.append(parse(place.kind, inner) if is_branch else Box(place.kind, inner))
    box.tail = content[at:]
    return box


def read_movie(file: BinaryIO, start: int = 0) -> tuple[Box, list[Place]]:
    """The movie box, which is empty if there is none, and the places of all top-level boxes."""
    top = list(places(file, start))
    movie = next((place for place in top if place.kind == b"moov"), Place(b"moov", 0, 0, 0))
    return parse(b"moov", read_at(file, movie.content, movie.stop - movie.content)), top


def track_id(track: Box) -> int:
    header = track.one(b"tkhd").data
    return int.from_bytes(header[20:24] if header[:1] == b"\1" else header[12:16])


def sample_table(track: Box) -> Box:
    return track.one(b"mdia", b"minf", b"stbl")


def codec_tag(track: Box) -> bytes:
    return sample_table(track).one(b"stsd").data[12:16]
