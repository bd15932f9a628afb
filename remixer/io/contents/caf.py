"""The chunks of Core Audio files: the info dictionary and markers."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from remixer.io.contents import chunked, tag_names
from remixer.io.contents.chunked import understood
from remixer.io.contents.items import Item, Mark, facts_of, in_form, legible, texts_of
from remixer.io.formats.chunks import CAF

_KEYS = {"tracknumber": "track number", "comment": "comments", "date": "year", "bpm": "tempo"}
_MARKER = struct.Struct(">4xdI12x")  # Its sample, and the number of its name among the strings.


def understand(chunks: Sequence[Item], rate_hz: int) -> Iterator[Item]:
    """Give the chunks their facts."""
    strings = next((_strings(chunk.data) for chunk in chunks if chunk.key == b"strg"), {})
    for chunk in chunks:
        if chunk.key == b"info":
            words = chunk.data[4:].split(b"\0")[: 2 * int.from_bytes(chunk.data[:4])]
            for key, text in zip(words[::2], words[1::2], strict=False):
                if tag_names.still_holds(legible(key)):
                    yield Item("caf info", key, text, tag_names.tags(legible(key), legible(text)))
        elif chunk.key == b"mark":
            whole = chunk.data[8 : len(chunk.data) - (len(chunk.data) - 8) % _MARKER.size]
            marks = (
                Mark(start / rate_hz, strings.get(name, ""))
                for start, name in _MARKER.iter_unpack(whole)
                if 0 <= start < 1 << 53
            )
            yield understood(chunk, *marks)
        else:
            yield replace(chunk, label="") if chunk.key in (b"strg", b"chan") else chunk


def store(path: Path, items: Sequence[Item], rate_hz: int) -> None:
    own, info = in_form(items, CAF.name), in_form(items, "caf info")
    pairs = [(entry.key, entry.data) for entry in info]
    for name, texts in texts_of(items, info).items():
        key, text = _KEYS.get(name, name.lower()), "; ".join(texts)
        if "\0" not in key + text:
            pairs.append((key.encode(), text.encode()))
    entries = b"".join(key + b"\0" + text + b"\0" for key, text in pairs)
    made = [Item("", b"info", len(pairs).to_bytes(4) + entries)] * bool(pairs)
    if not any(chunk.key in (b"mark", b"strg") for chunk in own):
        made += _made_markers(facts_of(items, Mark), rate_hz)
    chunked.add(path, CAF, [*own, *made])


def _strings(data: bytes) -> dict[int, str]:
    first = 4 + 12 * int.from_bytes(data[:4])
    if first > len(data):
        return {}
    return {
        name: legible(data[first + at : first + at + 1024].partition(b"\0")[0])
        for name, at in struct.iter_unpack(">IQ", data[4:first])
    }


def _made_markers(marks: Sequence[Mark], rate_hz: int) -> list[Item]:
    markers, places, strings = bytearray(), bytearray(), bytearray()
    for count, mark in enumerate(marks, 1):
        markers += _MARKER.pack(round(mark.start_s * rate_hz), count)
        places += struct.pack(">IQ", count, len(strings))
        strings += mark.title.encode() + b"\0"
    total = len(marks).to_bytes(4)
    chunks = {b"strg": total + places + strings, b"mark": bytes(4) + total + markers}
    return [Item("", name, data) for name, data in chunks.items() if marks]
