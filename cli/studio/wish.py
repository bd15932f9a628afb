"""What the page's controls ask for, checked, as options for the library and as a command."""

import math
import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from remixer.core.errors import UsageError
from remixer.core.gain_text import format_gain, format_time, parse_gain_db
from remixer.mixing.strips import STANDARD_FADERS

if TYPE_CHECKING:
    from remixer.mixing.options import RemixOptions

_FORMATS = ("wav", "flac", "mp3", "m4a")


@dataclass(frozen=True)
class Wish:
    gains_db: dict[str, float]
    """Of the faders that have moved."""
    passage: tuple[float, float] | None
    """What is being heard, in seconds; None is the whole song."""
    from_s: float | None
    to_s: float | None
    """With `from_s`, what is to change; None is the song's own start or end."""
    extension: str | None

    @classmethod
    def of(cls, sent: dict[str, Any], stems: Sequence[str], duration_s: float) -> "Wish":
        """Raises `UsageError` for anything that the page's controls cannot say."""
        try:
            given = dict(sent["gains_db"])
            gains_db = {name: parse_gain_db(given.pop(name, 0)) for name in stems}
            start_s, end_s = map(float, sent.get("passage") or (0, duration_s))
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise UsageError("The request must give gains, and a passage or none.") from error
        if given:
            raise UsageError(f"The stems are {', '.join(stems)}.")
        if not 0 <= start_s < end_s <= duration_s + 1e-6:
            raise UsageError("The passage must lie within the song.")
        if (extension := sent.get("format") or None) not in (None, *_FORMATS):
            raise UsageError(f"The formats are {', '.join(_FORMATS)}.")
        is_partial = sent.get("only_passage") is True
        return cls(
            {name: gain_db for name, gain_db in gains_db.items() if gain_db},
            (start_s, end_s) if sent.get("passage") else None,
            # To the millisecond, as the command has them.
            round(start_s, 3) if is_partial and start_s else None,
            round(end_s, 3) if is_partial and not math.isclose(end_s, duration_s) else None,
            extension,
        )

    def options(self) -> "RemixOptions":
        return {"gains_db": self.gains_db, "from_s": self.from_s, "to_s": self.to_s}

    def command(self, song: str, separator_options: Sequence[str]) -> str:
        """What to type for the same file; nothing if no fader has moved."""
        if not self.gains_db:
            return ""
        words = ["remix", f"./{song}" if re.match("-.", song) else song]
        for name, gain_db in self.gains_db.items():
            gain = format_gain(gain_db) if math.isfinite(gain_db) else "mute"
            words += (
                [f"--{name}", gain] if name in STANDARD_FADERS else ["--stem", f"{name}={gain}"]
            )
        for flag, time_s in (("--from", self.from_s), ("--to", self.to_s)):
            words += [] if time_s is None else [flag, format_time(time_s)]
        words += ["--format", self.extension] if self.extension else []
        quoted = quoted_for_windows if os.name == "nt" else shlex.quote
        return " ".join(map(quoted, [*words, *separator_options]))


def quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # cmd.exe takes only double quotes, but within those PowerShell would run a `$(…)`.
    if re.search(r'[$`"“-„]', word):
        return "'" + re.sub(r"['‘-‛]", r"\g<0>\g<0>", word) + "'"
    return f'"{word}"'
