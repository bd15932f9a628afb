"""The chunks of WAV, RF64 and Wave64 files: INFO, bext, markers and loops."""

import io
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from remixer.io.contents import chunked, tag_names
from remixer.io.contents.chunked import understood
from remixer.io.contents.items import Item, Mark, Tag, facts_of, in_form, legible, number, texts_of
from remixer.io.formats.chunks import RIFF, RIFX, W64, Dialect, is_name, walk

# Wave64's own kind of INFO list, in UTF-16.
_SUMMARY = bytes.fromhex("bc945f925a52d21186dc00c04f8edb8a")
# EBU Tech 3285: where each text lies in the bext chunk.
_BEXT_TEXTS = {
    "description": slice(0, 256),
    "originator": slice(256, 288),
    "originator_reference": slice(288, 320),
    "origination_date": slice(320, 330),
    "origination_time": slice(330, 338),
    "coding_history": slice(602, None),
}
_BEXT_TIME, _BEXT_VERSION, _BEXT_UMID = slice(338, 346), slice(346, 348), slice(348, 412)
_BEXT_LOUDNESS, _NOT_MEASURED = slice(412, 422), b"\xff\x7f" * 5
_XML_LOUDNESS = re.compile(
    rb"<(LOUDNESS|BWF_LOUDNESS_\w{1,9}|BWF_MAX_\w{1,30}|loudness(?:Range)?|maxPeak|rmsPower)>"
    rb".{0,1000}?</\1>",
    re.DOTALL,
)
_MIDDLE_C = 60


def understand(chunks: Sequence[Item], rate_hz: int) -> Iterator[Item]:
    """Give the chunks their facts, and take out the loudness that some of them state."""
    notes = [note for chunk in chunks for note in _listed(chunk, b"adtl")]
    for chunk in chunks:
        if chunk.key == b"LIST" and chunk.data.startswith(b"INFO"):
            for name, text in _listed(chunk, b"INFO"):
                if tag_names.still_holds(legible(name)):
                    facts = _info_facts(name, legible(text.partition(b"\0")[0]))
                    yield Item("info", name, text, facts, "", chunk.follows_audio)
        elif chunk.key == _SUMMARY:
            yield understood(chunk, *_summary_facts(chunk.data))
        elif chunk.form != RIFF.name:
            yield chunk
        elif chunk.key == b"bext" and len(chunk.data) >= _BEXT_LOUDNESS.stop:
            yield _bext(chunk)
        elif chunk.key == b"iXML":
            yield replace(chunk, data=_XML_LOUDNESS.sub(b"", chunk.data))
        elif chunk.key == b"cue ":
            yield understood(chunk, *_marks(chunk.data, notes, rate_hz))
        elif chunk.key == b"LIST" and chunk.data.startswith(b"adtl"):
            has_more = any(
                n != b"labl" and (n != b"ltxt" or any(d[20:])) for n, d in _listed(chunk, b"adtl")
            )
            yield replace(chunk, label="the notes on its markers" * has_more)
        elif chunk.key == b"smpl" and len(chunk.data) >= 60:
            yield _sampler(chunk)
        else:
            yield chunk


def store(
    path: Path, dialect: Dialect, items: Sequence[Item], rate_hz: int, seconds: float
) -> None:
    own = in_form(items, RIFF.name, dialect.name)
    made = [*_made_bext(items, own), *_made_markers(items, own, rate_hz)]
    if (loop := chunked.loop_of(items, own)) and not any(c.key == b"smpl" for c in own):
        fields = (
            0,
            0,
            10**9 // rate_hz,
            _MIDDLE_C,
            0,
            0,
            0,
            1,
            0,
            0,
            0,
            loop[0],
            sum(loop) - 1,
            0,
            0,
        )
        made.append(_sampler(Item(RIFF.name, b"smpl", struct.pack("<15I", *fields))))
    info = in_form(items, "info")
    # Some programs read only INFO and some only ID3, so tags from elsewhere go in both.
    if dialect is W64:
        lists = [] if any(c.key == _SUMMARY for c in own) else _made_summary(items)
    else:
        lists = _info_list(info or _made_info(items))
    if any(chunk.key == b"cue " for chunk in made):  # Or else programs would show each mark twice.
        items = [item for item in items if item.key not in (b"CHAP", b"CTOC")]
    id3 = chunked.id3_chunk(dialect, items, seconds, [*own, *made, *info * (dialect is RIFF)])
    chunked.add(path, dialect, [*own, *made, *lists, *id3])


def _listed(chunk: Item, kind: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and content of each chunk within a list of one kind."""
    if chunk.key == b"LIST" and chunk.data.startswith(kind):
        dialect = RIFX if chunk.form == RIFX.name else RIFF
        for name, at, size in walk(io.BytesIO(chunk.data), dialect, 4):
            yield name, chunk.data[at : at + size]


def _info_facts(name: bytes, text: str) -> tuple[Tag, ...]:
    if name == b"ISFT":  # The program that wrote the file.
        return ()
    return tag_names.tags(tag_names.info_name(legible(name)), text)


def _made_info(items: Sequence[Item]) -> list[Item]:
    return [
        Item("info", identifier.encode(), "; ".join(texts).encode() + b"\0")
        for name, texts in texts_of(items).items()
        if (identifier := tag_names.names_of(name).info)
    ]


def _info_list(entries: Sequence[Item]) -> list[Item]:
    content = b"INFO" + b"".join(RIFF.pack(entry.key, entry.data) for entry in entries)
    return [Item("", b"LIST", content, follows_audio=e.follows_audio) for e in entries[:1]]


def _summary_facts(data: bytes) -> Iterator[Tag]:
    for name, at, size in walk(io.BytesIO(data), RIFF, 4):
        if is_name(name):
            yield from _info_facts(
                name, data[at : at + size].decode("utf-16-le", "replace").rstrip("\0")
            )


def _made_summary(items: Sequence[Item]) -> list[Item]:
    entries = [RIFF.pack(e.key, e.data.decode().encode("utf-16-le")) for e in _made_info(items)]
    return [Item("", _SUMMARY, struct.pack("<I", len(entries)) + b"".join(entries))] * bool(entries)


def _bext(chunk: Item) -> Item:
    data = bytearray(chunk.data)
    if int.from_bytes(data[_BEXT_VERSION], "little") >= 2:
        data[_BEXT_LOUDNESS] = _NOT_MEASURED
    texts = {name: legible(chunk.data[at].partition(b"\0")[0]) for name, at in _BEXT_TEXTS.items()}
    texts["time_reference"] = str(int.from_bytes(data[_BEXT_TIME], "little"))
    texts["umid"] = data[_BEXT_UMID].hex() * any(data[_BEXT_UMID])
    facts = (fact for name, text in texts.items() for fact in tag_names.tags(name, text))
    return understood(replace(chunk, data=bytes(data)), *facts)


def _made_bext(items: Sequence[Item], own: Sequence[Item]) -> list[Item]:
    """A song that has a place on a timeline gets it back."""
    texts = {name.lower(): texts[0] for name, texts in texts_of(items, own).items()}
    if (position := number(texts.get("time_reference", ""))) is None:
        return []
    data = bytearray(602)
    data[_BEXT_TIME] = position.to_bytes(8, "little")
    for name, at in _BEXT_TEXTS.items():
        text = texts.get(name, "").encode()
        if at.stop is None or len(text) <= at.stop - at.start:
            data[at.start : at.start + len(text)] = text
    return [_bext(Item(RIFF.name, b"bext", bytes(data)))]


def _marks(cue: bytes, notes: Sequence[tuple[bytes, bytes]], rate_hz: int) -> Iterator[Mark]:
    titles = {data[:4]: legible(data[4:].partition(b"\0")[0]) for n, data in notes if n == b"labl"}
    lengths = {data[:4]: int.from_bytes(data[4:8], "little") for n, data in notes if n == b"ltxt"}
    for at in range(4, len(cue) - 23, 24):
        identifier, start = struct.unpack_from("<4s16xI", cue, at)
        length = lengths.get(identifier, 0)
        end_s = (start + length) / rate_hz if length else None
        yield Mark(start / rate_hz, titles.get(identifier, ""), end_s, bool(length))


def _made_markers(items: Sequence[Item], own: Sequence[Item], rate_hz: int) -> list[Item]:
    marks = facts_of(items, Mark, own)
    marks = [mark for mark in marks if max(mark.start_s, mark.end_s or 0) * rate_hz < 0xFFFFFFFF]
    if not marks or any(chunk.key in (b"cue ", b"LIST", b"smpl") for chunk in own):
        return []
    points, notes = [], []
    for count, mark in enumerate(marks, 1):
        start = round(mark.start_s * rate_hz)
        points.append(struct.pack("<II4s8xI", count, start, b"data", start))
        if mark.title:
            notes.append(RIFF.pack(b"labl", struct.pack("<I", count) + mark.title.encode() + b"\0"))
        if mark.is_region and mark.end_s:
            length = round(mark.end_s * rate_hz) - start
            notes.append(RIFF.pack(b"ltxt", struct.pack("<II4s8x", count, length, b"rgn ")))
    cue = struct.pack("<I", len(points)) + b"".join(points)
    return [
        Item("", b"cue ", cue, tuple(marks), follows_audio=True),
        *[Item("", b"LIST", b"adtl" + b"".join(notes), follows_audio=True)] * bool(notes),
    ]


def _sampler(chunk: Item) -> Item:
    """Games and samplers give other formats their one loop as these two tags."""
    note, loops, direction, first, last = struct.unpack_from("<12xI12xI8xIII", chunk.data)
    if not loops or last < first:
        return chunk
    facts = Tag("loopstart", str(first)), Tag("looplength", str(last + 1 - first))
    return understood(chunk, *facts, is_all=(note, loops, direction) == (_MIDDLE_C, 1, 0))
