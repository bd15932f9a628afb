"""The gains that a user asks for, and the fewest stems that can carry them out."""

from collections import Counter
from dataclasses import asdict, dataclass

from remixer.core.gain_text import format_gain
from remixer.io.stem_names import STEMS


@dataclass(frozen=True)
class Faders:
    """Gains in dB; None is untouched. `accompaniment` adds to drums, bass and other."""

    vocals: float | None = None
    drums: float | None = None
    bass: float | None = None
    other: float | None = None
    accompaniment: float | None = None

    def given_db(self) -> dict[str, float]:
        return {name: gain_db for name, gain_db in asdict(self).items() if gain_db is not None}

    def label(self) -> str:
        """What goes between a song's name and its extension.

        Example:
            >>> Faders(vocals=6, drums=float("-inf")).label()
            '.vocals+6dB.drums-mute'
        """
        return "".join(f".{name}{format_gain(gain)}" for name, gain in self.given_db().items())

    def stem_gains_db(self) -> dict[str, float]:
        """The gain of each stem: of vocals and accompaniment if those suffice, else of all four."""
        given_db = self.given_db()
        backing_db = {name: given_db.get(name, 0) + (self.accompaniment or 0) for name in STEMS[1:]}
        if len(set(backing_db.values())) == 1:
            backing_db = {"accompaniment": backing_db["other"]}
        return {"vocals": self.vocals or 0, **backing_db}

    def against_the_rest(self) -> tuple[dict[str, float], float]:
        """The stems that have to be separated, with their gains, and the gain of all else.

        Example:
            >>> Faders(accompaniment=-6).against_the_rest()
            ({'vocals': 0}, -6)
        """
        gains_db = self.stem_gains_db()
        uses = Counter(gains_db.values())
        rest_db = gains_db.get("accompaniment", max(uses, key=lambda gain: (uses[gain], gain == 0)))
        return {name: gain for name, gain in gains_db.items() if gain != rest_db}, rest_db
