"""Hafezi and Reiss's measure of masking, which both of their equalisers act on.

From "Autonomous Multitrack Equalization Based on Masking Reduction" (JAES, 2015). A track's
strongest frequencies are essential to it. Another track masks it where that one is stronger
at an essential frequency that is not essential to itself.
"""

import numpy as np
from numpy.typing import NDArray

from assess.hearing.constants import Floats

# A track this far under the strongest is hiss or spill; clearing room for it would gut the rest.
SILENT_UNDER_DB = 50.0


def strongest(level_db: Floats, count: int) -> NDArray[np.bool_]:
    """Mark each row's ranks 1 to `count`. A level of −inf has no rank."""
    rank = np.argsort(np.argsort(-level_db, axis=-1, kind="stable"), axis=-1)
    return np.asarray((rank < count) & np.isfinite(level_db))


def masking_db(level_db: Floats, essential: NDArray[np.bool_]) -> Floats:
    """Give the most that each track masks any other at each frequency: equation (1).

    Args:
        level_db: (tracks, frequencies); −inf throughout for a silent track.
        essential: The same shape, true where the rank is `R_T` or better.

    Example:
        >>> levels = np.array([[0.0, -10.0], [-40.0, -16.0]])
        >>> masking_db(levels, strongest(levels, 1)).tolist()
        [[0.0, 6.0], [0.0, 0.0]]
    """
    # The largest difference over all maskees is that from the weakest of them.
    weakest_db = np.where(essential, level_db, np.inf).min(axis=0)
    return np.where(essential, 0.0, np.maximum(level_db - weakest_db, 0.0))


def select_cuts(masking: Floats, count: int) -> tuple[NDArray[np.intp], Floats]:
    """Choose each track's `count` largest maskings, lowest frequency first: algorithm A.4.

    Returns:
        Their columns and amounts, each (tracks, count). Unused places come last, at 0.
    """
    largest = np.argsort(-masking, axis=1, kind="stable")[:, :count]
    rows = np.arange(len(masking))[:, None]
    order = np.argsort(np.where(masking[rows, largest] > 0, largest, masking.shape[1]), axis=1)
    columns = largest[rows, order]
    return columns, masking[rows, columns]
