"""The metadata blocks of a native FLAC file."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from remixer.io.contents import vorbis_comments as comments
from remixer.io.contents.items import Item, Picture, facts_of, in_form
from remixer.io.contents.splice import read_at, rewrite, to_the_end

_ROOM_FOR_TAGGERS = 4096


def read(file: BinaryIO, start: int) -> list[Item]:
    return list(comments.block_items(_blocks(file, start)[0]))


def store(path: Path, items: Sequence[Item]) -> None:
    with path.open("rb") as file:
        written, audio_start = _blocks(file, 0)
    own = in_form(items, "vorbis", "flac", "flac picture")
    header = dict(written).get(comments.COMMENTS, bytes(8))
    extended = comments.extend(header, items, own, pictures=False)
    if len(extended) > comments.LARGEST_BLOCK_BYTES:
        extended = header
    blocks = [written[0], (comments.COMMENTS, extended)]
    blocks += [(item.key[0], item.data) for item in own if item.form != "vorbis"]
    blocks += [(comments.PICTURE, comments.picture_block(p)) for p in facts_of(items, Picture, own)]
    blocks.append((comments.PADDING, bytes(_ROOM_FOR_TAGGERS)))
    rewrite(path, [b"fLaC", *comments.pack_blocks(blocks), to_the_end(path, audio_start)])


def _blocks(file: BinaryIO, start: int) -> tuple[list[tuple[int, bytes]], int]:
    """The type and content of each block, and where the audio starts."""
    blocks, at = [], start + 4
    while len(head := read_at(file, at, 4)) == 4 and head[0] != 0xFF:
        size = int.from_bytes(head[1:])
        blocks.append((head[0] & ~comments.LAST_BLOCK, read_at(file, at + 4, size)))
        at += 4 + size
        if head[0] & comments.LAST_BLOCK:
            break
    return blocks, at
