"""ID3v2 tags. Frames are cut apart here, so that they survive byte for byte; mutagen reads them."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mutagen import id3

from remixer.io.contents import tag_names
from remixer.io.contents.items import (
    Fact,
    Item,
    Mark,
    Picture,
    as_chapters,
    facts_of,
    from_chapters,
    in_form,
    opaque,
    texts_of,
)
from remixer.io.formats.headers import id3_size, syncsafe

FORMS = ("id3v2.2", "id3v2.3", "id3v2.4")
CHAPTER_FRAMES = (b"CHAP", b"CTOC")

_FRAME_NAME = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 \0]?")
# Levels, byte positions and signatures.
_UNTRUE = b"RVA RVAD RVA2 XRVA RGAD TSS TSSE TSI TSIZ MLL MLLT ASPI SEEK SIGN".split()
_OF_NO_INTEREST = b"CTOC TLE TLEN TFT TFLT TDA TDAT TIM TIME".split()
_DATE_PARTS = b"TDA TDAT TIM TIME".split()
_COMPRESSED_OR_ENCRYPTED = {2: 0, 3: 0xC0, 4: 0x0C}
_UNSYNCHRONISED, _EXTENDED = 0x80, 0x40
_MUSICBRAINZ = "http://musicbrainz.org"
_NO_OFFSETS = b"\xff" * 8


def read(tag: bytes) -> list[Item]:
    """The frames of a whole tag, from its `ID3` on."""
    if not id3_size(tag) or (version := tag[3]) not in (2, 3, 4):
        return [opaque("an ID3 tag that cannot be read")]
    frames, rest = _cut(tag)
    day_and_time = b"".join({n: frame for n, frame in frames if n in _DATE_PARTS}.values())[:100]
    items, chapters = [], {}
    for name, frame in frames:
        item = Item(f"id3v2.{version}", name, frame)
        if name in _OF_NO_INTEREST:
            items.append(item)
            continue
        parsed = _parse(frame + day_and_time if name in (b"TYE", b"TYER") else frame, version)
        subject = getattr(parsed, "desc", "") or getattr(parsed, "owner", "")
        if name in _UNTRUE or (subject and not tag_names.still_holds(subject)):
            continue
        if isinstance(parsed, id3.CHAP):
            title = str(parsed.sub_frames.get("TIT2", ""))
            chapters[len(items)] = (parsed.start_time / 1000, parsed.end_time / 1000, title)
            label = "the chapters' links or pictures" * bool(set(parsed.sub_frames) - {"TIT2"})
            items.append(replace(item, data=_without_offsets(frame, parsed), label=label))
        elif (facts := _facts(parsed)) is not None:
            items.append(replace(item, facts=facts))
        else:
            detail = f" ({subject})" if subject else ""
            items.append(replace(item, label=f"the ID3 frame {name.decode()}{detail}"))
    if chapters:
        first = min(chapters)
        items[first] = replace(items[first], facts=from_chapters(list(chapters.values())))
    return items + [opaque("a damaged part of its ID3 tag")] * bool(_FRAME_NAME.match(rest))


def build(items: Sequence[Item], duration_s: float, beside: Sequence[Item] = ()) -> bytes:
    """A tag with the ID3 frames among the items, and what the others say that `beside` does not."""
    form = next((item.form for item in items if item.form in FORMS), FORMS[-1])
    own = in_form(items, form)
    added = _frames_for(items, [*own, *beside], duration_s)
    if added and form == FORMS[0]:  # mutagen cannot add to so old a tag.
        form, own, added = FORMS[-1], [], _frames_for(items, beside, duration_s)
    version = int(form[-1])
    body = b"".join(item.data for item in own)
    if added:
        if version == 3:
            added.update_to_v23()
        added.save(file := io.BytesIO(), v1=0, v2_version=version, padding=lambda _: 0)
        body += file.getvalue()[10:]
    return _header(version, len(body) + 256) + body + bytes(256) if body else b""


def retimed_lyrics(item: Item, tempo: float) -> Item:
    """A SYLT frame at another tempo."""
    version = int(item.form[-1])
    if not isinstance(frame := _parse(item.data, version), id3.SYLT):
        return opaque(item.label)
    frame.text = [(text, round(time / tempo)) for text, time in frame.text]
    (tag := id3.ID3()).add(frame)
    tag.save(file := io.BytesIO(), v1=0, v2_version=version, padding=lambda _: 0)
    return replace(item, data=file.getvalue()[10:])


def _header(version: int, size: int) -> bytes:
    return b"ID3" + bytes([version, 0, 0, *(size >> shift & 0x7F for shift in (21, 14, 7, 0))])


def _cut(tag: bytes) -> tuple[list[tuple[bytes, bytes]], bytes]:
    """Each frame's name and bytes, and what is left after the last."""
    version, flags, body = tag[3], tag[5], tag[10 : 10 + syncsafe(tag[6:10])]
    if flags & _UNSYNCHRONISED and version < 4:
        body = body.replace(b"\xff\0", b"\xff")
    if flags & _EXTENDED and not _FRAME_NAME.match(body):
        body = body[syncsafe(body[:4]) if version == 4 else 4 + int.from_bytes(body[:4]) :]
    # Old versions of iTunes wrote the plain sizes of version 2.3 in 2.4.
    readings = [list(_frames(body, version, plain)) for plain in (version < 4, True)]
    frames = max(readings, key=len)
    rest = body[sum(len(frame) for _, frame in frames) :]
    if version == 4:
        unsynchronised = 2 * bool(flags & _UNSYNCHRONISED)
        frames = [
            (
                name,
                f[:4] + _header(4, len(f) - 10)[6:] + bytes([f[8], f[9] | unsynchronised]) + f[10:],
            )
            for name, f in frames
        ]
    return frames, rest


def _frames(body: bytes, version: int, plain_sizes: bool) -> Iterator[tuple[bytes, bytes]]:
    width, head = (3, 6) if version == 2 else (4, 10)
    at = 0
    while at + head <= len(body) and _FRAME_NAME.fullmatch(name := body[at : at + width]):
        size = body[at + width : at + 2 * width]
        end = at + head + (int.from_bytes(size) if plain_sizes else syncsafe(size))
        if end > len(body):
            return
        yield name.rstrip(b"\0 "), body[at:end]
        at = end


def _parse(frame: bytes, version: int) -> Any:
    """mutagen's reading of a frame, or None."""
    if version > 2 and frame[9] & _COMPRESSED_OR_ENCRYPTED[version]:
        return None  # It could unpack to any size.
    try:
        parsed = id3.ID3(io.BytesIO(_header(version, len(frame)) + frame), load_v1=False)
    except Exception:  # A frame that it cannot read is still copied, or named.
        return None
    return next(iter(parsed.values()), None)


def _facts(frame: Any) -> tuple[Fact, ...] | None:
    if isinstance(frame, id3.APIC):
        return (Picture(frame.data, int(frame.type), frame.desc),) if frame.mime != "-->" else None
    if isinstance(frame, id3.USLT):
        return tag_names.tags("lyrics", frame.text)
    if isinstance(frame, id3.UFID) and frame.owner == _MUSICBRAINZ:
        return tag_names.tags("UFID", frame.data.decode("latin-1"))
    if isinstance(frame, id3.TextFrame | id3.UrlFrame):
        texts = [frame.url] if isinstance(frame, id3.UrlFrame) else list(map(str, frame.text))
        if isinstance(frame, id3.TimeStampTextFrame):  # mutagen gives nothing for "Summer 1969".
            return tag_names.tags(frame.FrameID, *texts) or None
        return tag_names.tags(getattr(frame, "desc", "") or frame.FrameID, *texts)
    return None


def _without_offsets(frame: bytes, chapter: Any) -> bytes:
    """A chapter may also give its place in bytes, which no longer holds."""
    times = chapter.start_time.to_bytes(4) + chapter.end_time.to_bytes(4)
    offsets = chapter.start_offset.to_bytes(4) + chapter.end_offset.to_bytes(4)
    return frame[:10] + frame[10:].replace(times + offsets, times + _NO_OFFSETS, 1)


def _frames_for(items: Sequence[Item], beside: Sequence[Item], duration_s: float) -> Any:
    frames = id3.ID3()
    for name, texts in tag_names.with_totals_joined(texts_of(items, beside)).items():
        frames.add(_text_frame(name, texts))
    for count, picture in enumerate(facts_of(items, Picture, beside), 1):
        description = picture.description  # No two may have the same.
        description += f" {count}" * (f"APIC:{description}" in frames)
        mime = f"image/{picture.subtype}"
        frames.add(id3.APIC(3, mime, picture.role & 0xFF, description, picture.data))
    chapters = as_chapters(facts_of(items, Mark, beside), duration_s)
    names = [f"ch{count}" for count in range(len(chapters))]
    for name, (start_s, end_s, title) in zip(names, chapters, strict=True):
        times_ms = (min(round(1000 * time_s), 0xFFFFFFFF) for time_s in (start_s, end_s))
        frames.add(id3.CHAP(name, *times_ms, sub_frames=[id3.TIT2(3, title)] if title else []))
    if chapters:  # Top level, and ordered. A table has room for 255.
        frames.add(id3.CTOC("toc", 3, names[:255]))
    return frames


def _text_frame(name: str, texts: list[str]) -> Any:
    names = tag_names.names_of(name)
    kind = id3.Frames.get(names.id3)
    is_plain = len(texts) == 1 and texts[0].isascii()
    if kind in (id3.COMM, id3.USLT):
        return kind(3, "eng", "", texts if kind is id3.COMM else "\n".join(texts))
    if kind is id3.UFID and is_plain:
        return kind(_MUSICBRAINZ, texts[0].encode())
    if kind and issubclass(kind, id3.UrlFrame) and is_plain:
        return kind(texts[0])
    if kind and issubclass(kind, id3.TextFrame):
        frame = kind(3, texts)
        if [str(text).replace(" ", "T") for text in frame.text] == [
            t.replace(" ", "T") for t in texts
        ]:
            return frame  # Unless it is a date that the frame has no words for.
    return id3.TXXX(3, names.free or name, texts)
