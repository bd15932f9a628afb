"""The remix before mastering: `mix + Σ (gain − 1) · stem`, wherever the stems come from."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import Spool
from remixer.io.source import Source
from remixer.mixing.faders import Faders
from remixer.mixing.passage import Passage

StemBlocks = Callable[[], Iterator[dict[str, Samples]]]
StemFilters = Callable[
    [StemBlocks, int, dict[str, float]], Mapping[str, Callable[[Samples], Samples]]
]
"""Gets the stems, their rate and their gains in dB; gives a block processor for any of them.

Each processor sees its stem once, from start to end and before its gain, and must add no delay.
"""


@dataclass
class Balance:
    """A song, its stems, and their gains."""

    mix: Source
    gains_db: dict[str, float]
    stems: dict[str, Callable[[], Iterator[Samples]]] = field(default_factory=dict)
    """One stem of `gains_db` may be missing here: it is what the others leave of the mix."""
    warnings: list[str] = field(default_factory=list)
    expected_db: dict[str, float] = field(default_factory=dict)
    """How far each estimated stem should really move against the rest."""
    overdone: set[str] = field(default_factory=set)
    """The stems that are asked to move further than the song will bear."""

    @property
    def changes_nothing(self) -> bool:
        return not any(self.gains_db.values())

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
        stored = {name: blocks() for name, blocks in self.stems.items()}
        for mix in self.mix.blocks():
            parts = {name: next(blocks) for name, blocks in stored.items()}
            yield mix, {n: parts[n] if n in parts else mix - sum(parts.values()) for n in names}


class Stems(Protocol):
    """The stems of a passage, on disk: a separator's estimates, or the user's own."""

    passage: Passage
    are_estimates: bool

    def balance(self, faders: Faders, compensate: bool) -> Balance:
        """Fetch the stems that these faders move, and settle their gains."""

    def close(self) -> None:
        """Give back the disk space. No `Balance` can be read after this."""
