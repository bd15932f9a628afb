"""Moving a stereo signal to a position, with its power unchanged."""

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples


def pan_matrix(products: NDArray[np.float64], position: float) -> Samples:
    """What a (samples, 2) block is multiplied by.

    The signal's own direction, by the balance of its channels, is turned to the position on the
    constant-power law. Its width narrows as it nears a side, where the other channel is silent.

    Args:
        products: The signal's `samples.T @ samples`.
        position: From −1, left, to 1, right.

    Example:
        >>> np.round([1, 1] @ pan_matrix(np.ones((2, 2)), 1), 3).tolist()
        [0.0, 1.414]
    """
    products = products + 1e-20 * np.eye(2)
    angle = np.arctan2(*np.sqrt(np.diag(products))[::-1])
    room_before = 1 - abs(angle / (np.pi / 4) - 1)
    width = min((1 - abs(position)) / max(room_before, 1e-6), 1)
    matrix = _axes(angle).T @ np.diag([1, width]) @ _axes((position + 1) * np.pi / 4)
    kept = np.trace(matrix.T @ products @ matrix) / np.trace(products)
    # A signal whose channels cancel has nothing to give to one side, and is not blown up for it.
    return np.asarray(matrix / np.sqrt(max(kept, 0.25)), np.float32)


def _axes(angle: float) -> NDArray[np.float64]:
    """A direction in the plane of left and right, and the one across it."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
