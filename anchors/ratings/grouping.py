"""Gathering ratings by listener, page or sound."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple, TypeVar

from anchors.ratings.reading import Rating

Item = TypeVar("Item")
Key = TypeVar("Key")


class Sound(NamedTuple):
    song: str
    offset_db: float | None
    condition: str

    def __str__(self) -> str:
        song = f" on {self.song}" if self.song else ""
        return (
            self.condition
            + song
            + ("" if self.offset_db is None else f" at {self.offset_db:+g} dB")
        )


def sound_of(rating: Rating) -> Sound:
    return Sound(rating.song, rating.offset_db, rating.condition)


def page_of(rating: Rating) -> tuple[str, str, float | None, int]:
    return rating.listener, rating.song, rating.offset_db, rating.repeat


def offset_order(offset_db: float | None) -> tuple[bool, float]:
    return offset_db is not None, offset_db or 0


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def listed(names: Sequence[str], most: int = 6) -> str:
    """Some names for a message.

    Example:
        >>> listed(["a", "b"]), listed(["a", "b", "c", "d"], 2)
        ('a, b', 'a, b, and 2 more')
    """
    return ", ".join(names[:most]) + f", and {len(names) - most:,} more" * (len(names) > most)


def listener_means(ratings: Iterable[Rating]) -> dict[Sound, dict[str, float]]:
    """For each sound, each listener's mean over their repeats."""
    by_sound = grouped(ratings, sound_of)
    return {
        sound: {
            listener: fmean(rating.value for rating in own)
            for listener, own in grouped(by_sound[sound], lambda rating: rating.listener).items()
        }
        for sound in sorted(
            by_sound, key=lambda s: (s.song, offset_order(s.offset_db), s.condition)
        )
    }


def stretched(ratings: Iterable[Rating], ends: tuple[float, float]) -> list[Rating]:
    """Stretch each listener's page over the whole scale, as Ward et al. (2018) do.

    A page whose ratings are all equal is left as it is.
    """
    result = []
    for page in grouped(ratings, page_of).values():
        low, high = min(one.value for one in page), max(one.value for one in page)
        if low == high:
            result += page
        else:
            factor = (ends[1] - ends[0]) / (high - low)
            result += [replace(one, value=ends[0] + (one.value - low) * factor) for one in page]
    return result
