"""Changing the sample rate, without delay."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr

from remixer.core.audio import Samples

STRETCH_REACH = 16


def resample(samples: Samples, from_hz: float, to_hz: float) -> Samples:
    """Resample along the first axis. At equal rates the array itself is returned."""
    if from_hz == to_hz:
        return samples
    return np.asarray(soxr.resample(samples, from_hz, to_hz))


def stretched(samples: Samples, count: int) -> Samples:
    """A block in a few more or fewer samples, so that it still joins the blocks beside it.

    It comes with `STRETCH_REACH` samples of each of those.
    """
    reach = STRETCH_REACH
    places = reach + np.arange(count) * ((len(samples) - 2 * reach) / count)
    near = places.astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    away = (near - places[:, None]).astype(np.float32)
    taps = np.sinc(away) * np.cos(np.float32(np.pi / 2 / reach) * away) ** 4
    return np.asarray((taps[:, None] @ samples[near])[:, 0], np.float32)


class Resampler:
    """`resample` a block at a time. Output lags, and `flush` gives the rest."""

    def __init__(self, from_hz: float, to_hz: float, channels: int) -> None:
        self._nothing = np.empty((0, channels), np.float32)
        self._stream = None if from_hz == to_hz else soxr.ResampleStream(from_hz, to_hz, channels)

    def process(self, block: Samples) -> Samples:
        if self._stream is None:
            return block
        return np.asarray(self._stream.resample_chunk(np.ascontiguousarray(block, np.float32)))

    def flush(self) -> Samples:
        if self._stream is None:
            return self._nothing
        return np.asarray(self._stream.resample_chunk(self._nothing, last=True))


def resample_blocks(blocks: Iterable[Samples], from_hz: float, to_hz: float) -> Iterator[Samples]:
    """`resample` for a stream of (samples, channels) blocks, whose sizes may change."""
    resampler = None
    for block in blocks:
        resampler = resampler or Resampler(from_hz, to_hz, block.shape[1])
        if len(ready := resampler.process(block)):
            yield ready
    if resampler and len(rest := resampler.flush()):
        yield rest
