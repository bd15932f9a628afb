"""P values: Wilcoxon's signed-rank test, Holm's correction, and those of a correlation."""

import math
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

# Differences up to which Wilcoxon's p is exact, with and without ties or zeros.
_EXACT_WITH_TIES = 13
_EXACT_WITHOUT = 50
_POINTS_PERMUTED = 9


def wilcoxon(differences: ArrayLike) -> tuple[int, float]:
    """The sign of the differences' signed ranks, and the two-sided p.

    That is `scipy.stats.wilcoxon`'s, but exact also where few differences are left beside zeros.
    """
    # Means of equal ratings must tie, whatever order they were summed in.
    rounded = np.round(np.asarray(differences, dtype=np.float64), 9)
    nonzero = rounded[rounded != 0]
    if not (count := len(nonzero)):
        return 0, 1.0
    ranks = 2 * mid_ranks(np.abs(nonzero))  # Doubled: ties share halves.
    lead = float(ranks @ np.sign(nonzero))
    direction = int(np.sign(lead))
    if count > _EXACT_WITH_TIES and (count > _EXACT_WITHOUT or len(set(ranks)) < len(rounded)):
        return direction, math.erfc(abs(lead) / math.sqrt(2 * ranks @ ranks))
    ways = np.zeros(int(ranks.sum()) + 1)  # To reach each sum of ranks.
    ways[0] = 1
    for rank in ranks.astype(int).tolist():
        ways[rank:] = ways[rank:] + ways[:-rank]
    lesser = int(ranks.sum() - abs(lead)) // 2
    return direction, min(1.0, float(2 * ways[: lesser + 1].sum() / ways.sum()))


def mid_ranks(values: ArrayLike) -> NDArray[np.float64]:
    """Ranks from 1, where equal values share their mean."""
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(np.cumsum(counts) - (counts - 1) / 2)[level]


def correlation_p(x: ArrayLike, y: ArrayLike) -> float:
    """The two-sided p of Pearson's r: over every order of a few points, or else by Student's t.

    Example:
        Of the six orders of three points, two lie on a line:

        >>> round(correlation_p([1, 2, 3], [10, 20, 30]), 3)
        0.333
    """
    first, second = (np.asarray(v, dtype=np.float64) for v in (x, y))
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return math.nan
    first, second = ((v - v.mean()) / np.linalg.norm(v - v.mean()) for v in (first, second))
    r, count = min(abs(float(first @ second)), 1), len(first)
    if count <= _POINTS_PERMUTED:
        return float(np.mean(np.abs(first[_orders(count)] @ second) >= r - 1e-12))
    return float(special.betainc((count - 2) / 2, 0.5, 1 - r * r))


@cache
def _orders(count: int) -> NDArray[np.uint8]:
    return np.fromiter(permutations(range(count)), np.dtype((np.uint8, count)))


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Holm's (1979) step-down adjustment of a family of p values.

    Example:
        >>> holm([0.04, 0.01, 0.03]).round(3).tolist()
        [0.06, 0.03, 0.06]
    """
    p = np.asarray(p_values, dtype=np.float64)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)
