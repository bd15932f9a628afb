"""Which conditions differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anchors.ratings.grouping import Sound, grouped, offset_order
from anchors.ratings.summaries import Means
from assess.significance import holm, wilcoxon
from assess.statistics import median_interval

MAX_PAIRS = 30_000
"""In a whole table. Past it the tests would take minutes, and Holm's correction leave little."""

Pair = tuple[str, str]


@dataclass(frozen=True)
class Comparison:
    """Wilcoxon's test of two conditions.

    `difference` is the median of first minus second. It can be 0 where the test finds them apart,
    so `direction` says which way the ranks lean: 1 for the first, −1 for the second, or 0.
    """

    offset_db: float | None
    first: str
    second: str
    listeners: int
    difference: float
    direction: int
    p: float
    p_holm: float = math.nan


class _Given(NamedTuple):
    """A condition's ratings, each with its cell: a listener and a song, in order of listener."""

    cells: NDArray[np.intp]
    listeners: NDArray[np.intp]
    values: NDArray[np.float64]


def compare_conditions(means: Means, most_pairs: int) -> list[Comparison] | None:
    """Test every pair of conditions at each offset, with Holm's correction within the offset.

    Each listener counts once in a test, with their mean difference over the songs on which they
    rated both conditions. None if more than `most_pairs` pairs share a song.
    """
    by_offset = grouped(means, lambda sound: sound.offset_db)
    pairs = {}
    for offset_db in sorted(by_offset, key=offset_order):
        pairs[offset_db] = _pairs(by_offset[offset_db], most_pairs)
        if (most_pairs := most_pairs - len(pairs[offset_db])) < 0:
            return None
    comparisons = []
    for offset_db, own in pairs.items():
        family = [
            Comparison(offset_db, *pair, len(gaps), median_interval(gaps).value, *wilcoxon(gaps))
            for pair, gaps in _differences(means, by_offset[offset_db], sorted(own))
        ]
        adjusted = holm([comparison.p for comparison in family]).tolist()
        comparisons += [replace(c, p_holm=p) for c, p in zip(family, adjusted, strict=True)]
    return comparisons


def _pairs(sounds: list[Sound], most: int) -> set[Pair]:
    """The pairs of conditions that share a song, or just more than `most` of them."""
    pairs: set[Pair] = set()
    by_song = grouped(sounds, lambda sound: sound.song).values()
    for together in {tuple(sorted(sound.condition for sound in own)) for own in by_song}:
        for pair in combinations(together, 2):
            pairs.add(pair)
            if len(pairs) > most:
                return pairs
    return pairs


def _differences(
    means: Means, sounds: list[Sound], pairs: list[Pair]
) -> Iterator[tuple[Pair, NDArray[np.float64]]]:
    """For each pair that anyone rated on one song, each such listener's mean difference."""
    if not pairs:
        return
    given = _by_condition(means, sounds)
    by_cell = np.full(max(own.cells[-1] for own in given.values()) + 1, math.nan)
    for first, own_pairs in groupby(pairs, lambda pair: pair[0]):
        by_cell[given[first].cells] = given[first].values
        for pair in own_pairs:
            cells, listeners, values = given[pair[1]]
            gaps = by_cell[cells] - values
            if (both := ~np.isnan(gaps)).any():
                starts = np.flatnonzero(np.diff(listeners[both], prepend=-1))
                counts = np.diff(starts, append=np.count_nonzero(both))
                yield pair, np.add.reduceat(gaps[both], starts) / counts
        by_cell[given[first].cells] = math.nan


def _by_condition(means: Means, sounds: list[Sound]) -> dict[str, _Given]:
    numbers: dict[str, int] = {}

    def numbered(names: Iterator[str]) -> NDArray[np.intp]:
        return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.intp)

    sizes = [len(means[sound]) for sound in sounds]
    conditions = np.repeat(numbered(sound.condition for sound in sounds), sizes)
    names = list(numbers)
    songs = np.repeat(numbered(sound.song for sound in sounds), sizes)
    listeners = numbered(listener for sound in sounds for listener in means[sound])
    values = np.array([value for sound in sounds for value in means[sound].values()])
    cells = np.unique(listeners * len(numbers) + songs, return_inverse=True)[1]
    order = np.lexsort((cells, conditions))
    parts = np.split(order, np.flatnonzero(np.diff(conditions[order])) + 1)
    return {
        name: _Given(cells[part], listeners[part], values[part])
        for name, part in zip(names, parts, strict=True)
    }
