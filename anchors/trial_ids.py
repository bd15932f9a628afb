"""Ids for webMUSHRA, which keeps nothing else of a page or a sound.

It puts them unescaped into HTML, YAML and a posted form. So they hold only letters, digits, `-`,
`_` and `~`, and any other byte of a name is written as `_` and two hexadecimal digits.
"""

import re
from typing import NamedTuple
from urllib.parse import unquote

from anchors.conditions import REFERENCE

_ID = re.compile(r"([^~]+)~([^~]*)~(-?\d+(?:\.\d+)?(?:e-\d+)?)?~(\d+)(?:~([^~]*))?")
_UNSAFE = re.compile(r"[^A-Za-z0-9_-]|^[_-]|_(?=[0-9A-F]{2})")
_ESCAPES = re.compile(r"(?:_[0-9A-F]{2})+")


class Trial(NamedTuple):
    """A page.

    Attributes:
        number: Makes the id unique, and is 0 for training.
        hidden: The name of its hidden reference, which webMUSHRA always calls `reference`, or "".
            None for an id of the first release, which left the sounds' names as they were.
    """

    scale: str
    song: str
    offset_db: float | None
    number: int
    hidden: str | None = ""

    def sound_id(self, condition: str) -> str:
        """The id of any sound on the page but the hidden reference."""
        return "_72eference" if self.hidden and condition == REFERENCE else _escaped(condition)

    def condition(self, sound_id: str) -> str:
        """The name of a sound in the results."""
        if self.hidden is None:
            return sound_id
        return self.hidden if self.hidden and sound_id == REFERENCE else _unescaped(sound_id)


def trial_id(trial: Trial) -> str:
    """A page's id.

    Example:
        >>> trial_id(Trial("quality", "R&B song", 6, 3, "true"))
        'quality~R_26B_20song~6~3~true'
        >>> parse_trial_id("quality~R_26B_20song~6~3~true")
        Trial(scale='quality', song='R&B song', offset_db=6.0, number=3, hidden='true')
    """
    scale, song, hidden = map(_escaped, (trial.scale, trial.song, trial.hidden or ""))
    offset = "" if trial.offset_db is None else f"{trial.offset_db:g}"
    return f"{scale}~{song}~{offset}~{trial.number}~{hidden}"


def parse_trial_id(text: str) -> Trial | None:
    """The inverse of `trial_id`; None for an id that it did not make."""
    match = _ID.fullmatch(text)
    if match is None:
        return None
    scale, song, offset, number, hidden = match.groups()
    offset_db = float(offset) if offset else None
    if hidden is None:
        return Trial(unquote(scale), unquote(song), offset_db, int(number), None)
    return Trial(_unescaped(scale), _unescaped(song), offset_db, int(number), _unescaped(hidden))


def _escaped(name: str) -> str:
    return _UNSAFE.sub(lambda found: "_" + found[0].encode(errors="replace").hex("_").upper(), name)


def _unescaped(text: str) -> str:
    return _ESCAPES.sub(lambda run: unquote(run[0].replace("_", "%")), text)
