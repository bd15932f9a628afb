"""Gains, levels, times and names as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from remixer.core.errors import UsageError
from remixer.core.input_limits import MAX_GAIN_DB

LoudnessTarget = Literal["match", "off"] | float

_NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_PUNCTUATION = str.maketrans("−–—‐,", "----.")
_QUIETEST_TARGET_LUFS = -60.0
_FARTHEST_VOICE_LU = 30.0
_CLOCK = r"(?:[0-9]+:(?:[0-5]?[0-9]:)?[0-5]?[0-9]|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"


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


def parse_number(text: str, units: str = "") -> float:
    """Read a number that may end in `k`, for thousand, and in one of some units; else NaN.

    Example:
        >>> parse_number("2,5 kHz", "hz"), parse_number("−1dB", "dbtp|db")
        (2500.0, -1.0)
    """
    found = re.fullmatch(rf"(.*?)\s*(k?)(?:{units})?", _plain(text), re.DOTALL)
    return round(_number(found[1]) * (1000 if found[2] else 1), 9) if found else math.nan


def did_you_mean(wrong: str, choices: Iterable[str]) -> str:
    """The right name that is nearest to a wrong one; or all of them, if none is near.

    Example:
        >>> did_you_mean("Gain", ["gain_db", "pan"]), did_you_mean("x", ["eq", "pan"])
        ('did you mean gain_db?', 'choose eq, pan')
    """
    import difflib  # Late: only a mistake needs it.

    by_key, key = {name.casefold(): name for name in choices}, wrong.casefold()[:100]
    begun = [name for name in by_key if len(key) > 1 and name.startswith(key)]
    near = begun or difflib.get_close_matches(key, by_key, n=1, cutoff=0.55)
    return f"did you mean {by_key[near[0]]}?" if near else f"choose {', '.join(by_key.values())}"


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


def parse_named_gains(texts: Iterable[str]) -> dict[str, float]:
    """Read settings of the form `NAME=GAIN`.

    Raises:
        UsageError: One has another form, or a name comes twice.

    Example:
        >>> parse_named_gains(["guitar=+3dB", "Lead Vox = mute"])
        {'guitar': 3.0, 'Lead Vox': -inf}
    """
    gains_db: dict[str, float] = {}
    for text in texts:
        name, _, gain = (part.strip() for part in text.rpartition("="))
        if not name:
            raise UsageError(f"{text!r} is not NAME=GAIN: write it like guitar=+3dB")
        if name in gains_db:
            raise UsageError(f"{name} is given two gains")
        gains_db[name] = parse_gain_db(gain)
    return gains_db


def parse_level_lu(text: str | float) -> float:
    """Read a level of the voice against the band, such as `+3LU`.

    Raises:
        UsageError: It is not one, or lies outside ±30 LU.
    """
    if isinstance(text, str):
        level_lu = _number(re.sub(r"\s*(lu|db)$", "", _plain(text)))
    else:
        level_lu = float(text)
    if not abs(level_lu) <= _FARTHEST_VOICE_LU:
        raise UsageError(
            f"{text!r} is not a level against the band: write it like +3LU, "
            f"from {-_FARTHEST_VOICE_LU:+g} to {_FARTHEST_VOICE_LU:+g}"
        )
    return level_lu + 0.0


def parse_time_s(text: str | float) -> float:
    """Read a time in a song: seconds, or as a clock shows it.

    Raises:
        UsageError: It is not a time, or is negative.

    Example:
        >>> [parse_time_s(text) for text in ("70", "70s", "1:10", "1:10,5", "1:00:00")]
        [70.0, 70.0, 70.0, 70.5, 3600.0]
    """
    if not isinstance(text, str):
        time_s = float(text)
    elif re.fullmatch(_CLOCK, plain := _plain(text).removesuffix("s").strip()):
        time_s = sum(float(part) * 60**n for n, part in enumerate(reversed(plain.split(":"))))
    else:
        time_s = math.nan
    if not 0 <= time_s < math.inf:
        raise UsageError(f"{text!r} is not a time: write it like 70, 1:10 or 1:10.5")
    return time_s + 0.0


def format_time(time_s: float) -> str:
    """A time as `parse_time_s` reads it, to the millisecond.

    Example:
        >>> [format_time(time_s) for time_s in (5, 70.5, 119.9999)]
        ['0:05', '1:10.5', '2:00']
    """
    minutes, seconds = divmod(round(time_s, 3), 60)
    return f"{minutes:.0f}:{seconds:06.3f}".rstrip("0").removesuffix(".")


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION).strip().lower()
    return re.sub(r"^([+-])\s+", r"\1", plain)


def _number(plain: str) -> float:
    return float(plain) if re.fullmatch(_NUMBER, plain) else math.nan
