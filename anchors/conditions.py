"""The names that the project gives to a page's references and anchors."""

import re
from collections.abc import Iterable

from assess.spreadsheet import column_key

REFERENCE = "reference"
ANCHOR = "anchor"
UNCHANGED = "unchanged"
# webMUSHRA's names for the 3.5 and 7 kHz anchors of ITU-R BS.1534.
LOW_ANCHOR = "anchor35"
MID_ANCHOR = "anchor70"

ANCHORS = (ANCHOR, UNCHANGED, LOW_ANCHOR, MID_ANCHOR)

_REFERENCE_NAMES = (REFERENCE, "ref", "hiddenreference", "hiddenref")
ORIGINAL = "orig"
"""What some studies call their hidden reference. Among stimuli it may be any unprocessed mix."""
_WITH_OFFSET = re.compile(r"(.*?)([+-]\d+(?:\.\d+)?)dB", re.IGNORECASE)


def find_reference(names: Iterable[str], chosen: str | None = None) -> str | None:
    """The name that is `chosen`, in any case, or else one that references usually have."""
    if chosen:
        return next((name for name in names if name.casefold() == chosen.casefold()), None)
    return next((name for name in names if column_key(name) in _REFERENCE_NAMES), None)


def split_offset(name: str) -> tuple[str, float | None]:
    """Take the offset from the end of a name.

    Example:
        >>> split_offset("balance+6dB"), split_offset("quality")
        (('balance', 6.0), ('quality', None))
    """
    match = _WITH_OFFSET.fullmatch(name)
    return (match[1], float(match[2])) if match else (name, None)
