"""A command's flags as faders that can be moved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from remixer.mixing.flags import Flags
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import STANDARD_FADERS, Strip, key_among
from remixer.separators.stem_tree import name_key

_RANGE_DB = (-24.0, 24.0)


@dataclass(frozen=True)
class Faders:
    """What is to be heard: flags over a recipe, and the moves that have been made since.

    A voice that is set to a level has its fader in LU.
    """

    names: tuple[str, ...]
    given: Flags
    base: Recipe | None = None
    moves: Mapping[str, float] = field(default_factory=dict)
    muted: frozenset[str] = frozenset()

    def _strip(self, name: str) -> Strip:
        strips = replace(self.given, passages=()).over(self.base).stems
        return strips.get(key_among(name, strips), Strip())

    def is_level(self, name: str) -> bool:
        return self._strip(name).at_lu is not None and self.places[name] != -math.inf

    @cached_property
    def _first_places(self) -> dict[str, float]:
        strips = {name: self._strip(name) for name in self.names}
        return {n: s.gain_db if s.at_lu is None else s.at_lu for n, s in strips.items()}

    @cached_property
    def places(self) -> dict[str, float]:
        return self._first_places | dict(self.moves) | dict.fromkeys(self.muted, -math.inf)

    def moved(self, name: str, by_db: float) -> "Faders":
        """A muted one comes back when it is raised, from the bottom."""
        lowest_db, highest_db = _RANGE_DB
        if (place := self.places[name]) == -math.inf:
            return self.set(name, lowest_db) if by_db > 0 else self
        return self.set(
            name, min(max(place + by_db, min(lowest_db, place)), max(highest_db, place))
        )

    def set(self, name: str, place: float) -> "Faders":
        return replace(self, moves={**self.moves, name: place}, muted=self.muted - {name})

    def toggled(self, name: str) -> "Faders":
        """Muted, or else back where it was."""
        if self.places[name] != -math.inf:
            return replace(self, muted=self.muted | {name})
        before = self.moves.get(name, self._first_places[name])
        return self.set(name, before if math.isfinite(before) else 0.0)

    @cached_property
    def flags(self) -> Flags:
        """Those that give the same remix."""
        flags = self.given
        for name, place in self.places.items():
            if place == self._first_places[name]:
                continue
            key = name_key(name)
            faders_db = {n: db for n, db in flags.faders_db.items() if n != key}
            named_db = {n: db for n, db in flags.named_db.items() if name_key(n) != key}
            if self.is_level(name):
                flags = replace(flags, vocals_at_lu=place)
                continue
            (faders_db if key in STANDARD_FADERS else named_db)[name] = place
            flags = replace(flags, faders_db=faders_db, named_db=named_db)
            if key == "vocals":
                above_lu = None if place == -math.inf else flags.vocals_above_lu
                flags = replace(flags, vocals_at_lu=None, vocals_above_lu=above_lu)
        return flags

    @cached_property
    def recipe(self) -> Recipe:
        return self.flags.over(self.base)
