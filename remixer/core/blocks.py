"""Streams of blocks: cutting them to other sizes, and keeping them on disk between passes."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import OutputError, system_cause

BLOCK_SAMPLES = 1 << 16


def split(samples: Samples, block_samples: int = BLOCK_SAMPLES) -> Iterator[Samples]:
    """Views of an array, one block at a time."""
    for start in range(0, len(samples), block_samples):
        yield samples[start : start + block_samples]


def join(blocks: Iterable[Samples], channels: int) -> Samples:
    """All blocks as one array."""
    return np.concatenate([np.empty((0, channels), np.float32), *blocks])


def pad_to(samples: Samples, length: int) -> Samples:
    """Trim to a length, or add silence at the end."""
    if len(samples) >= length:
        return samples[:length]
    return np.pad(samples, ((0, length - len(samples)), (0, 0)))


def cross_fade(old: Samples, new: Samples) -> None:
    """Have `new` start as `old`, and become itself over the length of that.

    A raised cosine gives almost no weight to either edge, where a separator lacks context.
    """
    count = len(old)
    fade_in = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / max(count, 1))[:, None] ** 2
    new[:count] = old + (new[:count] - old) * fade_in


class Cursor:
    """Takes any number of samples at a time from a stream of blocks."""

    def __init__(self, blocks: Iterable[Samples], channels: int) -> None:
        self._blocks = iter(blocks)
        self._rest: Samples = np.empty((0, channels), np.float32)

    def take(self, count: int) -> Samples:
        """The next `count` samples, or fewer once the stream ends."""
        parts = [self._rest] if len(self._rest) else []
        have = len(self._rest)
        while have < count and (block := next(self._blocks, None)) is not None:
            parts.append(block)
            have += len(block)
        if parts:
            self._rest = parts[0] if len(parts) == 1 else np.concatenate(parts)
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken


def reblock(
    blocks: Iterable[Samples], channels: int, block_samples: int = BLOCK_SAMPLES
) -> Iterator[Samples]:
    """The same samples in blocks of one size; only the last may be shorter."""
    cursor = Cursor(blocks, channels)
    while len(block := cursor.take(block_samples)):
        yield block


class Spool:
    """Samples in a nameless temporary file, which not even a killed process leaves behind."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.length = 0
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed by close())
        self._seeking = threading.Lock()
        self.close = weakref.finalize(self, self._file.close)

    @classmethod
    def of(cls, blocks: Iterable[Samples], channels: int) -> Self:
        """A spool that holds all of a stream."""
        spool = cls(channels)
        for block in blocks:
            spool.append(block)
        return spool

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(self, block: Samples) -> None:
        data = np.ascontiguousarray(block, np.float32).reshape(-1).view(np.uint8).data
        try:
            with self._seeking:
                self._file.seek(self.length * self.channels * 4)
                while data:
                    data = data[self._file.write(data) :]
        except OSError as error:
            cause = f"cannot hold the working copy: {system_cause(error)} (TMPDIR moves it)"
            raise OutputError(tempfile.gettempdir(), cause) from error
        self.length += len(block)

    def read(self, start: int, stop: int) -> Samples:
        """The samples from `start` up to `stop`, which is at most `length`. Any thread may ask."""
        block = np.empty((stop - start, self.channels), np.float32)
        with self._seeking:
            self._file.seek(start * self.channels * 4)
            self._file.readinto(block.data)
        return block

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Samples]:
        """Everything appended so far, or a span of it. Several of these may run side by side."""
        stop = self.length if stop is None else stop
        for first in range(start, stop, BLOCK_SAMPLES):
            yield self.read(first, min(first + BLOCK_SAMPLES, stop))
