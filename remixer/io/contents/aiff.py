"""The chunks of AIFF files: texts, markers and the sustain loop."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

from remixer.io.contents import chunked, tag_names
from remixer.io.contents.chunked import understood
from remixer.io.contents.items import Item, Mark, Tag, facts_of, in_form, legible
from remixer.io.formats.chunks import AIFF

_TEXTS = {b"NAME": "title", b"AUTH": "artist", b"(c) ": "copyright", b"ANNO": "comment"}
# Middle C, in tune, for every note and velocity, at no gain; then a loop that plays forwards.
_PLAIN_INSTRUMENT = bytes([60, 0, 0, 127, 1, 127, 0, 0, 0, 1])


def understand(chunks: Sequence[Item], rate_hz: int) -> Iterator[Item]:
    """Give the chunks their facts."""
    markers = {n: marker for c in chunks if c.key == b"MARK" for n, marker in _markers(c.data)}
    instrument = next((chunk.data for chunk in chunks if chunk.key == b"INST"), b"")
    loop = [instrument[at : at + 2] for at in (10, 12)] if any(instrument[8:10]) else []
    if not all(identifier in markers for identifier in loop):
        loop = []
    for chunk in chunks:
        if chunk.key in _TEXTS:
            yield understood(chunk, *tag_names.tags(_TEXTS[chunk.key], legible(chunk.data)))
        elif chunk.key == b"MARK":
            others = (marker for n, marker in _markers(chunk.data) if n not in loop)
            yield understood(chunk, *(Mark(start / rate_hz, title) for start, title in others))
        elif chunk.key == b"INST" and loop:
            first, end = (markers[identifier][0] for identifier in loop)
            facts = Tag("loopstart", str(first)), Tag("looplength", str(end - first))
            is_all = chunk.data.startswith(_PLAIN_INSTRUMENT) and not any(chunk.data[14:16])
            yield understood(chunk, *facts, is_all=is_all)
        else:
            yield understood(chunk) if chunk.key == b"CHAN" else chunk


def store(path: Path, items: Sequence[Item], rate_hz: int, seconds: float) -> None:
    own = in_form(items, AIFF.name)
    # Chapters that were in ID3 stay there, or else programs would show each twice.
    has_marks = any(chunk.key in (b"MARK", b"INST") for chunk in own)
    made = [] if has_marks else _made_markers([i for i in items if i.key != b"CHAP"], rate_hz)
    id3 = chunked.id3_chunk(AIFF, items, seconds, [*own, *made])
    chunked.add(path, AIFF, [*own, *made, *id3])


def _markers(data: bytes) -> Iterator[tuple[bytes, tuple[int, str]]]:
    """Each marker's identifier, and its sample and name."""
    at = 2
    while at + 7 <= len(data):
        identifier, start, size = struct.unpack_from(">2sIB", data, at)
        yield identifier, (start, legible(data[at + 7 : at + 7 + size]))
        at += 7 + size + (size + 1) % 2


def _made_markers(items: Sequence[Item], rate_hz: int) -> list[Item]:
    marks = [mark for mark in facts_of(items, Mark) if mark.start_s * rate_hz < 0xFFFFFFFF][:32000]
    markers = [(round(mark.start_s * rate_hz), mark.title) for mark in marks]
    made = []
    if loop := chunked.loop_of(items, []):
        markers = [(loop[0], "beg loop"), (sum(loop), "end loop"), *markers]
        facts = Tag("loopstart", str(loop[0])), Tag("looplength", str(loop[1]))
        made.append(Item("", b"INST", _PLAIN_INSTRUMENT + struct.pack(">HH6x", 1, 2), facts))
    data = bytearray(struct.pack(">H", len(markers)))
    for count, (start, title) in enumerate(markers, 1):
        name = title.encode()[:255].decode(errors="ignore").encode()
        data += struct.pack(">HIB", count, start, len(name)) + name + bytes((len(name) + 1) % 2)
    return [Item("", b"MARK", bytes(data), tuple(marks)), *made] if markers else []
