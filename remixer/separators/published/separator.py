"""What every published model goes through: the cache, chunks, and a check of its voice."""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO

import numpy as np

from remixer.core.audio import Samples, sample_peak
from remixer.core.blocks import BLOCK_SAMPLES, Spool
from remixer.core.errors import InputError, OutputError
from remixer.separators.chunked import separate_in_chunks
from remixer.separators.published.cache import Entries, key_of

logger = logging.getLogger(__name__)

Network = Callable[[Samples, Sequence[str]], Mapping[str, Samples]]
"""A stereo chunk, perhaps a short one, and the stems wanted in; at least those out."""

StemBlocks = Iterator[dict[str, Samples]]

_LONG_WAIT_S = 90


@dataclass(eq=False)
class PublishedSeparator:
    """A network as a `Separator`.

    Attributes:
        model: Text that differs whenever the weights or their settings do.
        standardised: Whether the network wants the whole song at zero mean and unit variance.
        gives_all: Whether all its stems take no longer than one.
        reused: How many times it has answered from the cache, which a timing must know.
    """

    name: str
    stems: tuple[str, ...]
    licence: str
    network: Network
    model: str
    cache: Entries | None
    model_rate_hz: int
    chunk_samples: int
    overlap_samples: int
    left_over: str | None = None
    standardised: bool = False
    gives_all: bool = True
    reused: int = 0

    def separate(self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]) -> StemBlocks:
        """The whole mix is read, to disk, before the first stems come out."""
        remaining = (block for block in blocks if len(block))
        if (first := next(remaining, None)) is None:
            return
        with Spool(first.shape[1]) as mix, ExitStack() as files:
            digest = hashlib.sha256()
            for block in chain([first], remaining):
                samples = np.ascontiguousarray(block, np.float32)
                digest.update(samples.data)
                mix.append(samples)
            chunking = self.chunk_samples, self.overlap_samples, self.standardised
            song = key_of(digest.hexdigest(), rate_hz, mix.channels, self.model, chunking)
            found = self._recalled(song, mix, stems, files)
            if found is None:
                names = self._worth_making(mix, stems)
                found = self._kept(song, mix, self._computed(mix, rate_hz, names), files)
            else:
                self.reused += 1
            yield from self._checked(song, mix, rate_hz, found)

    def _worth_making(self, mix: Spool, stems: Sequence[str]) -> list[str]:
        """Stems that come at no cost are made too, so that the next run may ask for others."""
        free = [name for name in self.stems if name != self.left_over] if self.gives_all else []
        if not self.cache or len(free) * _size_bytes(mix) > self.cache.limit_bytes / 2:
            free = [name for name in free if name == "vocals"]
        return list(dict.fromkeys([*stems, *free]))

    def _computed(self, mix: Spool, rate_hz: int, stems: Sequence[str]) -> StemBlocks:
        mean, spread = _mean_and_spread(mix) if self.standardised else (0.0, 1.0)
        step_s = (self.chunk_samples - self.overlap_samples) / self.model_rate_hz
        chunks_left, chunks_run = mix.length / rate_hz / step_s, 0

        def separate_chunk(chunk: Samples) -> dict[str, Samples]:
            nonlocal chunks_left, chunks_run
            chunks_left -= 1
            if not chunk.any():  # A network's biases would make something of nothing.
                return {name: np.zeros_like(chunk) for name in stems}
            start_s = time.monotonic()
            found = self.network((chunk - mean) / spread, stems)
            left_s = (time.monotonic() - start_s) * chunks_left
            chunks_run += 1
            if chunks_run == 2 and left_s > _LONG_WAIT_S:  # The first may include loading.
                logger.warning("%s: about %.0f minutes left", self.name, left_s / 60)
            if not all(np.isfinite(sample_peak(found[name])) for name in stems):
                raise InputError(self.name, "gave NaN or infinite samples")
            return {name: found[name] * spread + mean for name in stems}

        return separate_in_chunks(
            mix.blocks(),
            rate_hz,
            separate_chunk,
            model_rate_hz=self.model_rate_hz,
            chunk_samples=self.chunk_samples,
            overlap_samples=self.overlap_samples,
        )

    def _recalled(
        self, song: str, mix: Spool, stems: Sequence[str], files: ExitStack
    ) -> StemBlocks | None:
        entries = {}
        for name in stems:
            if not (entry := self.cache and self.cache.open(key_of(song, name))):
                return None
            entries[name] = files.enter_context(entry)

        def block(entry: BinaryIO, start: int) -> Samples:
            count = min(mix.length - start, BLOCK_SAMPLES) * mix.channels
            return np.fromfile(entry, np.float32, count).reshape(-1, mix.channels)

        return (
            {name: block(entry, start) for name, entry in entries.items()}
            for start in range(0, mix.length, BLOCK_SAMPLES)
        )

    def _kept(self, song: str, mix: Spool, found: StemBlocks, files: ExitStack) -> StemBlocks:
        """Stems are stored before their last block is given: a reader may never ask for more."""
        spools: dict[str, Spool] = {}
        done = 0
        for stems in found:
            done += len(next(iter(stems.values())))
            if self.cache and len(stems) * _size_bytes(mix) < self.cache.limit_bytes:
                for name, block in stems.items():
                    if name not in spools:
                        spools[name] = files.enter_context(Spool(mix.channels))
                    spools[name].append(block)
            if self.cache and done == mix.length:
                self._store(self.cache, song, spools)
            yield stems

    def _store(self, cache: Entries, song: str, spools: Mapping[str, Spool]) -> None:
        if not spools:
            logger.warning("%s: the stems are too long to cache: see REMIX_CACHE_MB", self.name)
        try:
            for name, spool in spools.items():
                pieces = (block.tobytes() for block in spool.blocks())
                cache.store(key_of(song, name), pieces, _size_bytes(spool))
        except OutputError as error:
            logger.warning("%s: %s, so the stems are not cached", cache.folder, error.cause)

    def _checked(self, song: str, mix: Spool, rate_hz: int, found: StemBlocks) -> StemBlocks:
        """The verdict is cached too, so that a second run repeats the warning for nothing."""
        key = key_of("doubt", song)
        doubt = self.cache.recall(key) if self.cache else None
        if doubt is None:
            from remixer.separators.published.plausibility import VoiceCheck

            check, start = VoiceCheck(rate_hz), 0
            for stems in found:
                if "vocals" in stems:
                    stop = start + len(stems["vocals"])
                    check.hear(mix.read(start, stop), stems["vocals"], is_last=stop == mix.length)
                    start = stop
                if check.is_settled:
                    doubt, found = check.doubt, chain([stems], found)
                    if self.cache:
                        self.cache.remember(key, doubt)
                    break
                yield stems
        if doubt:
            advice = "listen to the result, and check the model's file and settings"
            logger.warning(
                "%s: its voice is nothing like builtin's (%s): %s", self.name, doubt, advice
            )
        yield from found


def _size_bytes(spool: Spool) -> int:
    return 4 * spool.channels * spool.length


def _mean_and_spread(mix: Spool) -> tuple[float, float]:
    """Of the mean of the channels, as MSST takes them."""
    total = squares = 0.0
    for block in mix.blocks():
        mono = block.mean(axis=1, dtype=np.float64)
        total, squares = total + mono.sum(), squares + mono @ mono
    mean = total / mix.length
    spread = math.sqrt(max(squares / mix.length - mean**2, 0))
    return float(mean), spread if spread > np.finfo(np.float32).eps else 1.0
