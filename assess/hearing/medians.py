"""The median filter that tells transients from steady sound in a spectrogram.

After FitzGerald (2010), with the order and ratio that Parker and Fenton give. It equals
``scipy.ndimage.median_filter``, which would take most of the time of a whole score.
"""

from functools import reduce

import numpy as np

from assess.hearing.constants import Floats

REACH = 8
TRANSIENT_RATIO = 1.75
_PIECE = 1 << 15  # Few enough values for every rank to stay in the processor's cache.


def running_median(rows: Floats) -> Floats:
    """Take the median of the 17 values around each, along the rows, with the ends reflected."""
    padded = np.ascontiguousarray(np.pad(rows, ((0, 0), (REACH, REACH)), mode="symmetric"))
    medians = np.empty_like(padded)
    values, results = padded.ravel(), medians.ravel()[: -2 * REACH]
    for start in range(0, len(results), _PIECE):
        results[start : start + _PIECE] = _medians(values[start : start + _PIECE + 2 * REACH])
    return medians[:, : -2 * REACH]


def _medians(values: Floats) -> Floats:
    """Sort every run of 2, 4 and 8 values, then find the middle of two runs and one more."""
    ranks = [values]
    for run in (1, 2, 4):
        ranks = _merge([rank[:-run] for rank in ranks], [rank[run:] for rank in ranks])
    # Pairing one sorted run with the next one reversed splits 16 values into their halves.
    pairs = [(a[: -REACH - 1], b[REACH:-1]) for a, b in zip(ranks, reversed(ranks), strict=True)]
    eighth = reduce(np.maximum, (np.minimum(a, b) for a, b in pairs))
    ninth = reduce(np.minimum, (np.maximum(a, b) for a, b in pairs))
    return np.asarray(np.minimum(np.maximum(values[2 * REACH :], eighth), ninth))


def _merge(first: list[Floats], second: list[Floats]) -> list[Floats]:
    """Batcher's odd-even merge of two sorted lists, element by element."""
    if len(first) == 1:
        return [np.minimum(first[0], second[0]), np.maximum(first[0], second[0])]
    even, odd = _merge(first[::2], second[::2]), _merge(first[1::2], second[1::2])
    middle = [rank for a, b in zip(odd, even[1:], strict=False) for rank in _merge([a], [b])]
    return [even[0], *middle, odd[-1]]
