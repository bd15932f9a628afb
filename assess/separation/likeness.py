"""Which true stems an estimate resembles, whatever it is called."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from assess.separation.ratios import ratio_db
from remixer.core.audio import Samples, to_mono
from remixer.core.blocks import Cursor
from remixer.dsp.resample import resample_blocks
from remixer.io.reader import Source
from remixer.io.stem_folders import StemSet

Blocks = dict[str, Samples]

UNRELATED_DB = -20.0
"""Under this SI-SDR, less than 1% of an estimate is its true stem."""
EXACT_DB = 50.0
"""Sums in single precision cannot tell better fits apart."""

_WORTH_ADDING_DB = 1.0
_SKETCH_RATE_HZ, _SKETCH_STEP, _SKETCH_S = 8000, 32, 120


class Likeness:
    """A song's true stems and estimates, which learns from one reading how well any two fit."""

    def __init__(self, true: StemSet, estimated: StemSet) -> None:
        self.true, self.estimated = true, estimated
        self._products: NDArray[np.float64] | None = None

    def blocks(self) -> Iterator[tuple[Blocks, Blocks]]:
        """Both sides in step. Whoever reads them to the end saves `fit_db` a pass of its own."""
        count = len(self.true.sources) + len(self.estimated.sources)
        products = np.zeros((count, count))
        for sides in zip(self.true.blocks(), self.estimated.blocks(), strict=True):
            if self._products is None:
                files = np.stack([block.ravel() for side in sides for block in side.values()])
                products += files @ files.T
            yield sides
        if self._products is None:
            self._products = products

    def fit_db(self, true: Collection[str], estimates: Collection[str]) -> float:
        """The SI-SDR of a sum of estimates against a sum of true stems; −inf if one is silent."""
        return _fit_db(self._products_of(true, estimates))

    def gain(self, true: Collection[str], estimates: Collection[str]) -> float:
        """How much of a sum of true stems is in a sum of estimates; NaN if the stems are silent."""
        (energy, shared), _ = self._products_of(true, estimates).tolist()
        return shared / energy if energy > 0 else math.nan

    def best_sum(self, true: Sequence[str], estimates: Collection[str]) -> list[str]:
        """The true stem that the estimates fit best, and any others that they hold besides."""
        chosen: list[str] = []
        best_db = -math.inf
        while left := [name for name in true if name not in chosen]:
            fit_db, name = max((self.fit_db([*chosen, name], estimates), name) for name in left)
            if fit_db <= best_db + _WORTH_ADDING_DB:
                break
            chosen, best_db = [*chosen, name], fit_db
        return [name for name in true if name in chosen]

    def _products_of(
        self, true: Collection[str], estimates: Collection[str]
    ) -> NDArray[np.float64]:
        if self._products is None:
            for _ in self.blocks():
                pass
        assert self._products is not None
        sums = np.zeros((2, len(self._products)))
        first = len(self.true.sources)
        sums[0, :first] = [name in true for name in self.true.sources]
        sums[1, first:] = [name in estimates for name in self.estimated.sources]
        return sums @ self._products @ sums.T


def sketch(source: Source) -> Samples:
    """A few of a sound's samples: enough to know it again among many songs."""
    blocks = (to_mono(block)[:, None] for block in source.blocks())
    opening = Cursor(resample_blocks(blocks, source.rate_hz, _SKETCH_RATE_HZ), 1)
    return opening.take(_SKETCH_S * _SKETCH_RATE_HZ)[::_SKETCH_STEP, 0].copy()


def sketch_fit_db(first: Samples, second: Samples) -> float:
    """As `Likeness.fit_db`, for two sketches."""
    both = np.zeros((2, max(len(first), len(second))))
    both[0, : len(first)], both[1, : len(second)] = first, second
    return _fit_db(both @ both.T)


def _fit_db(products: NDArray[np.float64]) -> float:
    (one, shared), (_, other) = products.tolist()
    if one <= 0 or other <= 0:
        return -math.inf
    return min(float(ratio_db(shared**2, one * other - shared**2)), EXACT_DB)
