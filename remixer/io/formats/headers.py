"""Checking headers against what a file really holds.

libsndfile reads a cut-off file without complaint, and stops early when a header claims too little.
"""

import re
import struct
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import BinaryIO

from remixer.io.formats.chunks import CAF, RIFF, W64, Dialect, dialect_of, is_name, walk

_EXTENSIBLE = b"\xfe\xff"
_MASK_OFFSET = 20
_LARGEST_OGG_PAGE = 65_307
END_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICSBEGIN")
# The sync words of DTS, in 14 and 16 bits, and of IEC 61937.
_BITSTREAM = re.compile(rb"\xff\x1f\0\xe8[\xf0-\xff]\x07|\xfe\x7f\x01\x80|\x72\xf8\x1f\x4e")


class Health(Enum):
    SOUND = auto()
    STREAMED = auto()  # Written to a pipe, so the length was never filled in.
    UNDERSTATED = auto()  # More audio follows than the header admits.
    TRUNCATED = auto()
    CHAINED = auto()  # Several Ogg streams, one after another.
    BITSTREAM = auto()  # Surround sound for a receiver, which passes for PCM and is noise as such.


@dataclass(frozen=True)
class Header:
    health: Health = Health.SOUND
    data_offset: int = 0
    channel_mask: int = 0
    ogg_end_sample: int = 0
    data_bytes: int = 0


def inspect_header(path: Path) -> Header:
    """Check a WAV, RF64, Wave64, AIFF, CAF, AU or Ogg file. Any other is taken as sound."""
    with path.open("rb") as file:
        file_size = file.seek(0, 2)
        file.seek(start := content_start(file))
        head = file.read(18)
        if dialect := dialect_of(head):
            return _inspect_chunks(file, file_size, dialect, start)
        if head.startswith(b"OggS"):
            return _inspect_ogg(file, file_size, serial=head[14:18])
        if head.startswith(b".snd"):
            offset, size = start + int.from_bytes(head[4:8]), int.from_bytes(head[8:12])
            if offset + size > file_size and not _is_placeholder(size):
                return Header(Health.TRUNCATED)
    return Header()


def syncsafe(data: bytes) -> int:
    """ID3's sizes use seven bits of each byte."""
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))


def id3_size(head: bytes) -> int:
    """The bytes in an ID3v2 tag that starts so, or 0 if none does."""
    if len(head) < 10 or not head.startswith(b"ID3") or head[3] > 9 or max(head[6:10]) > 0x7F:
        return 0
    has_footer = head[3] == 4 and head[5] & 0x10
    return syncsafe(head[6:10]) + (20 if has_footer else 10)


def content_start(file: BinaryIO) -> int:
    """Where a file's own format starts. Taggers put ID3 in front of anything."""
    start = file.seek(0)
    while size := id3_size(file.read(10)):
        start = file.seek(start + size)
    return start


def finish_wav(path: Path, channel_mask: int) -> None:
    """Name the loudspeakers, and clear the clock time that would make equal audio differ."""
    with path.open("r+b") as file:
        for name, offset, _ in walk(file, RIFF, RIFF.first_chunk):
            file.seek(offset)
            if name == b"fmt " and file.read(2) == _EXTENSIBLE:
                file.seek(offset + _MASK_OFFSET)
                file.write(struct.pack("<I", channel_mask))
            elif name == b"PEAK":
                file.seek(offset + 4)
                file.write(bytes(4))
            elif name == b"data":
                break


def _inspect_chunks(file: BinaryIO, file_size: int, dialect: Dialect, start: int) -> Header:
    mask = 0
    for name, offset, size in walk(file, dialect, start + dialect.first_chunk):
        file.seek(offset)
        if name == b"fmt " and (content := file.read(24)).startswith(_EXTENSIBLE):
            mask = int.from_bytes(content[_MASK_OFFSET:], "little")
        elif name == dialect.audio:
            # AIFF's audio comes after an offset and a block size, and CAF's after a count of edits.
            skip = 8 + int.from_bytes(file.read(4)) if name == b"SSND" else 4 * (dialect is CAF)
            offset, size = offset + skip, max(size - skip, 0)
            if _is_placeholder(size) and offset + size > file_size:
                health = Health.STREAMED
            elif offset + size > file_size + 8 * (dialect is W64):  # It may count its padding.
                health = Health.TRUNCATED
            elif dialect is RIFF and len(_BITSTREAM.findall(file.read(1 << 16))) > 2:
                health = Health.BITSTREAM
            elif _audio_follows(file, offset + size, file_size, dialect):
                health = Health.UNDERSTATED if size else Health.STREAMED
            else:
                health = Health.SOUND
            return Header(health, offset, mask, data_bytes=size)
    return Header()


def _is_placeholder(size: int) -> bool:
    """Programs that cannot seek write a size at or just under the largest there is."""
    return any(0 <= (1 << bits) - size <= 1 << 24 for bits in (31, 32, 63, 64))


def _audio_follows(file: BinaryIO, end: int, file_size: int, dialect: Dialect) -> bool:
    """Whether what follows the stated audio is neither a chunk, nor a tag, nor a little padding."""
    if file_size - end < 16 or dialect is W64:  # The names of its chunks can be any bytes.
        return False
    file.seek(end)
    after = file.read(4096)
    if file_size - end < 4096 and not any(after):
        return False
    for head in (after, after[1:]):  # Not every program pads a chunk of odd size.
        size = int.from_bytes(head[4 : dialect.head_bytes], dialect.order)
        if (is_name(head[:4]) and size <= file_size - end) or head.startswith(END_TAGS):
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
