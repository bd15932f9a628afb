"""Cutting a stream of signals into windows, and working on several windows at once."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

Rows = NDArray[np.floating]
"""Signals shaped (rows, samples): every channel of the references, then of the estimates."""

Item = TypeVar("Item")
Result = TypeVar("Result")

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
    threads = min(available_threads(), _MAX_THREADS)
    pending: deque[Future[Result]] = deque()
    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def available_threads() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(cores or 1, int(asked)) if asked.isdecimal() else cores or 1, 1)
