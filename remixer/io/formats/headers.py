"""Checking headers against what a file really holds.

libsndfile reads a cut-off file without complaint, and stops early when a header claims too little.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO, Literal

_W64_DATA = b"data\xf3\xac\xd3\x11\x8c\xd1\x00\xc0\x4f\x8e\xdb\x8a"
_EXTENSIBLE = b"\xfe\xff"
_MASK_OFFSET = 20
_LARGEST_OGG_PAGE = 65_307


class Health(Enum):
    SOUND = auto()
    STREAMED = auto()  # Written to a pipe, so the length was never filled in.
    UNDERSTATED = auto()  # More audio follows than the header admits.
    TRUNCATED = auto()
    CHAINED = auto()  # Several Ogg streams, one after another.


@dataclass(frozen=True)
class Header:
    health: Health = Health.SOUND
    data_offset: int = 0
    channel_mask: int = 0
    ogg_end_sample: int = 0


def inspect_header(path: Path) -> Header:
    """Check a WAV, RF64, Wave64, AIFF, CAF, AU or Ogg file. Any other is taken as sound."""
    with path.open("rb") as file:
        file_size = os.fstat(file.fileno()).st_size
        head = file.read(4096)
        match head[:4]:
            case b"RIFF" | b"RF64" | b"BW64" if head[8:12] == b"WAVE":
                return _inspect_chunks(file, file_size, b"data", "little")
            case b"FORM":
                return _inspect_chunks(file, file_size, b"SSND", "big")
            case b"OggS":
                return _inspect_ogg(file, file_size, serial=head[14:18])
            case b"riff" if (at := head.find(_W64_DATA)) > 0:
                size = int.from_bytes(head[at + 16 : at + 24], "little")
                return _ends_within(at, size, file_size)
            case b"caff" if (at := head.rfind(b"data")) > 0:
                return _ends_within(at + 12, int.from_bytes(head[at + 4 : at + 12]), file_size)
            case b".snd":
                return _ends_within(
                    int.from_bytes(head[4:8]), int.from_bytes(head[8:12]), file_size
                )
    return Header()


def finish_wav(path: Path, channel_mask: int) -> None:
    """Name the loudspeakers, and clear the clock time that would make equal audio differ."""
    with path.open("r+b") as file:
        for name, offset, _ in _chunks(file, "little"):
            if name == b"fmt " and file.read(2) == _EXTENSIBLE:
                file.seek(offset + _MASK_OFFSET)
                file.write(struct.pack("<I", channel_mask))
            elif name == b"PEAK":
                file.seek(offset + 4)
                file.write(bytes(4))
            elif name == b"data":
                break


def _chunks(file: BinaryIO, order: Literal["little", "big"]) -> Iterator[tuple[bytes, int, int]]:
    """Name, offset and size of each chunk, with the file placed at its content."""
    offset = 12
    while file.seek(offset) and len(head := file.read(8)) == 8:
        size = int.from_bytes(head[4:], order)
        yield head[:4], offset + 8, size
        offset += 8 + size + size % 2


def _inspect_chunks(
    file: BinaryIO, file_size: int, audio_chunk: bytes, order: Literal["little", "big"]
) -> Header:
    mask, long_size = 0, None
    for name, offset, size in _chunks(file, order):
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], order)
        elif name == b"fmt " and (content := file.read(24)).startswith(_EXTENSIBLE):
            mask = int.from_bytes(content[_MASK_OFFSET:], order)
        elif name == audio_chunk:
            size = size if long_size is None else long_size
            if name == b"SSND":  # Its audio comes after an offset and a block size.
                skip = 8 + int.from_bytes(file.read(4))
                offset, size = offset + skip, max(size - skip, 0)
            if _is_placeholder(size) and offset + size > file_size:
                health = Health.STREAMED
            elif offset + size > file_size:
                health = Health.TRUNCATED
            elif _audio_follows(file, offset + size, file_size, order):
                health = Health.UNDERSTATED if size else Health.STREAMED
            else:
                health = Health.SOUND
            return Header(health, offset, mask)
    return Header()


def _is_placeholder(size: int) -> bool:
    """Programs that cannot seek write a size at or just under the largest there is."""
    return any(0 <= (1 << bits) - size <= 1 << 24 for bits in (31, 32, 63, 64))


def _ends_within(offset: int, size: int, file_size: int) -> Header:
    if _is_placeholder(size) or offset + size <= file_size + 8:  # Wave64 counts its padding.
        return Header()
    return Header(Health.TRUNCATED)


def _audio_follows(
    file: BinaryIO, end: int, file_size: int, order: Literal["little", "big"]
) -> bool:
    """Whether what follows the stated audio is neither a chunk, nor a tag, nor a little padding."""
    if file_size - end < 16:
        return False
    file.seek(end)
    after = file.read(4096)
    if file_size - end < 4096 and not any(after):
        return False
    for head in (after[:8], after[1:9]):  # Not every program pads a chunk of odd size.
        is_name = all(32 <= byte < 127 for byte in head[:4])
        fits = int.from_bytes(head[4:], order) <= file_size - end
        if (is_name and fits) or head.startswith((b"ID3", b"TAG", b"APETAGEX")):
            return False
    return True


def _inspect_ogg(file: BinaryIO, file_size: int, serial: bytes) -> Header:
    """A whole Ogg file ends with a whole page that is flagged as the last (RFC 3533)."""
    file.seek(max(file_size - 2 * _LARGEST_OGG_PAGE, 0))
    tail = file.read()
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
        return Header(Health.TRUNCATED)
    if not page[5] & 4:
        return Header(Health.STREAMED)
    if page[14:18] != serial:
        return Header(Health.CHAINED)
    return Header(ogg_end_sample=int.from_bytes(page[6:14], "little"))
