"""Matrix products that stay on one thread.

BLAS shares a large product among threads that wait for each other by spinning. On a busy machine
that makes a stream of such products tens of times slower, so they are cut into small ones.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SINGLE_THREAD_WORK = 1 << 18  # Multiplications, up to which OpenBLAS starts no threads.


def multiply(left: NDArray[Any], right: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
    """Put `left @ right` in `out`, for a tall `left` and a small `right`."""
    rows = max(_SINGLE_THREAD_WORK // max(right.size, 1), 1)
    batches = len(left) // rows
    whole = batches * rows
    if batches:
        stacked_out = out[:whole].reshape(batches, rows, -1)  # Splitting an axis never copies.
        np.matmul(left[:whole].reshape(batches, rows, -1), right, out=stacked_out)
    np.matmul(left[whole:], right, out=out[whole:])
    return out
