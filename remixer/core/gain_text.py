"""Gains and loudness targets as people type them."""

import math
import re
import unicodedata
from typing import Literal

from remixer.core.errors import UsageError
from remixer.core.input_limits import MAX_GAIN_DB

LoudnessTarget = Literal["match", "off"] | float

_NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_PUNCTUATION = str.maketrans("−–—‐,", "----.")
_QUIETEST_TARGET_LUFS = -60.0


def parse_gain_db(text: str | float) -> float:
    """Read a gain in decibels; `mute` is −inf.

    Raises:
        UsageError: It is not a gain, or is above +60 dB.

    Example:
        >>> [parse_gain_db(text) for text in ("+6dB", "−3 dB", "4,5dB", "mute")]
        [6.0, -3.0, 4.5, -inf]
    """
    if isinstance(text, str):
        plain = _plain(text).removesuffix("db").strip()
        if plain in ("mute", "-inf", "-infinity", "-∞"):
            return -math.inf
        gain_db = _number(plain)
    else:
        gain_db = float(text)
    if math.isnan(gain_db):
        raise UsageError(f"{text!r} is not a gain: write it like +6dB, -4.5dB or mute")
    if gain_db > MAX_GAIN_DB:
        raise UsageError(f"a gain of {gain_db:+g} dB is above the limit of {MAX_GAIN_DB:+g} dB")
    return gain_db + 0.0  # Turns −0 into 0.


def format_gain(gain_db: float) -> str:
    """A gain as it appears in file names.

    Example:
        >>> [format_gain(gain_db) for gain_db in (6, -4.5, 0, float("-inf"))]
        ['+6dB', '-4.5dB', '+0dB', '-mute']
    """
    return "-mute" if gain_db == -math.inf else f"{gain_db + 0.0:+g}dB"


def parse_loudness(text: str | float) -> LoudnessTarget:
    """Read `match`, `off`, or an integrated loudness such as `-14 LUFS`.

    Raises:
        UsageError: It is none of those, or lies outside −60 to 0 LUFS.
    """
    if isinstance(text, str):
        plain = _plain(text)
        if plain == "match":
            return "match"
        if plain == "off":
            return "off"
        lufs = _number(re.sub(r"\s*(lufs|lkfs|db)$", "", plain))
    else:
        lufs = float(text)
    if not _QUIETEST_TARGET_LUFS <= lufs <= 0:
        raise UsageError(
            f"{text!r} is not a loudness: write match, off, "
            f"or LUFS from {_QUIETEST_TARGET_LUFS:g} to 0, such as -14"
        )
    return lufs


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION).strip().lower()
    return re.sub(r"^([+-])\s+", r"\1", plain)


def _number(plain: str) -> float:
    return float(plain) if re.fullmatch(_NUMBER, plain) else math.nan
