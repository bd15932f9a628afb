"""Tags that follow the audio in any kind of file: APE, Lyrics3, ID3v1, and a late ID3v2."""

import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from remixer.io.contents import tag_names
from remixer.io.contents.items import (
    FRONT_COVER,
    Fact,
    Item,
    Picture,
    facts_of,
    in_form,
    legible,
    number,
    texts_of,
)
from remixer.io.contents.splice import read_at
from remixer.io.formats.headers import syncsafe

FORMS = ("ape", "lyrics3", "id3v1")

_MOST_TAGS = 8
_APE_HAS_HEADER, _APE_IS_HEADER, _APE_BINARY = 1 << 31, 1 << 29, 2
_APE_NAMES = {
    "date": "Year",
    "tracknumber": "Track",
    "discnumber": "Disc",
    "albumartist": "Album Artist",
}
_APE_COVERS = {FRONT_COVER: "Cover Art (Front)", 4: "Cover Art (Back)"}
_LYRICS3_NAMES = {b"LYR": "lyrics", b"INF": "comment", b"AUT": "lyricist"}
_LYRICS3_NAMES |= {b"EAL": "album", b"EAR": "artist", b"ETT": "title"}
_LONGEST_LYRICS3_V1 = 5120


def read(file: BinaryIO) -> list[Item]:
    """The tags at the end of a file, in their order."""
    items: list[Item] = []
    end = file.seek(0, 2)
    for _ in range(_MOST_TAGS):
        found, size = _last_tag(file, end)
        if not 0 < size <= end:
            break
        items, end = found + items, end - size
    return items


def build(items: Sequence[Item], *, translate: bool = False) -> bytes:
    """The end tags among the items. To `translate` is to add what the others say, as APE."""
    entries = [item.data for item in in_form(items, "ape")]
    if translate:
        entries += _ape_entries(items, in_form(items, *FORMS))
    ape = b""
    if body := b"".join(entries):
        fields = b"APETAGEX" + struct.pack("<III", 2000, len(body) + 32, len(entries))
        header = fields + struct.pack("<I8x", _APE_HAS_HEADER | _APE_IS_HEADER)
        ape = header + body + fields + struct.pack("<I8x", _APE_HAS_HEADER)
    return ape + b"".join(item.data for item in in_form(items, "lyrics3", "id3v1"))


def _last_tag(file: BinaryIO, end: int) -> tuple[list[Item], int]:
    def last(size: int) -> bytes:
        return read_at(file, end - size, size)

    if (footer := last(32)).startswith(b"APETAGEX"):
        size, _, flags = struct.unpack("<III", footer[12:24])
        return list(_ape_items(last(size)[:-32])), size + 32 * bool(flags & _APE_HAS_HEADER)
    if footer.endswith(b"LYRICS200"):
        tag = last((number(legible(footer[-15:-9])) or 0) + 15)
        return ([_lyrics3(tag)], len(tag)) if tag.startswith(b"LYRICSBEGIN") else ([], 0)
    if footer.endswith(b"LYRICSEND"):
        _, begin, rest = last(min(end, _LONGEST_LYRICS3_V1)).rpartition(b"LYRICSBEGIN")
        facts = tag_names.tags("lyrics", legible(rest[:-9]))
        return [Item("lyrics3", b"", begin + rest, facts)], len(begin + rest) * bool(begin)
    if footer[-10:-7] == b"3DI" and (tag := last(syncsafe(footer[-4:]) + 20)).startswith(b"ID3"):
        from remixer.io.contents import id3  # Late: few files need mutagen.

        return id3.read(tag), len(tag)
    if (tag := last(128)).startswith(b"TAG"):
        if (longer := last(355)).startswith(b"TAG+"):
            return [Item("id3v1", b"", longer, _id3v1_facts(tag), "its extended ID3v1 tag")], 355
        return [Item("id3v1", b"", tag, _id3v1_facts(tag))], 128
    return [], 0


def _ape_items(body: bytes) -> Iterator[Item]:
    at = 0
    while (end_of_key := body.find(b"\0", at + 8)) > 0:
        size, flags = struct.unpack_from("<II", body, at)
        key, end = body[at + 8 : end_of_key], end_of_key + 1 + size
        name, value = legible(key), body[end_of_key + 1 : end]
        facts: tuple[Fact, ...] = ()
        label = ""
        if flags & 6 != _APE_BINARY:
            facts = tag_names.tags(name, *map(legible, value.split(b"\0")))
        elif name.lower().startswith("cover art"):  # A file name comes before the picture.
            role = next((n for n, cover in _APE_COVERS.items() if cover.lower() == name.lower()), 0)
            facts = (Picture(value.partition(b"\0")[2], role),)
        else:
            label = f"the APE item {name}"
        if end > len(body):
            yield Item("opaque", key, value, label="a damaged part of its APE tag")
        elif tag_names.still_holds(name):
            yield Item("ape", key, body[at:end], facts, label)
        at = end


def _ape_entries(items: Sequence[Item], beside: Sequence[Item]) -> list[bytes]:
    values = {
        _APE_NAMES.get(name, name.title()): (0, "\0".join(texts).encode())
        for name, texts in tag_names.with_totals_joined(texts_of(items, beside)).items()
    }
    for picture in facts_of(items, Picture, beside):
        value = f"cover.{picture.subtype}\0".encode() + picture.data
        values.setdefault(_APE_COVERS.get(picture.role, "Cover Art (Other)"), (_APE_BINARY, value))
    return [
        struct.pack("<II", len(value), flags) + key.encode() + b"\0" + value
        for key, (flags, value) in values.items()
        if key.isascii() and key.isprintable() and 2 <= len(key) <= 255
    ]


def _lyrics3(tag: bytes) -> Item:
    facts: list[Fact] = []
    at = len(b"LYRICSBEGIN")
    while at < len(tag) - 15 and (size := number(legible(tag[at + 3 : at + 8]))) is not None:
        field, at = tag[at : at + 3], at + 8 + size
        if field != b"IND":  # That one only says which others there are.
            name = _LYRICS3_NAMES.get(field) or legible(field)
            facts += tag_names.tags(name, legible(tag[at - size : at]))
    return Item("lyrics3", b"", tag, tuple(facts), "its Lyrics3 tag" * (at != len(tag) - 15))


def _id3v1_facts(tag: bytes) -> tuple[Fact, ...]:
    places = {"title": (3, 33), "artist": (33, 63), "album": (63, 93), "date": (93, 97)}
    texts = {
        name: legible(tag[start:stop].partition(b"\0")[0]).strip()
        for name, (start, stop) in (places | {"comment": (97, 127)}).items()
    }
    if tag[126] and not tag[125]:
        texts["tracknumber"] = str(tag[126])
    texts["genre"] = genre_name(tag[127])
    return tuple(fact for name, text in texts.items() for fact in tag_names.tags(name, text))


def genre_name(index: int) -> str:
    """The genre that ID3v1 gives this number, or nothing."""
    from mutagen.id3 import TCON

    return str(TCON.GENRES[index]) if 0 <= index < len(TCON.GENRES) else ""
