"""The remix before mastering: `mix + Σ (gain − 1) · stem`, with stems from a separator."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import Spool
from remixer.core.progress import Progress
from remixer.io.source import Source
from remixer.mixing.compensation import Overlap
from remixer.mixing.faders import Faders
from remixer.separators import Separator
from remixer.separators.splitting import separate_blocks

StemBlocks = Callable[[], Iterator[dict[str, Samples]]]
StemFilters = Callable[
    [StemBlocks, int, dict[str, float]], Mapping[str, Callable[[Samples], Samples]]
]
"""Gets the stems, their rate and their gains in dB; gives a block processor for any of them.

Each processor sees its stem once, from start to end and before its gain, and must add no delay.
"""

_NOTICEABLE_SHORTFALL_DB = 1.5
_BARE_DB = 18.0  # Raised this far, an estimate is heard alone, with nothing to mask its faults.
_SOUNDS = {"vocals": "voice", "other": "other instruments"}


@dataclass
class Balance:
    """A song, its stems on disk, and their gains."""

    mix: Source
    gains_db: dict[str, float]
    stems: dict[str, Spool] = field(default_factory=dict)
    """One stem of `gains_db` may be missing here: it is what the others leave of the mix."""
    warnings: list[str] = field(default_factory=list)

    def keep(self, parts: Mapping[str, Samples]) -> None:
        """Append a block of each stem."""
        for name, block in parts.items():
            if name not in self.stems:
                self.stems[name] = Spool(self.mix.channels)
            self.stems[name].append(block)

    def blocks(self) -> Iterator[Samples]:
        """The remix."""
        return self._remixed({})

    def filtered(self, stem_filters: StemFilters) -> Spool:
        """The remix, with filters on its stems."""
        filters = stem_filters(
            lambda: (parts for _, parts in self._with_stems(self.gains_db)),
            self.mix.rate_hz,
            dict(self.gains_db),
        )
        return Spool.of(self._remixed(filters), self.mix.channels)

    def close(self) -> None:
        for spool in self.stems.values():
            spool.close()

    def _remixed(self, filters: Mapping[str, Callable[[Samples], Samples]]) -> Iterator[Samples]:
        changed = [name for name, gain_db in self.gains_db.items() if gain_db or name in filters]
        for mix, parts in self._with_stems(changed):
            for name, part in parts.items():
                gain = db_to_gain(self.gains_db[name])
                if name in filters:
                    mix = mix - part + np.float32(gain) * filters[name](part)
                else:
                    mix = mix + np.float32(gain - 1) * part
            yield mix

    def _with_stems(self, names: Iterable[str]) -> Iterator[tuple[Samples, dict[str, Samples]]]:
        stored = {name: spool.blocks() for name, spool in self.stems.items()}
        for mix in self.mix.blocks():
            parts = {name: next(blocks) for name, blocks in stored.items()}
            yield mix, {n: parts[n] if n in parts else mix - sum(parts.values()) for n in names}


def separated_balance(
    mix: Source, faders: Faders, separator: Separator, compensate: bool, progress: Progress | None
) -> Balance:
    """Separate a `decoded` song once, and settle the gains of its estimated stems."""
    moved_db, rest_db = faders.against_the_rest()
    balance = Balance(mix, dict(moved_db))
    overlaps = dict.fromkeys(moved_db, Overlap())
    for block, parts in separate_blocks(mix, separator, list(moved_db), progress):
        balance.keep(parts)
        for name, part in parts.items():
            overlaps[name] += Overlap.of(block, part)

    drift_db = 0.0
    for name, overlap in overlaps.items():
        asked_db = moved_db[name] - rest_db
        if overlap.is_absent:
            if overlap.mix_energy:
                balance.warnings.append(f"no {_SOUNDS.get(name, name)} found in this song")
        elif overlap.of_the_rest().is_absent:
            balance.warnings.append(f"nothing but {_SOUNDS.get(name, name)} found in this song")
        elif math.isfinite(asked_db):  # Muting either side means just that.
            corrected_db = overlap.compensated_gain_db(asked_db)
            if compensate:
                balance.gains_db[name] = rest_db + corrected_db
                # An estimate drags both sides along. Hold the one that was to move less.
                stem_db, others_db = overlap.moves_db(corrected_db)
                is_steadier = len(moved_db) == 1 and abs(moved_db[name]) < abs(rest_db)
                drift_db += stem_db - asked_db if is_steadier else others_db
            excess = f"{name} {asked_db:+g} dB is more than this song will bear: expect"
            if abs(asked_db - overlap.delivered_db(corrected_db)) > _NOTICEABLE_SHORTFALL_DB:
                expected_db = overlap.delivered_db(corrected_db if compensate else asked_db)
                balance.warnings.append(f"{excess} about {expected_db:+.0f} dB, and artefacts")
            elif asked_db > _BARE_DB:
                balance.warnings.append(f"{excess} artefacts")

    balance.gains_db["accompaniment" if list(moved_db) == ["vocals"] else "rest"] = rest_db
    for name in balance.gains_db:
        balance.gains_db[name] -= drift_db
    return balance
