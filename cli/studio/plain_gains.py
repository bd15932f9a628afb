"""Requests that give `gains_db` in place of a recipe. Programs may send them; the page does not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from cli.studio.wish import passage_in
from remixer.core.audio import db_to_gain
from remixer.core.errors import UsageError
from remixer.core.gain_text import parse_gain_db
from remixer.mixing.audition import Audition


@dataclass(frozen=True)
class PlainGains:
    gains_db: dict[str, float]
    """Of the stems that move."""
    heard: tuple[float, float] | None
    times: dict[str, float]
    """`from_s` and `to_s`, unless what changes reaches the song's own start or end."""

    @classmethod
    def of(cls, sent: dict[str, Any], stems: Sequence[str], duration_s: float) -> "PlainGains":
        try:
            given = dict(sent["gains_db"])
            gains_db = {name: parse_gain_db(given.pop(name, 0)) for name in stems}
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            raise UsageError("The request must give a recipe, or gains.") from error
        if given:
            raise UsageError(f"The stems are {', '.join(stems)}.")
        start_s, end_s = (heard := passage_in(sent, duration_s)) or (0, duration_s)
        ends = {"from_s": (start_s, 0), "to_s": (end_s, duration_s)}
        times = {key: round(at, 3) for key, (at, end) in ends.items() if not math.isclose(at, end)}
        return cls(
            {name: gain_db for name, gain_db in gains_db.items() if gain_db},
            heard,
            times if sent.get("only_passage") is True else {},
        )

    @property
    def table(self) -> dict[str, Any]:
        """The same as a recipe."""
        stems = {name: {"gain_db": gain_db} for name, gain_db in self.gains_db.items()}
        is_partial = self.times and stems
        return {"passages": [{**self.times, "stems": stems}]} if is_partial else {"stems": stems}

    def preview(self, audition: Audition, *, exact: bool) -> dict[str, Any]:
        """A gain for each stem, and the limiter for their sum."""
        from_s, to_s = map(self.times.get, ("from_s", "to_s"))
        seen = audition.preview(
            self.gains_db, from_s=from_s, to_s=to_s, heard=self.heard, exact=exact
        )
        limiting = {
            "ceiling_db": min(seen.limiter.ceiling_dbtp, seen.limiter.sample_ceiling_dbfs),
            "attack_s": seen.limiter.attack_s,
            "release_s": seen.limiter.release_s,
        }
        return {
            "levels": [seen.stem_gains[name] for name in audition.stems],
            "original": db_to_gain(seen.louder_db),
            "limiter": limiting if self.gains_db else None,
            "warnings": seen.warnings,
            "part": urlencode(self.times),
        }
