"""Putting new sound into an MP4 or QuickTime file, with every other box and track as it was.

FFmpeg's muxer writes only what it understands. So the song's own movie box is kept, and its sound
track gets the sample tables and the samples of a file that holds the new sound alone.
"""

import bisect
import math
import struct
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from remixer.io.contents.mp4_boxes import Box, Place, codec_tag, read_movie, sample_table, track_id
from remixer.io.contents.splice import Piece, Span, rewrite

STRUCTURE = (b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide")
FRAGMENTS = (b"moof", b"mfra", b"sidx", b"ssix", b"styp")
# Apple's players choose this spatial twin of a track, and would play the old balance.
_SPATIAL_TWIN = b"apac"
_TRACK_ENABLED = 1
_GROUP = slice(-50, -48)  # In a track's header of either version.
_MAX_32 = 0xFFFFFFFF


@dataclass
class Movie:
    """A file taken apart."""

    box: Box
    before: list[Piece]
    """The top-level boxes that go before the movie box."""
    chunks: list[tuple[Box, list[Span]]]
    """Each track, and where its samples lie."""
    order: dict[Span, tuple[int, int]]
    """Sorts chunks into the order in which they are written."""


def take_apart(path: Path) -> Movie | None:
    """None if samples are found by other means than chunk offsets into the file itself."""
    with path.open("rb") as file:
        box, top = read_movie(file)
    tracks = box.all(b"trak")
    if not tracks or box.all(b"mvex") or any(p.kind in (*FRAGMENTS, b"meta") for p in top):
        return None
    if not all(map(_is_self_contained, tracks)) or len(box.one(b"mvhd").data) < 32:
        return None
    offsets = [_chunk_offsets(track) for track in tracks]
    spans = _spans(path, sorted({at for some in offsets for at in some}), top)
    if spans is None:
        return None
    kept = [p for p in top if p.kind == b"ftyp" or p.kind not in STRUCTURE]
    return Movie(
        box,
        [Span(path, place.start, place.stop) for place in kept],
        [(track, [spans[at] for at in some]) for track, some in zip(tracks, offsets, strict=True)],
        {span: (at, 0) for at, span in spans.items()},
    )


def can_take_new_sound(path: Path, sound_id: int) -> bool:
    movie = take_apart(path)
    return movie is not None and any(track_id(t) == sound_id and s for t, s in movie.chunks)


def _index_of(movie: Movie, sound_id: int) -> int:
    return next(n for n, (t, spans) in enumerate(movie.chunks) if track_id(t) == sound_id and spans)


def _enable(track: Box, is_enabled: bool) -> None:
    header = track.one(b"tkhd")
    flags = header.data[3] & ~_TRACK_ENABLED | is_enabled
    header.data = header.data[:3] + bytes([flags]) + header.data[4:]


def drop_spatial_twins(movie: Movie, sound_id: int) -> None:
    if twins := [t for t, _ in movie.chunks if codec_tag(t) == _SPATIAL_TWIN]:
        track, _ = movie.chunks[_index_of(movie, sound_id)]
        movie.chunks = [(t, spans) for t, spans in movie.chunks if t not in twins]
        movie.box.children = [box for box in movie.box.children if box not in twins]
        track.one(b"tref").remove(b"fall")
        _enable(track, True)


def add_alternative(movie: Movie, sound_id: int, title: str) -> int:
    """Add a copy of a track, which players offer in its place, and give the copy's number."""
    track, spans = movie.chunks[_index_of(movie, sound_id)]
    headers = [each.one(b"tkhd") for each, _ in movie.chunks]
    # Tracks of one group exclude each other. Apple's players would else play both at once.
    if not any((header := track.one(b"tkhd")).data[_GROUP]):
        group = max(int.from_bytes(each.data[_GROUP]) for each in headers) + 1
        header.data = header.data[: _GROUP.start] + group.to_bytes(2) + header.data[_GROUP.stop :]
    copy, number = deepcopy(track), max(track_id(each) for each, _ in movie.chunks) + 1
    _set_times(copy.one(b"tkhd"), 0, number << 32)
    _enable(copy, False)
    copy.remove(b"tref", b"udta")
    name, language = title.encode(), _fields(copy.one(b"mdia", b"mdhd"))[4][:2]
    names = [Box(b"name", name), Box(b"titl", bytes(4) + language + name + b"\0")]
    copy.children.append(Box(b"udta", children=names))
    handler = copy.one(b"mdia", b"hdlr")  # QuickTime's names are counted, and ISO's end with 0.
    is_counted = any(handler.data[4:8])
    handler.data = handler.data[:24] + (
        bytes([len(name[:255])]) + name[:255] if is_counted else name + b"\0"
    )
    last = max(at for at, box in enumerate(movie.box.children) if box.kind == b"trak")
    movie.box.children.insert(last + 1, copy)
    movie.chunks.append((copy, spans))
    head = movie.box.one(b"mvhd")
    head.data = head.data[:-4] + (number + 1).to_bytes(4)
    return number


def replace_sound(movie: Movie, sound_id: int, sound: Movie) -> None:
    """Give a track the samples of the one track in `sound`, where its own samples lay."""
    index = _index_of(movie, sound_id)
    (track, old_spans), (new_track, new_spans) = movie.chunks[index], sound.chunks[0]

    # The movie's clock must be able to state the sound's length to the sample.
    old_hz, new_hz = (_timescale(m.box.one(b"mvhd")) or 1 for m in (movie, sound))
    clock_hz = math.lcm(old_hz, new_hz)
    clock_hz = clock_hz if clock_hz < 1 << 31 else max(old_hz, new_hz)
    for other, _ in movie.chunks:
        _retime(other, Fraction(clock_hz, old_hz))
    _retime(new_track, Fraction(clock_hz, new_hz))

    _set_times(track.one(b"tkhd"), _duration(new_track.one(b"tkhd")))
    media = new_track.one(b"mdia", b"mdhd")
    _set_times(track.one(b"mdia", b"mdhd"), _duration(media), _timescale(media))
    track.remove(b"edts")
    track.children[1:1] = new_track.all(b"edts")
    track.one(b"udta").remove(b"ludt")  # The old loudness.
    table = sample_table(track)
    old_description = table.one(b"stsd").data
    table.children = sample_table(new_track).children
    _keep_ambisonics(old_description, table.one(b"stsd"))
    spans = _cut_into_chunks(table, new_spans[0], len(old_spans))
    for count, span in enumerate(spans):
        movie.order[span] = (old_spans[count * len(old_spans) // len(spans)].start, count)
    movie.chunks[index] = (track, spans)

    longest = max(_duration(other.one(b"tkhd")) for other, _ in movie.chunks)
    _set_times(movie.box.one(b"mvhd"), longest, clock_hz)


def write(path: Path, movie: Movie) -> None:
    """Write the movie box first, so that the file can play while it downloads."""
    spans = sorted({s for _, some in movie.chunks for s in some}, key=movie.order.__getitem__)
    ends = np.cumsum([0, *map(len, spans)]).tolist()
    positions, size = dict(zip(spans, ends, strict=False)), ends[-1]
    head = struct.pack(">I4s", size + 8, b"mdat") if size + 8 <= _MAX_32 else b""
    head = head or struct.pack(">I4sQ", 1, b"mdat", size + 16)

    def pack(first: int, kind: bytes) -> bytes:
        for track, some in movie.chunks:
            offsets = np.array([first + positions[span] for span in some], _OFFSET_TYPES[kind])
            table = sample_table(track)
            table.remove(*_OFFSET_TYPES)
            table.children.append(Box(kind, len(some).to_bytes(8) + offsets.tobytes()))
        return movie.box.pack()

    lead = sum(map(len, movie.before)) + len(head)
    kind = b"stco" if lead + len(pack(0, b"co64")) + size <= _MAX_32 else b"co64"
    rewrite(path, [*movie.before, pack(lead + len(pack(0, kind)), kind), head, *spans])


_OFFSET_TYPES = {b"stco": ">u4", b"co64": ">u8"}


def _keep_ambisonics(old: bytes, description: Box) -> None:
    """A 360° video says within its codec's description that its channels are a sound field."""
    if (at := old.find(b"SA3D") - 4) > 0 and 8 <= int.from_bytes(old[at : at + 4]) <= len(old) - at:
        entry = description.data[12:] + old[at : at + int.from_bytes(old[at : at + 4])]
        description.data = description.data[:8] + (len(entry) + 4).to_bytes(4) + entry


def _is_self_contained(track: Box) -> bool:
    references = track.one(b"mdia", b"minf", b"dinf", b"dref").data
    is_elsewhere = len(references) >= 20 and (references[7] > 1 or not references[19] & 1)
    has_headers = all(len(track.one(*at).data) >= 24 for at in ([b"tkhd"], [b"mdia", b"mdhd"]))
    table = sample_table(track)
    return has_headers and bool(table.children) and not is_elsewhere and not table.all(b"saio")


def _chunk_offsets(track: Box) -> list[int]:
    for kind, dtype in _OFFSET_TYPES.items():
        if len(data := sample_table(track).one(kind).data) >= 8:
            count = min(int.from_bytes(data[4:8]), (len(data) - 8) // np.dtype(dtype).itemsize)
            return list(np.frombuffer(data, dtype, count, 8).tolist())
    return []


def _spans(path: Path, offsets: Sequence[int], top: Sequence[Place]) -> dict[int, Span] | None:
    """A chunk reaches to the next of any track, so no codec's sample sizes need be understood."""
    media = [place for place in top if place.kind == b"mdat"]
    starts = [place.content for place in media]
    spans = {}
    for at, following in zip(offsets, [*offsets[1:], math.inf], strict=False):
        index = bisect.bisect_right(starts, at) - 1
        if index < 0 or at > media[index].stop:
            return None
        spans[at] = Span(path, at, int(min(following, media[index].stop)))
    return spans


def _cut_into_chunks(table: Box, first: Span, most: int) -> list[Span]:
    """Share samples that lie end to end among at most so many chunks."""
    sizes = table.one(b"stsz").data
    constant, count = struct.unpack_from(">4xII", sizes)
    each = -(-count // most)
    edges = np.append(np.arange(0, count, each), count)
    if constant:
        places = edges * constant
    else:
        places = np.append(0, np.cumsum(np.frombuffer(sizes, ">u4", count, 12), dtype=np.int64))[
            edges
        ]
    runs = [(1, each, 1), *[(len(edges) - 1, count % each, 1)] * bool(count % each)]
    table.one(b"stsc").data = len(runs).to_bytes(8) + np.array(runs, ">u4").tobytes()
    offsets = (first.start + places).tolist()
    return [Span(first.path, *ends) for ends in pairwise(offsets)]


def _fields(header: Box) -> list[bytes]:
    """Of mvhd, tkhd or mdhd: two dates, the timescale or track number, the duration, the rest."""
    width = 8 if header.data[:1] == b"\1" else 4
    fields, at = [], 4
    for size in (width, width, 8 if header.kind == b"tkhd" else 4, width, len(header.data)):
        fields.append(header.data[at : at + size])
        at += size
    return fields


def _timescale(header: Box) -> int:
    return int.from_bytes(_fields(header)[2])


def _duration(header: Box) -> int:
    """0 where it is unknown, which is written as all ones."""
    duration = _fields(header)[3]
    return int.from_bytes(duration) if duration.strip(b"\xff") else 0


def _set_times(header: Box, duration: int, timescale: int | None = None) -> None:
    created, changed, middle, _, rest = _fields(header)
    width = 8 if duration >= 1 << 31 or header.data[0] == 1 else 4
    header.data = b"".join(
        [
            bytes([width == 8]) + header.data[1:4],
            *(date.rjust(width, b"\0") for date in (created, changed)),
            middle if timescale is None else timescale.to_bytes(len(middle)),
            min(duration, (1 << 63) - 1).to_bytes(width),
            rest,
        ]
    )


def _retime(track: Box, factor: Fraction) -> None:
    """Put a track's duration and edit list on a movie clock that ticks `factor` times as fast."""
    if factor == 1:
        return
    _set_times(track.one(b"tkhd"), round(_duration(track.one(b"tkhd")) * factor))
    for edits in track.all(b"edts", b"elst"):
        entry = struct.Struct(">QqI" if edits.data[:1] == b"\1" else ">IiI")
        count = min(int.from_bytes(edits.data[4:8]), max(len(edits.data) - 8, 0) // entry.size)
        entries = [
            (min(round(duration * factor), (1 << 63) - 1), start, speed)
            for duration, start, speed in entry.iter_unpack(edits.data[8 : 8 + count * entry.size])
        ]
        is_long = entry.size > 12 or any(duration >= 1 << 31 for duration, _, _ in entries)
        packed = b"".join(struct.pack(">QqI" if is_long else ">IiI", *e) for e in entries)
        edits.data = bytes([is_long]) + edits.data[1:4] + count.to_bytes(4) + packed
