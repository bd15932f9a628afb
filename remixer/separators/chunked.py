"""Running a stereo model of fixed rate over a stream of any length, without seams."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from remixer.core.audio import Samples, to_mono
from remixer.core.blocks import Cursor, cross_fade, pad_to
from remixer.core.errors import UsageError
from remixer.core.threads import mapped
from remixer.dsp.resample import Resampler, resample_blocks

Model = Callable[[Samples], Mapping[str, Samples]]
"""A stereo chunk in; its stems, each of the same shape, out."""

RESAMPLER_TAIL_S = 0.01


def separate_in_chunks(
    blocks: Iterable[Samples],
    rate_hz: int,
    model: Model,
    *,
    model_rate_hz: int,
    chunk_samples: int,
    overlap_samples: int,
    workers: int = 1,
) -> Iterator[dict[str, Samples]]:
    """Separate a mono or stereo stream, at its own rate and to its exact length.

    Args:
        blocks: The mix.
        rate_hz: Its rate.
        model: Gets chunks of `chunk_samples`; the last may be as short as one sample.
        model_rate_hz: The rate that the model needs.
        chunk_samples: The length of a chunk, at the model's rate.
        overlap_samples: How much of it the next one repeats, at most half. The two are
            cross-faded there.
        workers: How many chunks a thread-safe model may work on at once.
    """
    if not 0 <= 2 * overlap_samples <= chunk_samples or chunk_samples < 1:
        raise UsageError(f"cannot overlap chunks of {chunk_samples} samples by {overlap_samples}")
    channels = read = written = 0

    def counted() -> Iterator[Samples]:
        nonlocal channels, read
        for block in blocks:
            channels, read = block.shape[1], read + len(block)
            yield block
        if read and rate_hz != model_rate_hz:  # So that rounding never leaves the stems short.
            yield np.zeros((round(RESAMPLER_TAIL_S * rate_hz), channels), np.float32)

    stereo = (
        block if channels == 2 else np.concatenate([block, block], axis=1)
        for block in resample_blocks(counted(), rate_hz, model_rate_hz)
    )
    resamplers: dict[str, Resampler] = {}
    chunks = _overlapping(Cursor(stereo, 2), chunk_samples, overlap_samples)
    for stems in _cross_faded(mapped(model, chunks, workers), overlap_samples):
        ready = {}
        for name, stem in stems.items():
            if name not in resamplers:
                resamplers[name] = Resampler(model_rate_hz, rate_hz, channels)
            ready[name] = resamplers[name].process(
                stem if channels == 2 else to_mono(stem)[:, None]
            )
        count = min(read - written, *map(len, ready.values()))
        written += count
        if count:
            yield {name: stem[:count] for name, stem in ready.items()}
    if written < read:
        yield {name: pad_to(each.flush(), read - written) for name, each in resamplers.items()}


def _overlapping(mix: Cursor, chunk_samples: int, overlap: int) -> Iterator[Samples]:
    hop = chunk_samples - overlap
    chunk = fresh = mix.take(chunk_samples)
    while len(fresh):
        yield chunk
        fresh = mix.take(hop)
        chunk = np.concatenate([chunk[hop:], fresh])


def _cross_faded(
    chunks: Iterator[Mapping[str, Samples]], overlap: int
) -> Iterator[dict[str, Samples]]:
    tails: dict[str, Samples] = {}
    for chunk in chunks:
        stems = {name: np.array(stem, np.float32, order="C") for name, stem in chunk.items()}
        for name, tail in tails.items():
            cross_fade(tail, stems[name])
        end = max(min(map(len, stems.values())) - overlap, 0)
        tails = {name: stem[end:] for name, stem in stems.items()}
        yield {name: stem[:end] for name, stem in stems.items()}
    if tails:
        yield tails
