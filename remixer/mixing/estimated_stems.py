"""The remix with a separator: its estimates wait on disk, and their gains are compensated."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES, Spool
from remixer.core.progress import Progress
from remixer.mixing.balance import Balance
from remixer.mixing.compensation import Overlap
from remixer.mixing.faders import FOUR_STEMS, Faders
from remixer.mixing.passage import Passage
from remixer.separators import Separator
from remixer.separators.splitting import estimate_blocks
from remixer.separators.stem_tree import Formula, StemTree, estimates_for

_CONTEXT_S = 1.5  # Heard on either side of a passage: a separator is at its worst at an edge.
_NOTICEABLE_SHORTFALL_DB = 1.5
_BARE_DB = 18.0  # Raised this far, an estimate is heard alone, with nothing to mask its faults.
_SOUNDS = {"vocals": "voice", "other": "other instruments"}


class EstimatedStems:
    """What a separator finds in a passage. Each estimate is made once, when it is first needed.

    Args:
        passage: What to separate.
        separator: None if no stem is to move.
        names: The stems that will be asked for, in case the separator cannot list its own.
        progress: Told how far separating has come.
    """

    are_estimates = True

    def __init__(
        self,
        passage: Passage,
        separator: Separator | None,
        names: Iterable[str] = (),
        progress: Progress | None = None,
    ) -> None:
        self.tree = StemTree.of(separator, names) if separator else FOUR_STEMS
        self.estimates: dict[str, Spool] = {}
        self.passage, self._separator, self._progress = passage, separator, progress
        self._overlaps: dict[Formula, Overlap] = {}

    def balance(self, faders: Faders, compensate: bool) -> Balance:
        moved_db, rest_db = faders.against_the_rest(self.tree)
        self.fetch(moved_db)
        stems = {name: partial(self.blocks, name) for name in moved_db}
        balance = Balance(self.passage.mix, dict(moved_db), dict(stems))
        overlaps = {name: self._overlap(name) for name in moved_db}
        drift_db = _settle(balance, overlaps, rest_db, compensate, self.passage.noun)
        rest = "accompaniment" if list(moved_db) == ["vocals"] else "rest"
        balance.gains_db["all else" if rest in moved_db else rest] = rest_db
        for name in balance.gains_db:
            balance.gains_db[name] -= drift_db
        return balance

    def fetch(self, names: Collection[str], takes_any: bool = False) -> None:
        """Run the separator once, for whatever these stems still lack.

        With `takes_any`, a program that gives other stems than it offered changes the `tree`.
        """
        formulas = {self.tree.formula(name): Overlap() for name in names}
        asked = estimates_for(formulas)
        if self._separator is None or set(asked) <= set(self.estimates):
            return
        heard = self.passage.widened(_CONTEXT_S)
        spools: dict[str, Spool] = {}
        position = heard.start
        blocks = estimate_blocks(heard.mix, self._separator, asked, self._progress, takes_any)
        for mix, estimates in blocks:
            span = self.passage.span_in(position, len(mix))
            position += len(mix)
            spools = spools or {name: Spool(mix.shape[1]) for name in estimates}
            for name, spool in spools.items():
                spool.append(estimates[name][span])
            for formula in formulas if list(spools) == asked else ():
                formulas[formula] += Overlap.of(mix[span], formula.of(mix, estimates)[span])
        self.estimates.update(spools)
        if list(spools) == asked:
            self._overlaps.update(formulas)
        else:
            self.tree = StemTree.grown(self.tree.owner, list(spools))

    def blocks(self, name: str) -> Iterator[Samples]:
        """A stem that has been fetched."""
        formula = self.tree.formula(name)
        if len(formula.plus) == 1 and not formula.minus:  # Spares reading the mix.
            yield from self.estimates[formula.plus[0]].blocks()
            return
        for number, mix in enumerate(self.passage.mix.blocks()):
            yield self.beside(mix, number * BLOCK_SAMPLES, name)

    def beside(self, mix: Samples, start: int, name: str) -> Samples:
        """A fetched stem, for a block of the mix that begins at the sample `start`."""
        formula, stop = self.tree.formula(name), start + len(mix)
        return formula.of(mix, {n: self.estimates[n].read(start, stop) for n in formula.estimates})

    def close(self) -> None:
        for spool in self.estimates.values():
            spool.close()

    def _overlap(self, name: str) -> Overlap:
        if (formula := self.tree.formula(name)) not in self._overlaps:
            overlaps = map(Overlap.of, self.passage.mix.blocks(), self.blocks(name))
            self._overlaps[formula] = sum(overlaps, Overlap())
        return self._overlaps[formula].made_by(self._separator, name)


def _settle(
    balance: Balance, overlaps: Mapping[str, Overlap], rest_db: float, compensate: bool, noun: str
) -> float:
    """Correct the gains of the stems that move, and warn of what they cannot deliver.

    Returns:
        How far that would move the side that is to stay where it is, in dB.
    """
    drift_db = 0.0
    for name, overlap in overlaps.items():
        gain_db = balance.gains_db[name]
        asked_db = gain_db - rest_db
        if overlap.is_absent:
            if overlap.mix_energy:
                balance.warnings.append(f"no {_SOUNDS.get(name, name)} found in this {noun}")
        elif overlap.of_the_rest().is_absent:
            balance.warnings.append(f"nothing but {_SOUNDS.get(name, name)} found in this {noun}")
        elif math.isfinite(asked_db):  # Muting either side means just that.
            corrected_db = overlap.compensated_gain_db(asked_db)
            if compensate:
                balance.gains_db[name] = rest_db + corrected_db
                # An estimate drags both sides along. Hold the one that was to move less.
                stem_db, others_db = overlap.moves_db(corrected_db)
                is_steadier = len(overlaps) == 1 and abs(gain_db) < abs(rest_db)
                drift_db += stem_db - asked_db if is_steadier else others_db
            expected_db = overlap.delivered_db(corrected_db if compensate else asked_db)
            balance.expected_db[name] = expected_db
            is_short = abs(asked_db - overlap.delivered_db(corrected_db)) > _NOTICEABLE_SHORTFALL_DB
            if is_short or asked_db > _BARE_DB:
                outcome = f"about {expected_db:+.0f} dB, and artefacts" if is_short else "artefacts"
                balance.overdone.add(name)
                balance.warnings.append(
                    f"{name} {asked_db:+g} dB is more than this song will bear: expect {outcome}"
                )
    return drift_db
