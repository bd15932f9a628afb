"""Wilcoxon's signed-rank test, and Holm's correction for making it many times."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

_LARGEST_ENUMERATED = 13


def wilcoxon(differences: ArrayLike) -> tuple[int, float]:
    """The sign of the differences' signed ranks, and the two-sided p of `scipy.stats.wilcoxon`."""
    # Means of equal ratings must tie, whatever order they were summed in.
    rounded = np.round(np.asarray(differences, dtype=np.float64), 9)
    nonzero = rounded[rounded != 0]
    if not len(nonzero):
        return 0, 1.0
    ranks = np.rint(2 * stats.rankdata(np.abs(nonzero))).astype(int)  # Doubled: ties share halves.
    above, below = ranks[nonzero > 0].sum(), ranks[nonzero < 0].sum()
    direction = int(np.sign(above - below))
    if len(rounded) > _LARGEST_ENUMERATED:
        return direction, float(stats.wilcoxon(rounded).pvalue)
    # With ties scipy tries every pattern of signs, too slowly for hundreds of pairs. Counting the
    # ways to reach each sum of ranks gives the same p.
    ways = np.zeros(ranks.sum() + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return direction, min(1.0, float(2 * ways[: min(above, below) + 1].sum() / ways.sum()))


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
