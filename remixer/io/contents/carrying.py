"""Giving a new file all that it can hold of what its song held, and naming the rest."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from remixer.core.errors import InputError
from remixer.io.contents import aiff, au, caf, end_tags, flac, wav
from remixer.io.contents.following import followed
from remixer.io.contents.inventory import inventory, missing
from remixer.io.contents.items import Fact, Item, Tag, in_form, number, opaque
from remixer.io.contents.splice import rewrite, to_the_end
from remixer.io.contents.tag_names import COUNTED_IN_SAMPLES
from remixer.io.formats.chunks import RIFF, W64
from remixer.io.formats.containers import MP4_CONTAINERS, same_container
from remixer.io.formats.targets import Target
from remixer.io.proof import open_stored

logger = logging.getLogger(__name__)

_ID3V2 = ("id3v2.2", "id3v2.3", "id3v2.4")
_TAKE_END_TAGS = ("mp3", "adts", "ac3", "wv", "flac", "wav", "aiff")


def to_carry(target: Target) -> list[Item]:
    """The inventory of the target's song, with times that count samples put at its rate."""
    if not (origin := target.origin):
        return []
    try:
        items = inventory(origin.path, origin.extension, origin.rate_hz, origin.stream_index)
    except OSError:
        raise
    except Exception:  # Tags come in endless shapes, and none is worth losing a remix.
        logger.debug("%s: its contents cannot be listed", origin.path, exc_info=True)
        return [opaque("tags that cannot be read")]
    items = followed(items, target.change) if target.change else items
    if origin.rate_hz == target.rate_hz:
        return items
    return [_at_rate(item, target.rate_hz / origin.rate_hz) for item in items]


def carry(path: Path, target: Target) -> list[str]:
    """Complete a file that an encoder has just written.

    Returns:
        Names for what the song holds and the file does not. They come from reading the file again,
        so nothing has to foresee what a format will lose.

    Raises:
        OSError: The disk is full.
    """
    if not target.origin:
        return []
    target.origin.refuse_changed()
    items = to_carry(target)
    try:
        store(path, target, items, target.duration_s)
    except OSError:
        raise
    except Exception as error:  # The file is as the encoder left it, and the comparison will tell.
        if isinstance(error.__context__, OSError):  # mutagen wraps them.
            raise error.__context__ from None
        logger.debug("%s: its contents cannot be stored", path, exc_info=True)
    target.origin.refuse_changed()
    if not any(item.facts or item.label for item in items):
        return []
    return missing(
        items, inventory(path, target.extension, target.rate_hz, _new_index(path, target))
    )


def _new_index(path: Path, target: Target) -> int | None:
    """Of the new sound's stream, if a player might choose another."""
    if target.origin and target.keeps_tracks and target.origin.sound_count > 1:
        with suppress(InputError):
            stored = open_stored(path, target).origin
            return stored.stream_index if stored else None
    return None


def store(path: Path, target: Target, items: Sequence[Item], duration_s: float) -> None:
    """Have the target's format store what it can of the items."""
    container, origin = target.container, target.origin
    # Tags at the ends stay there in a format to itself, and are else put in the format's own.
    is_same = origin is not None and same_container(origin.extension, target.extension)
    at_end = in_form(items, *end_tags.FORMS) if is_same and container in _TAKE_END_TAGS else []
    in_front = in_form(items, *_ID3V2) if is_same and container in ("flac", "wv", "ac3") else []
    placed = {*at_end, *in_front}
    rest = [item for item in items if item not in placed]

    if container in ("mp3", "adts"):
        in_front = rest
    elif container == "wv":
        at_end += rest
    else:
        _store_within(path, target, rest, duration_s)
    if in_front:
        from remixer.io.contents import id3  # Late: few files need mutagen.

        rewrite(path, [id3.build(in_front, duration_s), to_the_end(path)])
    if at_end:
        with path.open("ab") as file:
            file.write(end_tags.build(at_end, translate=container == "wv"))


def _store_within(path: Path, target: Target, items: Sequence[Item], duration_s: float) -> None:
    container, rate_hz = target.container, target.rate_hz
    if container in MP4_CONTAINERS:
        from remixer.io.contents import mp4

        if target.is_grafted and target.origin:
            mp4.graft(path, target.origin.path, target.origin.stream_id, target.added_title)
        else:
            mp4.store(path, items)
    elif not items:
        return
    elif container in ("wav", "w64"):
        wav.store(path, RIFF if container == "wav" else W64, items, rate_hz, duration_s)
    elif container == "aiff":
        aiff.store(path, items, rate_hz, duration_s)
    elif container == "caf":
        caf.store(path, items, rate_hz)
    elif container == "au":
        au.store(path, items)
    elif container == "flac":
        flac.store(path, items)
    elif container == "ogg":
        from remixer.io.contents import ogg

        ogg.store(path, items)
    elif container in ("matroska", "webm"):
        from remixer.io.contents import matroska

        matroska.store(path, items, is_webm=container == "webm")


def _at_rate(item: Item, ratio: float) -> Item:
    def scaled(fact: Fact) -> Fact:
        if isinstance(fact, Tag) and fact.name.lower() in COUNTED_IN_SAMPLES:
            count = number(fact.text)
            return Tag(fact.name, str(round(count * ratio))) if count else fact
        return fact

    facts = tuple(map(scaled, item.facts))
    return item if facts == item.facts else replace(item, form="rescaled", facts=facts)
