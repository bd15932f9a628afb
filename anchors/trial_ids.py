"""webMUSHRA keeps only an id for each page, so the id carries the page's scale, song and offset."""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

_ID = re.compile(r"([^~]+)~([^~]*)~(-?\d+(?:\.\d+)?)?~(\d+)")


class Trial(NamedTuple):
    """A page. Its `number` makes the id unique, and is 0 for training."""

    scale: str
    song: str
    offset_db: float | None
    number: int


def trial_id(trial: Trial) -> str:
    """An id of plain characters.

    Example:
        >>> trial_id(Trial("quality", "My song", 6, 3))
        'quality~My%20song~6~3'
        >>> parse_trial_id("quality~My%20song~6~3")
        Trial(scale='quality', song='My song', offset_db=6.0, number=3)
    """
    scale, song = (quote(name, safe="").replace("~", "%7E") for name in trial[:2])
    offset = "" if trial.offset_db is None else f"{trial.offset_db:g}"
    return f"{scale}~{song}~{offset}~{trial.number}"


def parse_trial_id(text: str) -> Trial | None:
    """The inverse of `trial_id`; None for an id that it did not make."""
    match = _ID.fullmatch(text)
    if match is None:
        return None
    offset_db = float(match[3]) if match[3] else None
    return Trial(unquote(match[1]), unquote(match[2]), offset_db, int(match[4]))
