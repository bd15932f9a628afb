"""How well listeners agree with themselves and with each other. What is undefined is NaN."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from assess.statistics import Interval


def intraclass_correlation(ratings: ArrayLike, *, confidence: float = 0.95) -> Interval:
    """ICC(A,k) of McGraw and Wong (1996): two-way, absolute agreement, of the mean of k repeats.

    Parker and Fenton screen listeners by it (their section 3.3).

    Args:
        ratings: Shaped (sounds, repeats).
        confidence: Of the interval.

    Example:
        Table 2 of Shrout and Fleiss (1979), whose ICC(2,4) is 0.62:

        >>> table = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9],
        ...          [6, 2, 4, 7]]
        >>> round(intraclass_correlation(table).value, 2)
        0.62
    """
    x = np.asarray(ratings, dtype=np.float64)
    n, k = x.shape
    if min(n, k) < 2 or np.ptp(x) == 0:
        return Interval(math.nan, math.nan, math.nan, confidence)
    if not np.ptp(x, axis=1).any():
        return Interval(1.0, 1.0, 1.0, confidence)
    by_sound, by_repeat = x.mean(axis=1), x.mean(axis=0)
    # Mean squares: between sounds, between repeats, and of what is left.
    sounds, repeats = k * by_sound.var(ddof=1), n * by_repeat.var(ddof=1)
    error = np.sum((x - by_sound[:, None] - by_repeat + x.mean()) ** 2) / ((n - 1) * (k - 1))

    def mean_of_k(scaled_sounds: float) -> float:
        spread = scaled_sounds + (repeats - error) / n
        # Past the pole, where repeats differ far more than sounds, the ratio turns positive again.
        return float((scaled_sounds - error) / spread) if spread > 0 else -math.inf

    with np.errstate(divide="ignore", invalid="ignore"):
        single = (sounds - error) / (sounds + (k - 1) * error + k * (repeats - error) / n)
        # Satterthwaite's degrees of freedom.
        a, b = k * single * repeats, (n * (1 - single) + k * single * (n - 1)) * error
        freedom = (a + b) ** 2 / (a**2 / (k - 1) + b**2 / ((n - 1) * (k - 1)))
        tail = (1 + confidence) / 2
        low = mean_of_k(sounds / special.fdtri(n - 1, freedom, tail))
        high = mean_of_k(sounds * special.fdtri(freedom, n - 1, tail))
    return Interval(mean_of_k(sounds), low, high, confidence)


def concordance(first: ArrayLike, second: ArrayLike) -> float:
    """Lin's concordance correlation (1989): 1 only if the second ratings equal the first."""
    x, y = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    spread = x.var() + y.var() + (x.mean() - y.mean()) ** 2 if len(x) > 1 else 0
    return float(2 * np.mean((x - x.mean()) * (y - y.mean())) / spread) if spread else math.nan


def krippendorff_alpha(by_sound: Iterable[Sequence[float]]) -> float:
    """Krippendorff's α for interval data, from the ratings that listeners gave each sound."""
    groups = [ratings for ratings in by_sound if len(ratings) > 1]
    pooled = np.fromiter(chain.from_iterable(groups), np.float64)
    if len(groups) < 2 or np.ptp(pooled) == 0:
        return math.nan
    sizes = np.array([len(group) for group in groups])
    sound = np.repeat(np.arange(len(groups)), sizes)
    deviations = pooled - (np.bincount(sound, pooled) / sizes)[sound]
    within = np.bincount(sound, deviations**2) @ (sizes / (sizes - 1))
    return float(1 - within / (len(pooled) * pooled.var(ddof=1)))
