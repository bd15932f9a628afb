"""The pieces of a file, and what they mean in terms that every format shares."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

FRONT_COVER = 3


@dataclass(frozen=True)
class Tag:
    name: str
    """As in `tag_names`, or else as the file spells it. Case makes no difference."""
    text: str


@dataclass(frozen=True)
class Picture:
    data: bytes
    role: int = FRONT_COVER
    """Numbered as in ID3 and FLAC."""
    description: str = ""

    @property
    def subtype(self) -> str:
        """What follows `image/` in its media type."""
        marks = {b"\x89PNG": "png", b"GIF8": "gif", b"BM": "bmp", b"RIFF": "webp"}
        return next((name for mark, name in marks.items() if self.data.startswith(mark)), "jpeg")


@dataclass(frozen=True)
class Mark:
    """A marker, a region or a chapter."""

    start_s: float
    title: str = ""
    end_s: float | None = None
    is_region: bool = False
    """Whether its end matters. A chapter's end is only where the next one starts."""


Fact = Tag | Picture | Mark
Kind = TypeVar("Kind", Tag, Picture, Mark)


@dataclass(frozen=True)
class Item:
    """One piece of a file: a chunk, a frame, an atom, a track.

    One with neither facts nor a label is of no interest in itself. It is copied where it fits, and
    not missed where it does not.
    """

    form: str
    """The kind of structure that it belongs in, such as `riff` or `id3v2.4`."""
    key: bytes
    data: bytes
    facts: tuple[Fact, ...] = ()
    label: str = ""
    """What to call it in the note, if it holds more than its facts say."""
    follows_audio: bool = False


def opaque(label: str) -> Item:
    """Something that is there, and that no format can store."""
    return Item("opaque", b"", label.encode(), label=label)


def in_form(items: Iterable[Item], *forms: str) -> list[Item]:
    return [item for item in items if item.form in forms]


def facts_of(items: Iterable[Item], kind: type[Kind], beside: Iterable[Item] = ()) -> list[Kind]:
    """The facts of one kind that `items` state and those `beside` them do not, each once.

    Where two forms state the same tag, or both have marks, the first is believed.
    """
    speakers: dict[object, str] = {}
    for item in beside:
        speakers.update((_subject(fact), "") for fact in item.facts)
    found = (
        fact
        for item in items
        for fact in item.facts
        if isinstance(fact, kind) and speakers.setdefault(_subject(fact), item.form) == item.form
    )
    return list(dict.fromkeys(found))


def _subject(fact: Fact) -> object:
    if isinstance(fact, Tag):
        return fact.name.lower()
    return fact.data if isinstance(fact, Picture) else Mark


def texts_of(items: Iterable[Item], beside: Iterable[Item] = ()) -> dict[str, list[str]]:
    """The tags of `facts_of`, by name."""
    spellings: dict[str, str] = {}
    texts: dict[str, list[str]] = {}
    for tag in facts_of(items, Tag, beside):
        texts.setdefault(spellings.setdefault(tag.name.lower(), tag.name), []).append(tag.text)
    return texts


def from_chapters(chapters: Sequence[tuple[float, float, str]]) -> tuple[Mark, ...]:
    """Marks for starts, ends and titles. One that does not end at the next is a region."""
    ordered = sorted(chapters)
    starts_s = [start_s for start_s, _, _ in ordered[1:]]
    return tuple(
        Mark(start_s, title, end_s, next_s is not None and start_s < end_s and end_s != next_s)
        for (start_s, end_s, title), next_s in zip(ordered, [*starts_s, None], strict=False)
    )


def as_chapters(marks: Sequence[Mark], duration_s: float) -> list[tuple[float, float, str]]:
    """Starts, ends and titles, in order. A marker lasts until the next, or the song's end."""
    ordered = sorted(marks, key=lambda mark: mark.start_s)
    ends_s = [*(mark.start_s for mark in ordered[1:]), duration_s]
    return [
        (mark.start_s, max(mark.end_s or end_s, mark.start_s), mark.title)
        for mark, end_s in zip(ordered, ends_s, strict=False)
    ]


def legible(data: bytes | str) -> str:
    """Text of no stated encoding: UTF-8 if it can be, or else Windows's Western set.

    A `str` is PyAV's, which holds the bytes that it could not decode as surrogates.
    """
    if isinstance(data, str):
        data = data.encode(errors="surrogateescape")
    data = data.rstrip(b"\0")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1").translate(_WINDOWS_1252)


_WINDOWS_1252 = {
    byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 160)
}


def number(text: str) -> int | None:
    """A count written in a tag, if that is all that it holds."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None
