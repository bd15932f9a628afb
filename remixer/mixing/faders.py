"""The gains that a user asks for, and the fewest stems that can carry them out."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from remixer.core.gain_text import format_gain
from remixer.io.result_names import safe_name
from remixer.io.stem_names import STEMS
from remixer.separators.stem_tree import StemTree

STANDARD_FADERS = (*STEMS, "accompaniment")
FOUR_STEMS = StemTree.grown("a set of four stems", STEMS)


@dataclass(frozen=True)
class Faders:
    """Gains in dB, by stem. That of a group, such as `accompaniment`, adds to those within it."""

    gains_db: Mapping[str, float] = field(default_factory=dict)
    by_name: frozenset[str] = frozenset()
    """Those that came as `--stem`. Among a user's tracks they mean a track before a group."""

    def label(self) -> str:
        """What goes between a song's name and its extension.

        Example:
            >>> Faders({"vocals": 6, "drums": float("-inf")}).label()
            '.vocals+6dB.drums-mute'
        """
        return "".join(f".{safe_name(n)}{format_gain(gain)}" for n, gain in self.gains_db.items())

    def with_vocals(self, gain_db: float) -> "Faders":
        return replace(self, gains_db={"vocals": gain_db, **self.gains_db})

    def stem_gains_db(self, tree: StemTree) -> dict[str, float]:
        """The gains of stems that sum to the mix, with a group whole where it moves as one.

        Raises:
            UsageError: A fader would move a stem that the tree lacks.
        """
        gains_db = dict.fromkeys(tree.leaves, 0.0)
        for name, gain_db in self._needed(tree).items():
            for leaf in tree.leaves_of(name):
                gains_db[leaf] += gain_db
        whole = {
            leaf: group
            for group, leaves in tree.groups.items()
            if len(leaves) > 1 and len({gains_db[leaf] for leaf in leaves}) == 1
            for leaf in leaves
        }
        return {whole.get(leaf, leaf): gain_db for leaf, gain_db in gains_db.items()}

    def against_the_rest(self, tree: StemTree) -> tuple[dict[str, float], float]:
        """The stems that have to be separated, with their gains, and the gain of all else.

        Example:
            >>> Faders({"accompaniment": -6}).against_the_rest(FOUR_STEMS)
            ({'vocals': 0.0}, -6.0)
        """
        gains_db = self.stem_gains_db(tree)
        uses = Counter(gains_db.values())
        rest_db = gains_db.get("accompaniment", max(uses, key=lambda gain: (uses[gain], gain == 0)))
        return {name: gain for name, gain in gains_db.items() if gain != rest_db}, rest_db

    def _needed(self, tree: StemTree) -> dict[str, float]:
        """The gains, without any that say no more than a coarser tree can do."""
        gains_db, band = dict(self.gains_db), STEMS[1:]
        if not all(map(tree.has, band)) and len({gains_db.get(name, 0) for name in band}) == 1:
            band_db = max([gains_db.pop(name, 0) for name in band])
            gains_db["accompaniment"] = gains_db.get("accompaniment", 0) + band_db
        return {n: gain for n, gain in gains_db.items() if gain or n not in STANDARD_FADERS}
