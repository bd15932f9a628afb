"""Listing and adding the chunks of any chunked file. `wav`, `aiff` and `caf` say what they mean."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from remixer.io.contents.items import Item, legible, number, opaque, texts_of
from remixer.io.contents.splice import Piece, Span, read_at, rewrite
from remixer.io.formats.chunks import AIFF, CAF, RIFF, W64, Dialect, is_name, walk

_ID3_NAMES = (b"id3 ", b"ID3 ")
_NOT_CARRIED = (
    *(b"fmt ", b"fact", b"ds64", b"mext", b"COMM", b"FVER", b"desc", b"kuki", b"pakt"),  # Encoding
    *(b"JUNK", b"junk", b"PAD ", b"FLLR", b"filr", b"free"),  # Padding
    *(b"PEAK", b"peak", b"levl", b"rgad", b"ovwf", b"ovvw", b"DGDA"),  # Levels and waveforms
    *(b"MD5 ", b"hash", b"C2PA"),  # Checksums and signatures
)


def read(file: BinaryIO, dialect: Dialect, start: int) -> Iterator[Item]:
    """Every chunk but the audio and what describes it, with nothing understood yet but ID3."""
    file_size, follows_audio = file.seek(0, 2), False
    for name, at, size in walk(file, dialect, start + dialect.first_chunk):
        is_chunk = (is_name(name) or dialect is W64) and at + size <= file_size
        if name == dialect.audio:
            follows_audio = True
        elif follows_audio and not is_chunk:
            return  # A tag, or audio that the header left out.
        elif not is_chunk:
            yield opaque("a damaged chunk")
        elif name in _ID3_NAMES:
            from remixer.io.contents import id3  # Late: few files need mutagen.

            yield from id3.read(read_at(file, at, size))
        elif name not in _NOT_CARRIED:
            form = RIFF.name if dialect is W64 and len(name) == 4 else dialect.name
            called = legible(name).strip() if len(name) == 4 else name.hex()
            yield Item(
                form, name, read_at(file, at, size), (), f"the {called} chunk", follows_audio
            )


def understood(chunk: Item, *facts: object, is_all: bool = True) -> Item:
    """A chunk with its facts. Unless they are all that it holds, it keeps its label."""
    return replace(chunk, facts=facts, label="" if is_all else chunk.label)  # type: ignore[arg-type]


def id3_chunk(
    dialect: Dialect, items: Sequence[Item], duration_s: float, beside: Sequence[Item]
) -> list[Item]:
    """A chunk with the ID3 frames among the items, and what `beside` leaves unsaid, if anything."""
    placed = set(beside)
    if all(item in placed or not (item.facts or item.form.startswith("id3v2")) for item in items):
        return []
    from remixer.io.contents import id3  # Late: few files need mutagen.

    tag = id3.build(items, duration_s, beside)
    return [Item("", _ID3_NAMES[dialect is AIFF], tag, follows_audio=True)] if tag else []


def loop_of(items: Sequence[Item], beside: Sequence[Item]) -> tuple[int, int] | None:
    """The first sample and the length of a loop that the items state as tags."""
    texts = {name.lower(): texts[0] for name, texts in texts_of(items, beside).items()}
    start, length = (number(texts.get(name, "")) for name in ("loopstart", "looplength"))
    return (start, length) if start is not None and length and start + length < 1 << 32 else None


def add(path: Path, dialect: Dialect, chunks: Sequence[Item]) -> None:
    """Add chunks to a file that libsndfile wrote, each on its own side of the audio."""
    if not chunks:
        return
    with path.open("rb") as file:
        audio = next(c for c in walk(file, dialect, dialect.first_chunk) if c.name == dialect.audio)
        head = bytearray(read_at(file, 0, audio.start - dialect.head_bytes))
        end = min(audio.start + audio.size, file.seek(0, 2))
    pieces: list[Piece] = [Span(path, len(head), end), bytes(-audio.size % dialect.alignment)]
    # libsndfile would take what follows the audio of the other formats for more of it.
    may_follow = dialect in (RIFF, AIFF)
    before = [c for c in chunks if not (c.follows_audio and may_follow)]
    pieces = [dialect.pack(c.key, c.data) for c in before] + pieces
    pieces += [dialect.pack(c.key, c.data) for c in chunks if c.follows_audio and may_follow]
    size = len(head) + sum(map(len, pieces))
    if dialect is W64:
        head[16:24] = size.to_bytes(8, "little")
    elif head.startswith(b"RF64"):
        head[20:28] = (size - 8).to_bytes(8, "little")
    elif dialect is not CAF:
        head[4:8] = (size - 8).to_bytes(4, dialect.order)
    rewrite(path, [bytes(head), *pieces])
