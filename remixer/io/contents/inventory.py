"""Listing all that a file holds beside its sound, and naming what another file lacks of it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from remixer.io.contents import aiff, au, caf, chunked, end_tags, flac, wav, wavpack
from remixer.io.contents.items import Fact, Item, Mark, Picture, Tag, opaque
from remixer.io.contents.splice import read_at
from remixer.io.formats.chunks import AIFF, CAF, dialect_of
from remixer.io.formats.headers import content_start, id3_size

_MP4_STARTS = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
# These hold frames of sound and nothing else, with tags at either end.
_BARE = (".mp3", ".aac", ".ac3", ".eac3", ".ape", ".tta", ".mpc", ".mpc8", ".tak")
_LATER_ID3 = re.compile(rb"ID3[\2-\4]\0[\0\x80][\0-\x7f]{4}[A-Z]{3}")
_SAME_TIME_S = 0.002  # Most formats keep chapters to the millisecond.


def inventory(
    path: Path, extension: str, rate_hz: int, sound_index: int | None = None
) -> list[Item]:
    """Every piece of a file that is still true of its remix, understood or not.

    Args:
        path: The file.
        extension: The usual one for its content.
        rate_hz: Its sample rate, by which some formats count time.
        sound_index: The stream that is remixed, which is left out; by default the one that plays.
    """
    with path.open("rb") as file:
        start = content_start(file)
        items = [
            *_within(file, path, start, extension, rate_hz, sound_index),
            *_in_front(file, start),
        ]
        items += end_tags.read(file)
    # Where tags disagree, the first is believed. ID3 has more room than a format's own chunks.
    items.sort(key=lambda item: (item.form == "id3v1", not item.form.startswith("id3v2")))
    stated = {f.name for i in items if i.form != "id3v1" for f in i.facts if isinstance(f, Tag)}
    return [_without(item, stated) if item.form == "id3v1" else item for item in items]


def missing(before: Sequence[Item], after: Sequence[Item]) -> list[str]:
    """Names for what the first inventory has and the second has not, as it was or in meaning."""
    copies = Counter((item.form, item.key, item.data) for item in after)
    stated = _Stated([fact for item in after for fact in item.facts])
    names = []
    for item in before:
        if copies[item.form, item.key, item.data] > 0:
            copies[item.form, item.key, item.data] -= 1
        else:
            names += [item.label, *map(stated.name_if_missing, item.facts)]
    return [name for name in dict.fromkeys(names) if name]


def _within(
    file: BinaryIO, path: Path, start: int, extension: str, rate_hz: int, sound_index: int | None
) -> Iterator[Item]:
    head = read_at(file, start, 12)
    if dialect := dialect_of(head):
        understand = {AIFF: aiff.understand, CAF: caf.understand}.get(dialect, wav.understand)
        yield from understand(list(chunked.read(file, dialect, start)), rate_hz)
    elif head.startswith(b"fLaC"):
        yield from flac.read(file, start)
    elif head.startswith(b".snd"):
        yield from au.read(file, start)
    elif head.startswith(b"wvpk"):
        yield from wav.understand(wavpack.wav_chunks(file, start), rate_hz)
    elif extension in _BARE:
        yield from _between_frames(file, start)
    else:
        yield from _with_tracks(file, path, start, sound_index)


def _with_tracks(file: BinaryIO, path: Path, start: int, sound_index: int | None) -> Iterator[Item]:
    from remixer.io.contents import matroska, mp4, ogg  # Late, as is PyAV: most songs need none.

    head = read_at(file, start, 8)
    if is_ogg := head.startswith(b"OggS"):
        yield from ogg.read(file, start)
        if ogg.is_plain(file, start):
            return
    from remixer.io.contents import streams

    if head[4:] in _MP4_STARTS:
        yield from mp4.read(file, start)
        tags, chapters = mp4.tracks(file, start)
        yield from streams.read(
            path, sound_index, with_tags=False, codec_tags=tags, chapter_tracks=chapters
        )
    elif head.startswith(b"\x1aE\xdf\xa3"):
        yield from matroska.read(file, start)
        yield from streams.read(path, sound_index, with_tags=False)
    else:
        yield from streams.read(path, sound_index, with_tags=not is_ogg)


def _in_front(file: BinaryIO, start: int) -> Iterator[Item]:
    at = 0
    while at < start and (size := id3_size(read_at(file, at, 10))):
        from remixer.io.contents import id3  # Late: few files need mutagen.

        yield from id3.read(read_at(file, at, size))
        at += size


def _between_frames(file: BinaryIO, start: int) -> Iterator[Item]:
    """Files that were joined end to end keep their tags, where no program shows them."""
    at = start
    while len(window := read_at(file, at, (1 << 20) + 13)) > 13:
        for match in _LATER_ID3.finditer(window):
            from remixer.io.contents import id3  # Late: few files need mutagen.

            tag = read_at(file, at + match.start(), id3_size(match[0]))
            if any(item.facts or item.label for item in id3.read(tag)):
                yield opaque("the tags of the files joined to it")
            return
        at += 1 << 20


def _without(item: Item, names: set[str]) -> Item:
    """ID3v1 repeats the other tags as far as it has room, so only what it adds counts."""
    facts = (fact for fact in item.facts if not (isinstance(fact, Tag) and fact.name in names))
    return replace(item, facts=tuple(facts))


class _Stated:
    """The facts that a file states, allowing for what changes between formats."""

    def __init__(self, facts: Sequence[Fact]) -> None:
        self._pictures = {fact.data for fact in facts if isinstance(fact, Picture)}
        self._texts: defaultdict[str, set[str]] = defaultdict(set)
        self._marks: defaultdict[int, list[Mark]] = defaultdict(list)
        for fact in facts:
            if isinstance(fact, Tag):
                self._texts[fact.name.lower()].add(_plain(fact.text))
            elif isinstance(fact, Mark):
                self._marks[round(fact.start_s / _SAME_TIME_S)].append(fact)

    def name_if_missing(self, fact: Fact) -> str:
        if isinstance(fact, Picture):
            return "" if fact.data in self._pictures else "a cover picture"
        if isinstance(fact, Tag):  # Several values may have been joined into one.
            text, texts = _plain(fact.text), self._texts[fact.name.lower()]
            is_there = text in texts or any(text in other for other in texts)
            return "" if is_there else f"the tag {fact.name}"
        tick = round(fact.start_s / _SAME_TIME_S)
        marks = [mark for near in (tick - 1, tick, tick + 1) for mark in self._marks[near]]
        if not (marks := [mark for mark in marks if fact.title in ("", mark.title)]):
            return "chapters or markers"
        ends = (abs((mark.end_s or 0) - (fact.end_s or 0)) <= _SAME_TIME_S for mark in marks)
        return "the ends of regions" if fact.is_region and not any(ends) else ""


def _plain(text: str) -> str:
    """Track 03 is track 3, and a time may follow its date after a T or a space."""
    return re.sub(r"(?<!\d)0+(?=\d)|\.0{1,9}(?=Z)", "", text.strip()).replace("T", " ")
