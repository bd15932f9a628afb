"""What a file holds beside its sound, as it has to be once the key or the tempo has changed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from remixer.core.key_tempo import KeyTempo
from remixer.io.contents.items import Fact, Item, Mark, Tag, number, opaque
from remixer.io.timed_text import retimed_cue_sheet, retimed_lrc

# A piece that is not understood may hold times, as a DJ program's beat grid does. These do not.
_TIMELESS = re.compile(
    r"POPM|PCNT|COMR|OWNE|USER|MCDI|UFID|the attachment|a track's|ID3v1|^the tag "
)
_DJ_TAGS = re.compile(r"(?i)serato|traktor|beatgrid|cuepoints|^(markers|autgain|overview)")
# These say nothing alone, and belong to marks that are now written afresh.
_OF_MARKS = (b"CHAP", b"CTOC", b"TLEN", b"TLE", b"strg", b"\x10\x43\xa7\x70")
_NOTES = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_SPELLINGS = {"Db": "C#", "Ab": "G#"}
_KEY = re.compile(r"([A-G])([#♯b♭]?)(\s*(?:m|(?i:min|minor|maj|major))?)")
_WHEEL = re.compile(r"(0?[1-9]|1[0-2])([ABdm])")  # Camelot and Open Key, which count in fifths.


def followed(items: Sequence[Item], change: KeyTempo) -> list[Item]:
    """A piece whose meaning changes loses its bytes. One that cannot follow is only named."""
    return [each for item in items for each in _followed(item, change)]


def _followed(item: Item, change: KeyTempo) -> Iterator[Item]:
    facts = [_moved(fact, change) for fact in item.facts]
    has_marks = any(isinstance(fact, Mark) for fact in facts)  # One at 0:00 goes with the others.
    if facts != list(item.facts) or (has_marks and change.tempo != 1):
        lost = (old for old, new in zip(item.facts, facts, strict=True) if new is None)
        yield from (opaque(f"the tag {tag.name}") for tag in lost if isinstance(tag, Tag))
        kept = tuple(filter(None, facts))
        yield Item(f"changed {item.form}", b"", item.data, kept, item.label, item.follows_audio)
    elif change.tempo == 1:
        yield item
    elif item.key == b"SYLT":
        from remixer.io.contents import id3  # Late: few files need mutagen.

        yield id3.retimed_lyrics(item, change.tempo)
    elif item.label and not item.facts and not _TIMELESS.search(item.label):
        yield opaque(item.label)
    elif not _belongs_to_marks(item):
        yield item


def _belongs_to_marks(item: Item) -> bool:
    is_a_name = not item.facts and item.data[:7].upper().startswith((b"ADTL", b"CHAPTER"))
    return is_a_name or item.key in _OF_MARKS


def _moved(fact: Fact, change: KeyTempo) -> Fact | None:
    tempo = change.tempo
    if isinstance(fact, Mark):
        return replace(fact, start_s=fact.start_s / tempo, end_s=fact.end_s and fact.end_s / tempo)
    if not isinstance(fact, Tag):
        return fact
    name, text = fact.name.lower(), fact.text.strip()
    new: str | None = fact.text
    if name in ("initialkey", "key") and change.semitones % 12:
        new = transposed(text, change.semitones)
    elif tempo == 1:
        return fact
    elif name in ("bpm", "fbpm"):
        found = re.fullmatch(r"\d{1,4}(?:[.,](\d+))?", text)
        new = found and f"{float(text.replace(',', '.')) * tempo:.{len(found[1] or '')}f}"
    elif name in ("loopstart", "looplength", "loopend", "length"):
        new = None if (count := number(text)) is None else str(change.length(count))
    elif "lyrics" in name:
        new = retimed_lrc(fact.text, tempo)
    elif name == "cuesheet":
        new = retimed_cue_sheet(fact.text, tempo)
    elif _DJ_TAGS.search(name):
        new = None
    return Tag(fact.name, new) if new else None


def transposed(key: str, semitones: float) -> str | None:
    """In the notation that it has; None if that is unknown, or has no such key.

    Example:
        >>> [transposed(key, -2) for key in ("Am", "Eb major", "Bbm", "8A", "o")]
        ['Gm', 'Db major', 'G#m', '6A', None]
    """
    if semitones % 1:
        return None
    if found := _WHEEL.fullmatch(key):
        return f"{(int(found[1]) - 1 + 7 * int(semitones)) % 12 + 1}{found[2]}"
    if not (found := _KEY.fullmatch(key)):
        return None
    letter, sign, mode = found.groups()
    place = _NOTES.index(letter) + (sign in ("#", "♯")) - (sign in ("b", "♭")) + int(semitones)
    note, is_minor = _NOTES[place % 12], mode.strip().lower() in ("m", "min", "minor")
    return (_MINOR_SPELLINGS.get(note, note) if is_minor else note) + mode
