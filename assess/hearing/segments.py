"""Measure a stream of any length in overlapping segments of one size."""

from abc import ABC, abstractmethod

import numpy as np

from assess.hearing.constants import Floats


class SegmentMeter(ABC):
    """Base of the meters: cuts what is pushed into segments, each with context around it.

    The cuts do not depend on the sizes of the blocks pushed, so neither do the results.
    """

    def __init__(self, *, length: int, margin: int) -> None:
        self._length = length
        self._margin = margin
        self._pending: list[Floats] = []
        self._waiting = 0

    def push(self, block: Floats) -> None:
        """Take the next stretch of signal, with time on the last axis."""
        if not self._pending:
            self._pending.append(np.zeros((*block.shape[:-1], self._margin), block.dtype))
        self._pending.append(block)
        self._waiting += block.shape[-1]
        self._drain(needed=self._length + self._margin)

    def _flush(self) -> None:
        """Measure what is left, with silence after it."""
        if self._pending:
            self._pending.append(np.zeros_like(self._pending[0], shape=self._margin_shape()))
            self._drain(needed=1)

    def _margin_shape(self) -> tuple[int, ...]:
        return (*self._pending[0].shape[:-1], self._margin)

    def _drain(self, *, needed: int) -> None:
        if self._waiting < needed:
            return
        signal = np.concatenate(self._pending, axis=-1)
        while self._waiting >= needed:
            length = min(self._length, self._waiting)
            self._measure(signal[..., : length + 2 * self._margin], length)
            signal = signal[..., length:]
            self._waiting -= length
        self._pending = [signal.copy()]

    @abstractmethod
    def _measure(self, segment: Floats, length: int) -> None:
        """Measure the ``length`` samples that lie between the segment's two margins."""
