"""Audio that is computed a stretch at a time, so that memory does not grow with its length."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import oaconvolve

from remixer.core.audio import Audio, Samples, to_mono
from remixer.core.blocks import Spool, join
from remixer.core.speakers import Layout, usual_layout
from remixer.io.reader import Song, open_audio
from remixer.io.stem_folders import StemSet

STRETCH_SAMPLES = 1 << 19


@dataclass(frozen=True)
class Signal:
    """`compute(start, stop)` gives any stretch within `length`, and the same each time."""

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

    def convolved(self, response: NDArray[np.float64], *, advance: int = 0) -> "Signal":
        """Filter by a response shaped (taps, 1 or channels), and move `advance` samples earlier."""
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


def stem_signals(stems: StemSet) -> dict[str, Signal]:
    """Decode stems side by side, into working copies on disk."""
    spools = {name: Spool(stems.channels) for name in stems.sources}
    for blocks in stems.blocks():
        for name, block in blocks.items():
            spools[name].append(block)
    return {
        name: Signal(stems.rate_hz, stems.layout, spool.length, spool.read)
        for name, spool in spools.items()
    }
