"""The tags and other atoms of MP4 and QuickTime files."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from remixer.io.contents import mp4_layout, tag_names
from remixer.io.contents.end_tags import genre_name
from remixer.io.contents.items import (
    Fact,
    Item,
    Picture,
    Tag,
    facts_of,
    in_form,
    legible,
    number,
    texts_of,
)
from remixer.io.contents.mp4_boxes import Box, codec_tag, parse, read_movie, track_id
from remixer.io.contents.splice import read_at

_FORMS = ("mp4 file", "mp4 movie", "mp4 user data", "ilst")
# Chapters are seen through FFmpeg; the rest is structure, padding or the old loudness.
_NOT_LISTED = (b"mvhd", b"trak", b"udta", b"mvex", b"iods", b"chpl", b"free", b"skip", b"ludt")
_UTF8, _UTF16, _JPEG, _PNG, _SIGNED, _UNSIGNED, _FLOAT, _BMP = 1, 2, 13, 14, 21, 22, 23, 27
_PAIRS = {b"trkn": "tracknumber", b"disk": "discnumber"}
_NUMBER_BYTES = {"tmpo": 2, "cpil": 1}
_ITUNES_HANDLER = bytes(8) + b"mdirappl" + bytes(9)
_3GPP_NAMES = {b"titl": "title", b"perf": "artist", b"albm": "album", b"gnre": "genre"}
_3GPP_NAMES |= {b"auth": "author", b"dscp": "comment", b"cprt": "copyright"}


def read(file: BinaryIO, start: int) -> Iterator[Item]:
    """Everything outside the tracks."""
    movie, top = read_movie(file, start)
    _drop_untrue(movie)
    for kind, at, _, stop in top:
        if kind not in (*mp4_layout.STRUCTURE, *mp4_layout.FRAGMENTS):
            yield Item("mp4 file", kind, read_at(file, at, stop - at), label=_label(kind))
    user_data = [box for atoms in movie.all(b"udta") for box in atoms.children]
    for form, boxes in (("mp4 user data", user_data), ("mp4 movie", movie.children)):
        for box in sorted(boxes, key=lambda box: box.kind != b"meta"):
            if box.kind == b"meta":
                yield from _meta_items(form, box)
            elif box.kind not in _NOT_LISTED:
                facts = _text_atom(box)
                yield Item(form, box.kind, box.pack(), facts, _label(box.kind) * (not facts))


def tracks(file: BinaryIO, start: int) -> tuple[dict[int, str], set[int]]:
    """Each track's codec tag by its number, and the numbers of those that hold chapters."""
    movie, _ = read_movie(file, start)
    links = b"".join(box.data for box in movie.all(b"trak", b"tref", b"chap"))
    chapters = {int.from_bytes(links[at : at + 4]) for at in range(0, len(links), 4)}
    return {track_id(track): legible(codec_tag(track)) for track in movie.all(b"trak")}, chapters


def graft(path: Path, song: Path, sound_id: int, added_title: str | None) -> None:
    """Turn a file of sound alone into a copy of the song, with that sound in one of its tracks.

    With a title, that is a new track like it.
    """
    movie, sound = mp4_layout.take_apart(song), mp4_layout.take_apart(path)
    if movie and sound:
        _drop_untrue(movie.box)
        if added_title is None:
            mp4_layout.drop_spatial_twins(movie, sound_id)
        else:
            sound_id = mp4_layout.add_alternative(movie, sound_id, added_title)
        mp4_layout.replace_sound(movie, sound_id, sound)
        mp4_layout.write(path, movie)


def store(path: Path, items: Sequence[Item]) -> None:
    """Add to a file that FFmpeg wrote, and move its movie box to the front."""
    if not (movie := mp4_layout.take_apart(path)):
        return
    own = in_form(items, *_FORMS)
    boxes = {form: parse(b"", b"".join(i.data for i in in_form(own, form))) for form in _FORMS[1:]}
    user_data = movie.box.one(b"udta")
    user_data.remove(b"meta", *(box.kind for box in boxes["mp4 user data"].children))
    user_data.children += boxes["mp4 user data"].children
    entries = boxes["ilst"].children + list(_entries_for(items, in_form(own, "ilst", "mp4 movie")))
    if entries and not user_data.all(b"meta"):
        lists = [Box(b"hdlr", _ITUNES_HANDLER), Box(b"ilst", children=entries)]
        user_data.children.append(Box(b"meta", bytes(4), lists))
    movie.box.remove(b"udta")
    movie.box.children += [*boxes["mp4 movie"].children, user_data]
    movie.before += [item.data for item in in_form(own, "mp4 file")]
    mp4_layout.write(path, movie)


def _label(kind: bytes) -> str:
    return f"the {kind.decode('latin-1').strip()} atom"


def _named_entries(meta: Box) -> Iterator[tuple[str, Box]]:
    """QuickTime numbers its entries, and lists their names. iTunes names them, or says `----`."""
    keys = [legible(key.data) for key in parse(b"", meta.one(b"keys").data[8:]).children]
    for entry in meta.one(b"ilst").children:
        name = entry.kind.decode("latin-1")
        if 0 < (index := int.from_bytes(entry.kind)) <= len(keys):
            name = keys[index - 1]
            short = name.removeprefix("com.apple.quicktime.")
            name = short if tag_names.common_name(short.upper()).islower() else name
        elif name == "----":
            name = legible(parse(b"", entry.data).one(b"name").data[4:])
        yield name, entry


def _drop_untrue(movie: Box) -> None:
    for meta in movie.all(b"meta") + movie.all(b"udta", b"meta"):
        kept = [entry for name, entry in _named_entries(meta) if tag_names.still_holds(name)]
        meta.one(b"ilst").children = kept
    for atoms in movie.all(b"udta"):
        atoms.remove(b"\xa9swr", b"\xa9too", b"\xa9enc", b"ludt")


def _meta_items(form: str, meta: Box) -> Iterator[Item]:
    entries = [(name, entry, _entry_facts(name, entry)) for name, entry in _named_entries(meta)]
    if meta.all(b"keys") or not meta.all(b"ilst"):  # Its parts make sense only together.
        facts = tuple(fact for _, _, some in entries for fact in some or ())
        is_all = meta.all(b"ilst") and all(some is not None for _, _, some in entries)
        yield Item(form, meta.kind, meta.pack(), facts, "" if is_all else _label(meta.kind))
        return
    for name, entry, some in entries:
        yield Item("ilst", entry.kind, entry.pack(), some or (), f"the tag {name}" * (some is None))
    for box in meta.children:
        if box.kind not in (b"hdlr", b"ilst", b"free"):
            yield Item("mp4 meta", box.kind, box.data, label=_label(box.kind))


def _entry_facts(name: str, entry: Box) -> tuple[Fact, ...] | None:
    facts: list[Fact] = []
    for box in parse(b"", entry.data).all(b"data"):
        kind, value = int.from_bytes(box.data[1:4]), box.data[8:]
        if entry.kind == b"covr" or kind in (_JPEG, _PNG, _BMP):
            facts.append(Picture(value))
        elif common := _PAIRS.get(entry.kind):
            counts = {common: value[2:4], tag_names.TOTALS[common]: value[4:6]}
            facts += [
                Tag(n, str(int.from_bytes(count))) for n, count in counts.items() if any(count)
            ]
        elif entry.kind == b"gnre":
            facts += tag_names.tags("genre", genre_name(int.from_bytes(value) - 1))
        elif kind in (_UTF8, _UTF16):
            text = legible(value) if kind == _UTF8 else value.decode("utf-16-be", "replace")
            facts += tag_names.tags(name, text)
        elif kind in (_SIGNED, _UNSIGNED) and len(value) <= 8:  # 0 is how iTunes says "none".
            count = int.from_bytes(value, signed=kind == _SIGNED and len(value) > 1)
            facts += tag_names.tags(name, str(count or ""))
        elif kind == _FLOAT and len(value) == 4:
            facts += tag_names.tags(name, f"{struct.unpack('>f', value)[0]:g}")
        else:
            return None
    return tuple(facts)


def _text_atom(box: Box) -> tuple[Tag, ...]:
    """QuickTime's own texts have a length and a language first, and 3GPP's a version too."""
    if box.kind.startswith(b"\xa9") and int.from_bytes(box.data[:2]) == len(box.data) - 4:
        return tag_names.tags(box.kind.decode("latin-1"), legible(box.data[4:]))
    if box.kind in _3GPP_NAMES and not box.data[6:].startswith(b"\xfe\xff"):
        return tag_names.tags(_3GPP_NAMES[box.kind], legible(box.data[6:].partition(b"\0")[0]))
    return ()


def _entries_for(items: Sequence[Item], beside: Sequence[Item]) -> Iterator[Box]:
    def values(kind: int, *contents: bytes) -> list[Box]:
        return [Box(b"data", kind.to_bytes(4) + bytes(4) + content) for content in contents]

    texts = texts_of(items, beside)
    for atom, name in _PAIRS.items():
        pair = (name, tag_names.TOTALS[name])
        counts = [number("; ".join(texts.get(part, ["0"]))) for part in pair]
        if any(counts) and all(count is not None and count < 1 << 16 for count in counts):
            yield Box(atom, children=values(0, struct.pack(">2xHH2x", *counts)))
            texts = {name: some for name, some in texts.items() if name not in pair}
    for name, some in texts.items():
        names, encoded = tag_names.names_of(name), [text.encode() for text in some]
        size, count = _NUMBER_BYTES.get(names.mp4, 0), number("; ".join(some))
        if size and count and count < 1 << (8 * size - 1):
            yield Box(names.mp4.encode(), children=values(_SIGNED, count.to_bytes(size)))
        elif names.mp4 and not size:
            yield Box(names.mp4.encode("latin-1"), children=values(_UTF8, *encoded))
        elif name not in ("creation_time", "timecode"):  # FFmpeg has put those in their places.
            owner = Box(b"mean", bytes(4) + b"com.apple.iTunes")
            called = Box(b"name", bytes(4) + (names.free or name).encode())
            yield Box(b"----", children=[owner, called, *values(_UTF8, *encoded)])
    kinds = {"jpeg": _JPEG, "png": _PNG, "bmp": _BMP}
    pictures = [p for p in facts_of(items, Picture, beside) if p.subtype in kinds]
    if pictures:
        yield Box(b"covr", children=[values(kinds[p.subtype], p.data)[0] for p in pictures])
