"""The part of a song that is to change, and putting it back between the parts that are not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import Cursor, Spool
from remixer.core.errors import InputError
from remixer.core.gain_text import format_time
from remixer.io.source import Source

_FADE_S = 0.05
_ROUNDING_S = 0.01  # A song's length, as shown, may be typed back.


@dataclass(frozen=True)
class Passage:
    """The samples from `start` up to `stop` of a `decoded` song; often all of them."""

    song: Source
    start: int
    stop: int

    @classmethod
    def of(cls, song: Source, from_s: float | None = None, to_s: float | None = None) -> "Passage":
        """Raises `InputError` if a time is past the song's end."""
        length = song.length_hint or 0
        end_s = length / song.rate_hz
        for time_s, latest_s in ((from_s, end_s - 1 / song.rate_hz), (to_s, end_s + _ROUNDING_S)):
            if time_s is not None and time_s > latest_s:
                cause = f"{format_time(time_s)} is past its end, which is at {format_time(end_s)}"
                raise InputError(song.name, cause)
        start = round((from_s or 0) * song.rate_hz)
        stop = length if to_s is None else min(round(to_s * song.rate_hz), length)
        return cls(song, start, max(stop, start + 1))

    @property
    def is_whole(self) -> bool:
        return (self.start, self.stop) == (0, self.song.length_hint)

    @property
    def noun(self) -> str:
        """What a message calls it."""
        return "song" if self.is_whole else "passage"

    @cached_property
    def mix(self) -> Source:
        """The passage as a song of its own."""
        if self.is_whole:
            return self.song
        spool = Spool.of(self.cut(self.song.blocks()), self.song.channels)
        return replace(self.song, blocks=spool.blocks, length_hint=spool.length)

    def widened(self, by_s: float) -> "Passage":
        """With some of what comes before and after, as far as the song has it."""
        more = round(by_s * self.song.rate_hz)
        stop = min(self.stop + more, self.song.length_hint or 0)
        return Passage(self.song, max(self.start - more, 0), stop)

    def span_in(self, position: int, count: int) -> slice:
        """What lies in the passage, of `count` samples that start at `position` in the song."""
        return slice(*(min(max(edge - position, 0), count) for edge in (self.start, self.stop)))

    def cut(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        """What lies in the passage, of a stream that starts with the song."""
        position = 0
        for block in blocks:
            if len(inside := block[self.span_in(position, len(block))]):
                yield inside
            if (position := position + len(block)) >= self.stop:
                return

    def put_back(self, changed: Source) -> Source:
        """The song with `changed` for the passage. Both fades lie inside it."""
        if self.is_whole:
            return changed

        def blocks() -> Iterator[Samples]:
            cursor, position = Cursor(changed.blocks(), changed.channels), 0
            for block in self.song.blocks():
                span = self.span_in(position, len(block))
                if span.start < span.stop:
                    share = self._share(position + np.arange(span.start, span.stop))
                    block = block.copy()
                    block[span] = (1 - share) * block[span] + share * cursor.take(len(share))
                position += len(block)
                yield block

        return replace(self.song, blocks=blocks)

    def _share(self, positions: np.ndarray) -> Samples:
        """How much of the change is heard. The song's own start and end need no fade."""
        fade = min(_FADE_S * self.song.rate_hz, (self.stop - self.start) / 2)
        inward = np.full(len(positions), fade)
        if self.start > 0:
            inward = np.minimum(inward, positions - self.start + 0.5)
        if self.stop != self.song.length_hint:
            inward = np.minimum(inward, self.stop - positions - 0.5)
        return np.asarray(np.sin(np.pi / 2 * inward / fade)[:, None] ** 2, np.float32)
