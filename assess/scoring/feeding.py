"""Feed one stream to several meters, which work side by side."""

from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from threadpoolctl import threadpool_limits

from assess.hearing.constants import Floats

# Blocks that a meter may fall behind by: enough to cover a segment, and a bound on memory.
_BACKLOG = 8


class Meter(Protocol):
    def push(self, block: Floats) -> None: ...


class Weighted:
    """A meter that hears (..., channels, samples) through a row of weights, or several rows."""

    def __init__(self, meter: Meter, weights: Floats) -> None:
        self._meter, self._weights = meter, weights

    def push(self, block: Floats) -> None:
        self._meter.push(self._weights @ block)


def feed(meters: Sequence[Meter], blocks: Iterable[Floats]) -> None:
    """Push every block to every meter, each in order on a thread of its own."""
    workers = [ThreadPoolExecutor(1) for _ in meters]
    waiting: deque[Future[None]] = deque()
    # The meters' matrices are small: threads inside BLAS would only spin against these.
    with threadpool_limits(1, "blas"):
        try:
            for block in blocks:
                for worker, meter in zip(workers, meters, strict=True):
                    waiting.append(worker.submit(meter.push, block))
                while len(waiting) > _BACKLOG * len(meters):
                    waiting.popleft().result()
            for push in waiting:
                push.result()
        finally:
            for worker in workers:
                worker.shutdown(cancel_futures=True)
