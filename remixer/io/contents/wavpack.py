"""The chunks of the WAV file that a WavPack file was made from, which it keeps in its blocks."""

import io
from collections.abc import Iterator
from typing import BinaryIO

from remixer.io.contents import chunked
from remixer.io.contents.items import Item
from remixer.io.contents.splice import read_at
from remixer.io.formats.chunks import RIFF

_BLOCK_HEADER_BYTES = 32
_RIFF_HEADER, _RIFF_TRAILER = 0x21, 0x22
_KIND, _IS_ODD, _IS_LARGE = 0x3F, 0x40, 0x80


def wav_chunks(file: BinaryIO, start: int) -> list[Item]:
    """What stood before and after that file's audio."""
    parts = {_RIFF_HEADER: bytearray(), _RIFF_TRAILER: bytearray()}
    for kind, data in _sub_blocks(file, start):
        if kind in parts:
            parts[kind] += data
    header, trailer = parts.values()
    if header[-8:-4] != RIFF.audio:
        return []
    without_audio = header[:-4].replace(b"ds64", b"JUNK", 1) + bytes(4) + trailer.lstrip(b"\0")
    return list(chunked.read(io.BytesIO(without_audio), RIFF, 0))


def _sub_blocks(file: BinaryIO, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the first block, and of any that holds no samples."""
    is_first = True
    while len(head := read_at(file, at, _BLOCK_HEADER_BYTES)) > 24 and head.startswith(b"wvpk"):
        size = 8 + int.from_bytes(head[4:8], "little")
        block = read_at(file, at, size) if is_first or not any(head[20:24]) else b""
        within = _BLOCK_HEADER_BYTES
        while within < len(block):
            flags = block[within]
            content = within + (4 if flags & _IS_LARGE else 2)
            within = content + 2 * int.from_bytes(block[within + 1 : content], "little")
            yield flags & _KIND, block[content : within - bool(flags & _IS_ODD)]
        at, is_first = at + size, False
