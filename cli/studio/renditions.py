"""What the page plays: a recipe's draft or its exact remix, each under a name of its own.

A rendition's sounds are the stems, and then what the remix has beyond their sum at its `levels`.
So the page plays the remix itself, and can still answer a fader before the server has.
"""

import hashlib
import threading
from typing import Any

import numpy as np

from cli.studio.overview import highest_in_columns
from remixer.core.audio import Samples, db_to_gain
from remixer.core.errors import UsageError
from remixer.core.progress import Progress
from remixer.mixing.recipe import Recipe
from remixer.mixing.rehearsal import Exact, Rehearsal

_DRAFTS_KEPT = 1000  # Each is only a recipe.
_EXACT_KEPT = 3  # Each takes as much disk space as the song.


class Renditions:
    def __init__(self, rehearsal: Rehearsal) -> None:
        self._rehearsal, self._lock = rehearsal, threading.Lock()
        self._drafts: dict[str, Recipe] = {}
        self._exact: dict[str, Exact] = {}

    def draft(self, recipe: Recipe) -> dict[str, Any]:
        """Nothing is worked out until it is read."""
        self._keep(self._drafts, name := _name("draft", recipe), recipe, _DRAFTS_KEPT)
        return self._described(name, recipe)

    def exact(
        self, recipe: Recipe, heard: tuple[float, float] | None, progress: Progress
    ) -> dict[str, Any]:
        """`original` is the gain that makes the song as loud as this, where it is `heard`."""
        name = _name("exact", recipe)
        exact = self._exact.get(name) or self._rehearsal.exact(recipe, progress)
        self._keep(self._exact, name, exact, _EXACT_KEPT)
        return self._described(name, recipe) | {
            "levels": list(exact.gains.values()),
            "original": db_to_gain(self._rehearsal.louder_db(exact, heard)),
            "warnings": exact.warnings,
            "lift_db": highest_in_columns(exact.lift_db) if exact.lift_db.any() else [],
        }

    def read(self, name: str, start: int, stop: int) -> list[Samples]:
        exact = self._exact.get(name)
        recipe = exact.recipe if exact else self._drafts.get(name)
        if recipe is None or stop > self._described(name, recipe)["length"]:
            raise UsageError("That sound is gone: move a fader, or reload this page.")
        if exact:
            self._keep(self._exact, name, exact, _EXACT_KEPT)
            *stems, remix = self._rehearsal.reading(exact, start, stop).swapaxes(0, 1)
        else:
            *stems, remix = self._rehearsal.draft(recipe, start, stop).swapaxes(0, 1)
        levels = exact.gains.values() if exact else [1] * len(stems)
        summed = sum(np.float32(level) * stem for level, stem in zip(levels, stems, strict=True))
        return [*stems, remix - summed]

    def _described(self, name: str, recipe: Recipe) -> dict[str, Any]:
        length = recipe.song.length(self._rehearsal.mix.length_hint or 0)
        return {"name": name, "length": length, "tempo": recipe.song.tempo}

    def _keep(self, kept: dict[str, Any], name: str, value: object, most: int) -> None:
        """What was used longest ago makes room."""
        with self._lock:
            kept[name] = kept.pop(name, value)
            for old in list(kept)[:-most]:
                del kept[old]


def _name(kind: str, recipe: Recipe) -> str:
    return f"{kind}-{hashlib.sha256(str(recipe).encode(errors='replace')).hexdigest()[:16]}"
