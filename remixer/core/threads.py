"""Sharing work on a stream among threads, in bounded memory and in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if OMP_NUM_THREADS says so.

    That variable is how `bench -j` and Dask give a worker its share.
    """
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(cores, int(asked)), 1) if asked.isdecimal() else cores


def alongside(items: Iterable[Item], listen: Callable[[Item], None]) -> Iterator[Item]:
    """Pass items through, while another thread gives each in turn to `listen`."""
    with ThreadPoolExecutor(1) as thread:
        heard = None
        for item in items:
            if heard:
                heard.result()
            heard = thread.submit(listen, item)
            yield item
        if heard:
            heard.result()


def mapped(work: Callable[[Item], Result], items: Iterator[Item], workers: int) -> Iterator[Result]:
    """`map` in threads, reading only as far ahead as keeps the workers busy."""
    if workers <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        running = deque(pool.submit(work, item) for item in islice(items, workers + 1))
        while running:
            result = running.popleft().result()
            running.extend(pool.submit(work, item) for item in islice(items, 1))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)
