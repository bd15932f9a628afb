"""Changing the sample rate, without delay."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr

from remixer.audio import Samples


def resample(samples: Samples, from_hz: float, to_hz: float) -> Samples:
    """Resample along the first axis. At equal rates the array itself is returned."""
    if from_hz == to_hz:
        return samples
    return np.asarray(soxr.resample(samples, from_hz, to_hz))


def resample_blocks(blocks: Iterable[Samples], from_hz: float, to_hz: float) -> Iterator[Samples]:
    """`resample` for a stream of (samples, channels) blocks, whose sizes may change."""
    if from_hz == to_hz:
        yield from blocks
        return
    stream = None
    for block in blocks:
        channels = block.shape[1]
        stream = stream or soxr.ResampleStream(from_hz, to_hz, channels)
        if len(ready := stream.resample_chunk(np.ascontiguousarray(block, np.float32))):
            yield ready
    if stream and len(rest := stream.resample_chunk(np.empty((0, channels), np.float32), True)):
        yield rest
