"""Cutting a stream of signals into windows, and working on several windows at once."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from remixer.core.threads import Item, Result, mapped, usable_cores

Rows = NDArray[np.floating]
"""Signals shaped (rows, samples): every channel of the references, then of the estimates."""

_MAX_THREADS = 8  # One thread reads for all, and cannot feed more.


def windows(blocks: Iterable[Rows], size: int, hop: int) -> Iterator[Rows]:
    """Every window that starts inside the signal; those that pass its end are cut short."""
    held: list[Rows] = []
    count = 0  # Samples held from the next window's start; negative while skipping to it.
    for block in blocks:
        held.append(block[:, max(-count, 0) :])
        count += block.shape[1]
        if count >= size:
            rows = held[0] if len(held) == 1 else np.concatenate(held, axis=1)
            while count >= size:
                yield rows[:, :size]
                rows, count = rows[:, hop:], count - hop
            held = [rows]
    if count > 0:
        rows = np.concatenate(held, axis=1)
        for start in range(0, count, hop):
            yield rows[:, start:]


def map_in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in order, so that sums do not depend on the threads, with few items in memory."""
    with threadpool_limits(1, user_api="blas"):
        yield from mapped(work, iter(items), min(usable_cores(), _MAX_THREADS))
