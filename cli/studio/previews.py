"""How the page is to play each wish: a gain for each stem, and the limiter's settings."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from cli.studio.wish import Wish
from remixer.core.audio import db_to_gain
from remixer.dsp.limiter import Limiter
from remixer.mixing.audition import Audition

_FAR_DB = 8.0  # A fader that has moved this far has left the last exact answer behind.


class _OutdatedError(Exception):
    """The faders have moved on."""


class Previews:
    """Only the latest wish matters: asking for one ends the work on any before it."""

    def __init__(self, audition: Audition) -> None:
        self._audition = audition
        self._latest: Wish | None = None
        self._rested: tuple[dict[str, float], Limiter] = {}, Limiter(audition.mix.rate_hz)

    def of(self, wish: Wish, *, exact: bool) -> dict[str, Any]:
        """An `exact` answer rehearses the limiter over the song; any other is quick."""
        self._latest = wish

        def check(stage: str, fraction: float) -> None:
            if self._latest != wish:
                raise _OutdatedError

        gains_db, from_s, to_s = wish.gains_db, wish.from_s, wish.to_s
        plain = self._audition.preview(gains_db, from_s=from_s, to_s=to_s, heard=wish.passage)
        if exact:
            with suppress(_OutdatedError):
                limiter = self._audition.preview(
                    gains_db, from_s=from_s, to_s=to_s, exact=True, progress=check
                ).limiter
                make_up_db = limiter.gain_db - plain.loudness_db
                self._rested = gains_db, replace(limiter, gain_db=make_up_db)
        make_up = self._likely_make_up(gains_db)
        limiting = {
            "ceiling_db": min(plain.limiter.ceiling_dbtp, plain.limiter.sample_ceiling_dbfs),
            "attack_s": make_up.attack_s,
            "release_s": make_up.release_s,
        }
        gain = db_to_gain(make_up.gain_db) if gains_db else 1
        return {
            "levels": [gain * plain.stem_gains[name] for name in self._audition.stems],
            "original": db_to_gain(plain.louder_db),
            "limiter": limiting if gains_db else None,
            "warnings": plain.warnings,
        }

    def cancel(self) -> None:
        self._latest = None

    def _likely_make_up(self, gains_db: dict[str, float]) -> Limiter:
        """Near where the faders last rested, the limiter takes about as much as it did there."""
        rested_db, make_up = self._rested
        pairs = [(gains_db.get(name, 0), rested_db.get(name, 0)) for name in self._audition.stems]
        moved_db = max((abs(now - then) for now, then in pairs if now != then), default=0)
        return replace(make_up, gain_db=make_up.gain_db * max(1 - moved_db / _FAR_DB, 0))
