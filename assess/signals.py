"""Audio that is computed a stretch at a time, so that memory does not grow with its length."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Audio, Samples, to_mono
from remixer.core.blocks import BLOCK_SAMPLES, Spool, join
from remixer.core.speakers import Layout, usual_layout
from remixer.io.reader import Song, Source, open_audio
from remixer.io.stem_folders import StemSet

STRETCH_SAMPLES = 1 << 19


@dataclass(frozen=True)
class Signal:
    """`compute(start, stop)` gives any stretch within `length`, and the same each time.

    It has a length and slices as an array of samples does, so a function may take either.
    """

    rate_hz: int
    layout: Layout
    length: int
    compute: Callable[[int, int], Samples]

    @property
    def channels(self) -> int:
        return len(self.layout)

    @classmethod
    def of(cls, audio: Audio) -> "Signal":
        samples, layout = audio.samples, usual_layout(audio.channels)
        return cls(audio.rate_hz, layout, len(samples), lambda a, b: samples[a:b])

    @classmethod
    def read(cls, song: Song) -> "Signal":
        """Decode a file, or check an `Audio`, into a working copy on disk."""
        source = open_audio(song)
        return cls.of_blocks(source.blocks(), source.rate_hz, source.layout)

    @classmethod
    def of_blocks(cls, blocks: Iterable[Samples], rate_hz: int, layout: Layout) -> "Signal":
        spool = Spool.of(blocks, len(layout))
        return cls(rate_hz, layout, spool.length, spool.read)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, stretch: slice) -> Samples:
        start, stop, _ = stretch.indices(self.length)
        return self.compute(start, max(start, stop))

    def cut(self, start: int, stop: int) -> Samples:
        """Any stretch, with silence before the start and after the end."""
        samples = np.zeros((stop - start, self.channels), np.float32)
        first, last = max(start, 0), min(stop, self.length)
        if first < last:
            samples[first - start : last - start] = self.compute(first, last)
        return samples

    def blocks(self) -> Iterator[Samples]:
        for start in range(0, self.length, STRETCH_SAMPLES):
            yield self.cut(start, min(start + STRETCH_SAMPLES, self.length))

    def audio(self) -> Audio:
        return Audio(join(self.blocks(), self.channels), self.rate_hz)

    def source(self, name: str) -> Source:
        """The signal in the form of an open file."""

        def blocks() -> Iterator[Samples]:
            return (block for (block,) in in_step(self))

        return Source(name, self.rate_hz, self.layout, blocks, self.length)

    def kept(self) -> "Signal":
        """The same signal, computed once and kept on disk."""
        return Signal.of_blocks(self.blocks(), self.rate_hz, self.layout)

    def mapped(self, change: Callable[[Samples], Samples]) -> "Signal":
        """Apply a function that treats each sample by itself."""
        return replace(self, compute=lambda start, stop: change(self.cut(start, stop)))

    def mono(self) -> "Signal":
        return replace(
            self.mapped(lambda samples: to_mono(samples)[:, None]), layout=usual_layout(1)
        )

    def advanced(self, samples: int) -> "Signal":
        """Move it earlier, or later for a negative number. What it then lacks is silence."""
        return replace(self, compute=lambda start, stop: self.cut(start + samples, stop + samples))

    def convolved(self, response: NDArray[np.float64], *, advance: int = 0) -> "Signal":
        """Filter by a response shaped (taps, 1 or channels), and move `advance` samples earlier."""
        from scipy.signal import oaconvolve  # Late: it takes a second to import.

        taps = response.astype(np.float32)

        def compute(start: int, stop: int) -> Samples:
            heard = self.cut(start + advance - len(taps) + 1, stop + advance)
            full = oaconvolve(heard, taps, axes=0)
            return np.asarray(full[len(taps) - 1 : len(heard)])

        return replace(self, compute=compute)

    def __mul__(self, gain: float) -> "Signal":
        return self.mapped(lambda samples: samples * np.float32(gain))

    def __add__(self, other: "Signal") -> "Signal":
        return replace(
            self,
            length=max(self.length, other.length),
            compute=lambda start, stop: self.cut(start, stop) + other.cut(start, stop),
        )

    def __sub__(self, other: "Signal") -> "Signal":
        return self + other * -1


def in_step(*signals: Samples | Signal) -> Iterator[list[Samples]]:
    """The next block of each of some signals of one length."""
    for start in range(0, len(signals[0]), BLOCK_SAMPLES):
        yield [signal[start : start + BLOCK_SAMPLES] for signal in signals]


def is_silent(signal: Signal) -> bool:
    return not any(block.any() for (block,) in in_step(signal))


def stem_signals(stems: StemSet) -> dict[str, Signal]:
    """Decode stems side by side, into working copies on disk."""
    return kept_by_name(stems.blocks(), stems.rate_hz, stems.layout)


def kept_by_name(
    blocks: Iterable[Mapping[str, Samples]], rate_hz: int, layout: Layout
) -> dict[str, Signal]:
    """Keep on disk some signals whose blocks come side by side."""
    spools: dict[str, Spool] = {}
    for parts in blocks:
        for name, block in parts.items():
            if name not in spools:
                spools[name] = Spool(len(layout))
            spools[name].append(block)
    return {name: Signal(rate_hz, layout, s.length, s.read) for name, s in spools.items()}
