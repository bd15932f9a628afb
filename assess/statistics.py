"""Estimates with confidence intervals, for the small samples of a benchmark or listening test."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from remixer.core.errors import UsageError

_MOST_PAIRED = 500


class Interval(NamedTuple):
    """An estimate, and bounds that hold the true value with probability `confidence`.

    What the data cannot give is NaN.
    """

    value: float
    low: float
    high: float
    confidence: float


def median_interval(values: ArrayLike, *, confidence: float = 0.95) -> Interval:
    """Take the median, with a distribution-free interval from order statistics.

    The interval is the narrowest symmetric pair of order statistics that reaches
    `confidence`. Fewer than six values cannot reach 95%: the interval is then their range.
    The result carries the coverage really reached. NaNs are left out.

    Example:
        >>> median_interval([1, 2, 3, 10])
        Interval(value=2.5, low=1.0, high=10.0, confidence=0.875)
    """
    ordered = np.sort(np.asarray(values, dtype=np.float64), axis=None)  # NaNs go last.
    count = int(ordered.searchsorted(math.nan))
    if count == 0:
        return Interval(math.nan, math.nan, math.nan, 0.0)
    trimmed, coverage = _trimming(count, confidence)
    middle = (ordered.item((count - 1) // 2) + ordered.item(count // 2)) / 2
    return Interval(middle, ordered.item(trimmed), ordered.item(count - 1 - trimmed), coverage)


@lru_cache(maxsize=1024)
def _trimming(count: int, confidence: float) -> tuple[int, float]:
    """How many values lie outside a median's interval at each end, and its coverage."""
    return _narrowest(1 - 2 * special.bdtr(np.arange((count + 1) // 2), count, 0.5), confidence)


def _narrowest(coverage: NDArray[np.float64], confidence: float) -> tuple[int, float]:
    trimmed = max(int(np.count_nonzero(coverage >= confidence)) - 1, 0)
    return trimmed, round(float(coverage[trimmed]), 12)


def mean_interval(values: ArrayLike, *, confidence: float = 0.95) -> Interval:
    """Take the mean, with Student's interval. NaNs are left out; an infinity leaves no mean."""
    given = np.asarray(values, dtype=np.float64)
    given = given[~np.isnan(given)]
    if not (count := len(given)) or not np.isfinite(given).all():
        return Interval(math.nan, math.nan, math.nan, 0.0)
    mean = float(given.mean())
    if count == 1:
        return Interval(mean, math.nan, math.nan, 0.0)
    error = given.std(ddof=1) / math.sqrt(count)
    spread = float(special.stdtrit(count - 1, (1 + confidence) / 2) * error)
    return Interval(mean, mean - spread, mean + spread, confidence)


def shift_interval(differences: ArrayLike, *, confidence: float = 0.95) -> Interval:
    """Hodges and Lehmann's typical difference, with the interval that goes with Wilcoxon's test.

    It is the median of the means of all pairs. As in `median_interval`, which takes over above
    500 differences, the result carries the coverage really reached.

    Example:
        >>> shift_interval([1, 2, 3, 10])
        Interval(value=2.75, low=1.0, high=10.0, confidence=0.875)
    """
    given = np.asarray(differences, dtype=np.float64)
    if not 0 < len(given) <= _MOST_PAIRED:
        return median_interval(given, confidence=confidence)
    first, second = (given[each] for each in np.triu_indices(len(given)))
    means = np.sort(np.add(first, second, where=first != -second, out=np.zeros(len(first))) / 2)
    trimmed, coverage = _signed_rank_trimming(len(given), confidence)
    middle = median_interval(means).value
    return Interval(middle, means.item(trimmed), means.item(-1 - trimmed), coverage)


@lru_cache(maxsize=1024)
def _signed_rank_trimming(count: int, confidence: float) -> tuple[int, float]:
    chances = np.zeros(count * (count + 1) // 4 + 1)  # Of each sum of ranks, up to the middle.
    chances[0] = 0.5**count
    for rank in range(1, count + 1):
        chances[rank:] = chances[rank:] + chances[:-rank]
    return _narrowest(1 - 2 * np.cumsum(chances), confidence)


def pearson(x: ArrayLike, y: ArrayLike, *, confidence: float = 0.95) -> Interval:
    """Correlate the finite pairs linearly, with an interval by Fisher's z transform."""
    return _correlate(*_finite_pairs(x, y), confidence, variance_factor=1.0)


def spearman(x: ArrayLike, y: ArrayLike, *, confidence: float = 0.95) -> Interval:
    """Correlate the ranks of the finite pairs; Fisher's z has variance 1.06 / (n - 3) here."""
    from scipy.stats import rankdata  # Late: scipy.stats takes half a second to import.

    first, second = _finite_pairs(x, y)
    return _correlate(rankdata(first), rankdata(second), confidence, variance_factor=1.06)


def _finite_pairs(x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    first, second = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
    if first.shape != second.shape:
        raise UsageError(f"cannot pair values of shapes {first.shape} and {second.shape}")
    finite = np.isfinite(first) & np.isfinite(second)
    return first[finite], second[finite]


def _correlate(
    x: NDArray[np.float64], y: NDArray[np.float64], confidence: float, *, variance_factor: float
) -> Interval:
    if len(x) < 2 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return Interval(math.nan, math.nan, math.nan, confidence)
    r = float(np.corrcoef(x, y)[0, 1])
    if len(x) <= 3:
        return Interval(r, -1.0, 1.0, confidence)
    if abs(r) == 1:
        return Interval(r, r, r, confidence)
    spread = special.ndtri((1 + confidence) / 2) * math.sqrt(variance_factor / (len(x) - 3))
    z = math.atanh(r)
    return Interval(r, math.tanh(z - spread), math.tanh(z + spread), confidence)
