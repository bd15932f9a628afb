"""Vorbis comments and FLAC's metadata blocks, which native FLAC and Ogg files share."""

import base64
import binascii
import re
import struct
from collections.abc import Iterator, Sequence

from remixer.io.contents import tag_names
from remixer.io.contents.items import (
    Item,
    Mark,
    Picture,
    facts_of,
    in_form,
    legible,
    opaque,
    texts_of,
)

STREAMINFO, PADDING, APPLICATION, SEEKTABLE, COMMENTS, CUESHEET, PICTURE = range(7)
LAST_BLOCK = 0x80
LARGEST_BLOCK_BYTES = (1 << 24) - 1

_CHAPTER = re.compile(r"CHAPTER\d+")
_TIME = re.compile(r"(\d{1,4}):(\d\d?):(\d\d?(?:\.\d{1,9})?)")
_LEGAL_NAME = re.compile(r"[ -<>-}]+")


def split(data: bytes) -> tuple[bytes, list[bytes], bytes]:
    """A comment header's vendor, its entries, and what follows them."""
    at = 4 + int.from_bytes(data[:4], "little")
    vendor, count, at = data[4:at], int.from_bytes(data[at : at + 4], "little"), at + 4
    entries: list[bytes] = []
    while len(entries) < count:
        end = at + 4 + int.from_bytes(data[at : at + 4], "little")
        if end > len(data):
            break
        entries.append(data[at + 4 : end])
        at = end
    return vendor, entries, data[at:]


def read(data: bytes) -> Iterator[Item]:
    """The entries of a comment header."""
    vendor, entries, _ = split(data)
    if len(entries) != int.from_bytes(data[4 + len(vendor) : 8 + len(vendor)], "little"):
        yield opaque("a damaged part of its tags")
    pairs = [tuple(map(legible, entry.partition(b"=")[::2])) for entry in entries]
    texts = {name.upper(): text for name, text in pairs}
    for entry, (spelling, text) in zip(entries, pairs, strict=True):
        name = spelling.upper()
        if name in ("METADATA_BLOCK_PICTURE", "COVERART"):
            yield _picture_entry(name, entry)
        elif _CHAPTER.fullmatch(name) and (time := _TIME.fullmatch(text)):
            start_s = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])
            yield Item("vorbis", b"", entry, (Mark(start_s, texts.get(f"{name}NAME", "")),))
        elif name.endswith("NAME") and _CHAPTER.fullmatch(name[:-4]) and name[:-4] in texts:
            yield Item("vorbis", b"", entry)
        elif tag_names.still_holds(name):
            yield Item("vorbis", b"", entry, tag_names.tags(spelling, text))


def extend(data: bytes, items: Sequence[Item], own: Sequence[Item], *, pictures: bool) -> bytes:
    """An encoder's comment header, with the comments in `own` and what the other items say."""
    vendor, entries, rest = split(data)
    entries += [item.data for item in in_form(own, "vorbis", "vorbis picture")]
    for name, texts in texts_of(items, own).items():
        if _LEGAL_NAME.fullmatch(name):
            entries += [f"{name.upper()}={text}".encode() for text in texts]
    for count, mark in enumerate(sorted(facts_of(items, Mark, own), key=lambda m: m.start_s)):
        minutes, time_ms = divmod(round(1000 * mark.start_s), 60_000)
        time = f"{minutes // 60:02}:{minutes % 60:02}:{time_ms / 1000:06.3f}"
        entries.append(f"CHAPTER{count + 1:03}={time}".encode())
        entries += [f"CHAPTER{count + 1:03}NAME={mark.title}".encode()] * bool(mark.title)
    for picture in facts_of(items, Picture, own) if pictures else ():
        entries.append(b"METADATA_BLOCK_PICTURE=" + base64.b64encode(picture_block(picture)))
    sized = [struct.pack("<I", len(entry)) + entry for entry in (vendor, *entries)]
    return b"".join([sized[0], struct.pack("<I", len(entries)), *sized[1:], rest])


def block_items(blocks: Sequence[tuple[int, bytes]]) -> Iterator[Item]:
    """What FLAC's metadata blocks hold. The seek table counts bytes, so it no longer holds."""
    rate_hz = next((int.from_bytes(data[10:13]) >> 4 for kind, data in blocks if not kind), 0)
    for kind, data in blocks:
        key = bytes([kind])
        if kind == COMMENTS:
            yield from read(data)
        elif kind == PICTURE and (picture := _picture(data)):
            yield Item("flac picture", key, data, (picture,))
        elif kind == CUESHEET and rate_hz:
            yield Item("flac", key, data, _track_starts(data, rate_hz), "the cue sheet")
        elif kind not in (STREAMINFO, PADDING, SEEKTABLE):
            name = (
                f"APPLICATION ({legible(data[:4])})" if kind == APPLICATION else f"of type {kind}"
            )
            yield Item("flac", key, data, label=f"the FLAC block {name}")


def pack_blocks(blocks: Sequence[tuple[int, bytes]]) -> list[bytes]:
    """Each block with its header, less any that is too large for one."""
    blocks = [block for block in blocks if len(block[1]) <= LARGEST_BLOCK_BYTES]
    return [
        bytes([kind | LAST_BLOCK * (count == len(blocks))]) + len(data).to_bytes(3) + data
        for count, (kind, data) in enumerate(blocks, 1)
    ]


def picture_block(picture: Picture) -> bytes:
    """Its size in pixels and its colours are only hints, and are left at 0."""
    texts = (f"image/{picture.subtype}".encode(), picture.description.encode())
    fields = b"".join(len(text).to_bytes(4) + text for text in texts)
    return (
        picture.role.to_bytes(4) + fields + bytes(16) + len(picture.data).to_bytes(4) + picture.data
    )


def _picture(block: bytes) -> Picture | None:
    at, fields = 4, []
    for skipped in (0, 0, 16):  # Before the media type, the description and the picture.
        start = at + skipped + 4
        at = start + int.from_bytes(block[start - 4 : start])
        fields.append(block[start:at])
    if at > len(block) or fields[0] == b"-->":  # The latter is a link.
        return None
    return Picture(fields[2], int.from_bytes(block[:4]), legible(fields[1]))


def _picture_entry(name: str, entry: bytes) -> Item:
    try:
        data = base64.b64decode(entry.partition(b"=")[2])
    except binascii.Error:
        data = b""
    picture = Picture(data) if name == "COVERART" and data else _picture(data)
    if picture is None:
        return Item("vorbis", b"", entry, label="a picture that cannot be read")
    return Item("vorbis picture", b"", entry, (picture,))


def _track_starts(cue_sheet: bytes, rate_hz: int) -> tuple[Mark, ...]:
    """Each track starts at its index 1. The last entry is the lead-out, which has no index."""
    marks, at = [], 396
    while len(track := cue_sheet[at : at + 36]) == 36:
        indexes = [cue_sheet[at + 36 + 12 * n : at + 48 + 12 * n] for n in range(track[35])]
        for index in indexes:
            if index[8:9] == b"\1":
                start = int.from_bytes(track[:8]) + int.from_bytes(index[:8])
                marks.append(Mark(start / rate_hz))
        at += 36 + 12 * len(indexes)
    return tuple(marks)
