"""Feed one stream to several meters, which work side by side."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from threadpoolctl import threadpool_limits

from assess.hearing.constants import Floats
from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES

# Blocks that a meter may fall behind by: enough to cover a segment, and a bound on memory.
_BACKLOG, _BACKLOG_BYTES = 8, 16 << 20
_STEP_SAMPLES = 8 * BLOCK_SAMPLES  # Of all channels together.


def in_small_steps(steps: Iterable[Mapping[str, Samples]]) -> Iterator[dict[str, Samples]]:
    """Cut a stream of many tracks finer, as every stage after it holds a few of its steps."""
    for step in steps:
        length = len(next(iter(step.values())))
        size = max(_STEP_SAMPLES // sum(block.shape[1] for block in step.values()), 1)
        for start in range(0, length, size):
            yield {name: block[start : start + size] for name, block in step.items()}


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
                backlog = min(_BACKLOG_BYTES // max(block.nbytes, 1), _BACKLOG) or 1
                while len(waiting) > backlog * len(meters):
                    waiting.popleft().result()
            for push in waiting:
                push.result()
        finally:
            for worker in workers:
                worker.shutdown(cancel_futures=True)
