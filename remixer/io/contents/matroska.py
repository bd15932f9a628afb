"""The tags, chapters and attachments of Matroska and WebM files (RFC 9559).

FFmpeg flattens nested chapters, editions and repeated tags, so these are put in afterwards.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from remixer.io.contents import ebml, tag_names
from remixer.io.contents.ebml import Element, Place, children, every, first, pack
from remixer.io.contents.items import (
    FRONT_COVER,
    Item,
    Picture,
    Tag,
    facts_of,
    in_form,
    legible,
    texts_of,
)
from remixer.io.contents.splice import Span, read_at, rewrite

_SEGMENT, _INFO, _CLUSTER = 0x18538067, 0x1549A966, 0x1F43B675
_SEEK_HEAD, _SEEK, _SEEK_ID, _SEEK_POSITION = 0x114D9B74, 0x4DBB, 0x53AB, 0x53AC
_CUES, _CUE_POINT, _CUE_TRACK, _CUE_POSITION = 0x1C53BB6B, 0xBB, 0xB7, 0xF1
_TRACKS, _TRACK, _VIDEO, _FRAME_DURATION = 0x1654AE6B, 0xAE, 0xE0, 0x23E383
_CHAPTERS, _EDITION, _CHAPTER, _DISPLAY = 0x1043A770, 0x45B9, 0xB6, 0x80
_ATTACHMENTS, _FILE, _FILE_UID = 0x1941A469, 0x61A7, 0x46AE
_FILE_NAME, _FILE_TYPE, _FILE_DATA = 0x466E, 0x4660, 0x465C
_TAGS, _TAG, _TARGETS, _LEVEL, _TRACK_UID = 0x1254C367, 0x7373, 0x63C0, 0x68CA, 0x63C5
_SIMPLE_TAG, _NAME, _TEXT, _BINARY = 0x67C8, 0x45A3, 0x4487, 0x4485
_OTHER_TARGETS = (0x63C9, 0x63C4, 0x63C6)  # An edition, a chapter, an attachment.
_TITLE_AND_DATE = (0x7BA9, 0x4461)
_STRUCTURE = (_SEEK_HEAD, _CLUSTER, _CUES, ebml.VOID, ebml.CHECKSUM)
_SONG_LEVEL = 30  # Beside tags of this level, those above it are the album's.
_OF_THE_ALBUM = {"title": "album", "artist": "albumartist", "tracknumber": "discnumber"}


def read(file: BinaryIO, start: int) -> Iterator[Item]:
    """Everything but the tracks and their own tags, which are seen through FFmpeg."""
    for place in _segment(file, start)[1]:
        if place.identifier in _STRUCTURE:
            continue
        data = _content(file, place)
        if place.identifier == _TAGS:
            yield from _tags([tag for tag in every(data, _TAG) if not _is_of_a_track(tag)])
        elif place.identifier == _ATTACHMENTS:
            yield from map(_attachment, every(data, _FILE))
        elif place.identifier == _CHAPTERS:
            label = "the chapters' nesting, editions or translations" * _is_elaborate(data)
            yield Item("matroska", _CHAPTERS.to_bytes(4), data, label=label)
        elif place.identifier == _INFO:
            yield Item(
                "matroska title", b"", pack(e for e in children(data) if e[0] in _TITLE_AND_DATE)
            )
        elif place.identifier == _TRACKS:
            for track in every(data, _TRACK):
                if every(track, _VIDEO):  # Its shape, cropping, colours and frame rate.
                    shape = pack(e for e in children(track) if e[0] in (_VIDEO, _FRAME_DURATION))
                    yield Item("matroska video", b"", shape)
        else:
            label = f"the Matroska element {place.identifier:X}"
            yield Item("matroska", place.identifier.to_bytes(4), data, label=label)


def store(path: Path, items: Sequence[Item], *, is_webm: bool) -> None:
    """Rebuild what comes before the first cluster of a file that FFmpeg wrote."""
    with path.open("rb") as file:
        segment, top = _segment(file, 0)
        kinds = (_INFO, _TRACKS, _CHAPTERS, _TAGS, _CUES)
        written = {p.identifier: _content(file, p) for p in top if p.identifier in kinds}
    clusters = [place for place in top if place.identifier == _CLUSTER]
    cues = written.pop(_CUES, b"")
    tags = [tag for tag in every(written.pop(_TAGS, b""), _TAG) if _is_of_a_track(tag)]
    written[_TRACKS] = _with_shapes(written[_TRACKS], in_form(items, "matroska video"))
    for item in in_form(items, "matroska title"):
        rest = (e for e in children(written[_INFO]) if e[0] not in _TITLE_AND_DATE)
        written[_INFO] = pack(rest) + item.data
    written.update((int.from_bytes(item.key), item.data) for item in in_form(items, "matroska"))
    written[_TAGS] = pack((_TAG, tag) for tag in [*_tags_for(items), *tags])
    if not is_webm:
        written[_ATTACHMENTS] = pack((_FILE, attached) for attached in _attachments_for(items))
    parts = {kind: pack([(kind, data)]) for kind, data in written.items() if data}
    media = Span(path, clusters[0].start, clusters[-1].stop)

    def index(at: int) -> bytes:
        entries = []
        for kind, part in [*parts.items(), *[(_CUES, b"")] * bool(cues)]:
            position = at + len(media) * (kind == _CUES)
            entries.append(
                pack([(_SEEK_ID, kind.to_bytes(4)), (_SEEK_POSITION, position.to_bytes(8))])
            )
            at += len(part)
        return pack([(_SEEK_HEAD, pack((_SEEK, entry) for entry in entries))])

    front = index(len(index(0))) + b"".join(parts.values())
    moved_by = len(front) - (media.start - segment.content)
    end = pack([(_CUES, _moved(cues, moved_by))]) if cues else b""
    head = ebml.head(_SEGMENT, len(front) + len(media) + len(end))
    rewrite(path, [Span(path, 0, segment.start), head, front, media, end])


def _segment(file: BinaryIO, start: int) -> tuple[Place, list[Place]]:
    for segment in ebml.places(file, start):
        if segment.identifier == _SEGMENT:
            return segment, [
                p for p in ebml.places(file, segment.content) if p.stop <= segment.stop
            ]
    return Place(_SEGMENT, 0, 0, 0), []


def _content(file: BinaryIO, place: Place) -> bytes:
    return read_at(file, place.content, place.stop - place.content)


def _is_of_a_track(tag: bytes) -> bool:
    return any(first(tag, _TARGETS, _TRACK_UID))


def _is_elaborate(chapters: bytes) -> bool:
    return len(every(chapters, _EDITION)) > 1 or any(
        every(chapter, _CHAPTER) or len(every(chapter, _DISPLAY)) > 1
        for chapter in every(chapters, _EDITION, _CHAPTER)
    )


def _tags(tags: Sequence[bytes]) -> Iterator[Item]:
    levels = [int.from_bytes(first(tag, _TARGETS, _LEVEL)) or 50 for tag in tags]
    has_song = _SONG_LEVEL in levels
    for tag, level in zip(tags, levels, strict=True):
        kept = [e for e in children(tag) if tag_names.still_holds(legible(first(e[1], _NAME)))]
        simple = [data for kind, data in kept if kind == _SIMPLE_TAG]
        facts = [
            Tag(
                _OF_THE_ALBUM.get(t.name, t.name) if has_song and level > _SONG_LEVEL else t.name,
                t.text,
            )
            for data in simple
            for t in tag_names.tags(legible(first(data, _NAME)), legible(first(data, _TEXT)))
        ]
        has_more = any(every(data, _BINARY) or every(data, _SIMPLE_TAG) for data in simple)
        if any(any(first(tag, _TARGETS, target)) for target in _OTHER_TARGETS):
            facts, has_more = [], True
        if simple:
            label = "its nested, binary or chapter tags" * has_more
            yield Item("matroska tag", b"", pack(kept), tuple(facts), label)


def _tags_for(items: Sequence[Item]) -> list[bytes]:
    own = in_form(items, "matroska tag")
    simple: list[Element] = []
    placed = own + in_form(items, "track tag", "matroska info")
    for name, texts in tag_names.with_totals_joined(texts_of(items, placed)).items():
        if name != "creation_time":  # FFmpeg has put that in its place.
            spelling = "PART_NUMBER" if name == "tracknumber" else tag_names.names_of(name).ffmpeg
            called = (_NAME, (spelling or name).upper().encode())
            simple += [(_SIMPLE_TAG, pack([called, (_TEXT, text.encode())])) for text in texts]
    return [item.data for item in own] + [pack([(_TARGETS, b""), *simple])] * bool(simple)


def _attachment(attached: bytes) -> Item:
    name = legible(first(attached, _FILE_NAME))
    if first(attached, _FILE_TYPE).startswith(b"image/"):
        role = FRONT_COVER if name.lower().startswith("cover.") else 0
        return Item("attachment", b"", attached, (Picture(first(attached, _FILE_DATA), role),))
    return Item("attachment", b"", attached, label=f"the attachment {name}")


def _attachments_for(items: Sequence[Item]) -> Iterator[bytes]:
    own = in_form(items, "attachment")
    yield from (item.data for item in own)
    pictures = sorted(facts_of(items, Picture, own), key=lambda p: p.role != FRONT_COVER)
    for count, picture in enumerate(pictures, 1):
        name = f"picture{count}" if count > 1 else "cover"
        yield pack(
            [
                (_FILE_NAME, f"{name}.{picture.subtype.replace('jpeg', 'jpg')}".encode()),
                (_FILE_TYPE, f"image/{picture.subtype}".encode()),
                (_FILE_DATA, picture.data),
                (_FILE_UID, count.to_bytes(8)),
            ]
        )


def _with_shapes(tracks: bytes, shapes: Sequence[Item]) -> bytes:
    """Describe each picture as the song did, if all of them were copied."""
    entries = every(tracks, _TRACK)
    videos = [index for index, entry in enumerate(entries) if every(entry, _VIDEO)]
    if len(videos) == len(shapes):
        for index, shape in zip(videos, shapes, strict=True):
            rest = (e for e in children(entries[index]) if e[0] not in (_VIDEO, _FRAME_DURATION))
            entries[index] = pack(rest) + shape.data
    return pack((_TRACK, entry) for entry in entries)


def _moved(cues: bytes, by: int) -> bytes:
    """The index for seeking, once the clusters have moved."""

    def move(kind: int, data: bytes) -> Element:
        if kind == _CUE_POSITION:
            return kind, (int.from_bytes(data) + by).to_bytes(8)
        return kind, _moved(data, by) if kind in (_CUE_POINT, _CUE_TRACK) else data

    return pack(move(*element) for element in children(cues))
