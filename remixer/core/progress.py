"""How long work reports how far it has come."""

from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the fraction of it that is done, from 0 to 1."""

Block = TypeVar("Block", bound=Sized)


def tracked(
    blocks: Iterable[Block], progress: Progress | None, stage: str, total_samples: int | None
) -> Iterator[Block]:
    """Pass blocks through, reporting the share of `total_samples` that has gone by."""
    done = 0
    for block in blocks:
        yield block
        done += len(block)
        if progress is not None:
            progress(stage, min(done / total_samples, 1.0) if total_samples else 0.0)
