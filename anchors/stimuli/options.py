"""Checks of the options that the makers of stimuli share. Each raises `UsageError`."""

import math
from collections.abc import Iterable

from remixer.core.errors import UsageError
from remixer.core.gain_text import parse_gain_db, parse_loudness
from remixer.core.input_limits import MAX_OFFSETS

SHORTEST_EXCERPT_S = 0.5
LONGEST_EXCERPT_S = 120.0


def check_seed(seed: int) -> None:
    if seed < 0:
        raise UsageError(f"the seed must be 0 or more, not {seed}")


def check_excerpt(excerpt_s: float | None) -> None:
    if excerpt_s is not None and not SHORTEST_EXCERPT_S <= excerpt_s <= LONGEST_EXCERPT_S:
        span = f"{SHORTEST_EXCERPT_S:g} to {LONGEST_EXCERPT_S:g} s"
        raise UsageError(f"an excerpt must last from {span}, not {excerpt_s:g}")


def checked_lufs(loudness: str | float | None) -> float | None:
    """A loudness in LUFS, or None for `off`."""
    target = "off" if loudness is None else parse_loudness(loudness)
    if target == "match":
        raise UsageError("stimuli are always matched: give their loudness, such as -23, or off")
    return None if target == "off" else target


def checked_offsets_db(offsets_db: Iterable[float]) -> list[float]:
    """The offsets without repeats."""
    checked = list(dict.fromkeys(map(parse_gain_db, offsets_db)))
    if not checked or -math.inf in checked:
        raise UsageError("offsets must be one or more numbers of decibels, such as 0,6,12")
    if len(checked) > MAX_OFFSETS:
        raise UsageError(f"{len(checked)} offsets are above the limit of {MAX_OFFSETS}")
    return checked
