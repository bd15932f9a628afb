"""The tracks of a mix as one stream, which can be read again and again in constant memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assess.scoring.feeding import in_small_steps
from remixer.core.audio import Audio, Samples, to_mono
from remixer.core.blocks import Cursor, Spool, join
from remixer.core.progress import Progress
from remixer.core.speakers import Layout
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import resample_blocks
from remixer.io.source import Source

Blocks = dict[str, Samples]


@dataclass(frozen=True, eq=False)
class Tracks:
    """Tracks of one rate and length. A mono track stays mono until it joins a stereo mix.

    Attributes:
        channels: Each track's name and channel count.
        rate_hz: The rate of them all.
        layout: The mix's loudspeakers.
        length: Samples in each.
        blocks: Gives the next block of every track, from the start at each call.
    """

    channels: Mapping[str, int]
    rate_hz: int
    layout: Layout
    length: int
    blocks: Callable[[], Iterator[Blocks]]

    @property
    def names(self) -> list[str]:
        return list(self.channels)

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    @cached_property
    def lufs(self) -> dict[str, float | None]:
        """Each track's loudness as the mix plays it; None if silent or shorter than 400 ms."""
        meters = {name: self._meter() for name in self.channels}
        for blocks in self.blocks():
            for name, block in blocks.items():
                meters[name].add(self.widen(block))
        return {name: meter.result().integrated_lufs for name, meter in meters.items()}

    @cached_property
    def mix_lufs(self) -> float | None:
        """The loudness of their sum."""
        meter = self._meter()
        for block in self.mix().blocks():
            meter.add(block)
        return meter.result().integrated_lufs

    def mix(self) -> Source:
        """The plain sum."""

        def blocks() -> Iterator[Samples]:
            return (self.add(each.values()) for each in self.blocks())

        return Source("mix", self.rate_hz, self.layout, blocks, self.length)

    def mono_blocks(self, rate_hz: int) -> Iterator[Samples]:
        """Every track in mono at some rate, as (samples, tracks)."""
        stacks = (np.array([to_mono(b) for b in each.values()]).T for each in self.blocks())
        return resample_blocks(stacks, self.rate_hz, rate_hz)

    def add(self, blocks: Iterable[Samples]) -> Samples:
        """Sum some tracks' blocks, with the mix's channels."""
        first, *rest = blocks
        return self.widen(sum(rest, start=first))

    def widen(self, block: Samples) -> Samples:
        """Give a mono block the mix's channels."""
        return np.broadcast_to(block, (len(block), len(self.layout)))

    def only(self, names: Iterable[str]) -> "Tracks":
        """Some of the tracks."""
        channels = {name: self.channels[name] for name in names}
        return replace(
            self,
            channels=channels,
            blocks=lambda: ({name: each[name] for name in channels} for each in self.blocks()),
        )

    def watched(self, progress: Progress | None, stage: str) -> "Tracks":
        """The same tracks, reporting how far each reading of them has come."""

        def blocks() -> Iterator[Blocks]:
            done = 0
            for each in self.blocks():
                if progress is not None:
                    progress(stage, min(done / max(self.length, 1), 1.0))
                done += block_length(each)
                yield each

        return replace(self, blocks=blocks)

    def spooled(self) -> "Tracks":
        """Work the blocks out once, and keep them in a temporary file. `length` is counted."""
        spool, lengths = Spool(1), []
        for each in in_small_steps(self.blocks()):
            lengths.append(block_length(each))
            for name in self.channels:
                spool.append(each[name].T.reshape(-1, 1))

        def blocks() -> Iterator[Blocks]:
            cursor = Cursor(spool.blocks(), 1)
            for length in lengths:
                yield {
                    name: cursor.take(length * count).reshape(count, length).T
                    for name, count in self.channels.items()
                }

        return replace(self, length=sum(lengths), blocks=blocks)

    def read(self) -> dict[str, Audio]:
        """All of every track, in memory."""
        every = list(self.blocks())
        return {
            name: Audio(join((each.pop(name) for each in every), count), self.rate_hz)
            for name, count in self.channels.items()
        }

    def _meter(self) -> LoudnessMeter:
        return LoudnessMeter(self.rate_hz, len(self.layout), layout=self.layout, true_peak=False)


def block_length(blocks: Blocks) -> int:
    """Count the samples that each track has in one step of the stream."""
    return len(next(iter(blocks.values())))
