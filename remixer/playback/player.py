"""Playing songs one after another. Whatever a listener changes is cross-faded."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import Cursor, cross_fade, pad_to
from remixer.core.errors import Failure, attempt
from remixer.dsp.downmix import to_ears
from remixer.dsp.limiter import Limiter, Limiting
from remixer.dsp.resample import Resampler
from remixer.dsp.stretch import stretch_blocks
from remixer.playback.faders import Faders
from remixer.playback.track import Rendition, Track
from remixer.separators import Separator

_BLOCK_S = 0.03  # And so the length of a cross-fade.
_PREPARE_S = 10.0  # Before a song's end, the next is opened.
_RESTART_S = 3.0  # Later than this in a song, going back goes to its own start.
_SHORTEST_LOOP_S = 0.2
_TAIL_S = 0.4  # For the device's buffer to empty.


@dataclass(frozen=True)
class _Voice:
    """All that decides the next block. With no faders it is the song itself."""

    track: Track
    rendition: Rendition
    faders: Faders | None
    position: int

    def read(self, count: int) -> Samples:
        stop = min(self.position + count, self.rendition.span.stop)
        block = self.rendition.read(self.position, stop, self.faders)
        return to_ears(block, self.track.song.layout)


class Player:
    """A device calls `play`. One other thread calls `tend` every so often, and all the rest.

    Attributes:
        track: The song in hand; None once all have ended.
        loop: Its start in samples, and then also its end.
        heard: Each song that has sounded, with the faders that it last had.
        failures: Of songs that could not be played, until they are taken from here.
    """

    def __init__(
        self, songs: Sequence[Path], separator: Separator, faders: Faders, rate_hz: int
    ) -> None:
        self.songs, self.faders = list(songs), faders
        self._separator, self._rate_hz = separator, rate_hz
        self.is_paused = self.is_comparing = self.is_finished = False
        self.loop: tuple[int, ...] = ()
        self.heard: dict[Path, Faders] = {}
        self.failures: deque[Failure] = deque()
        self._lock, self._sound = threading.Lock(), Cursor(self._finished(), 2)
        self._voice: _Voice | None = None
        self._next: Track | None = None
        self._closed: list[Track] = []
        self.track = self._opened(0)
        if change := faders.recipe.song:  # No device would wait while its loop is compiled.
            deque(stretch_blocks([np.zeros((9, 2), np.float32)], change, rate_hz, 2), maxlen=0)

    def close(self) -> None:
        self._drop(self.track, self._next)
        for track in self._closed:
            track.join()

    def play(self, count: int) -> Samples:
        return pad_to(self._sound.take(count), count)

    @property
    def number(self) -> int:
        """Of the song in hand, from 0."""
        return self.songs.index(self.track.path) if self.track else len(self.songs)

    @property
    def is_waiting(self) -> bool:
        return self._voice is None and not self.is_paused

    def tend(self) -> None:
        """Open the next song in good time, and leave one that has failed."""
        if (track := self.track) is None:
            return
        if track.error:
            self.failures.append(Failure.of(track.song.name, track.error))
            self._go_to(self.number + 1)
            self.songs.remove(track.path)
        elif track.length is not None and not self._next:
            left = track.length - track.position
            if left <= 0 and len(self.loop) < 2 and self.number + 1 == len(self.songs):
                self._go_to(len(self.songs))
            elif left < _PREPARE_S * track.song.rate_hz:
                following = self._opened(self.songs.index(track.path) + 1)
                with self._lock:
                    if self.track is track:
                        self._next = following
                    else:  # The device has gone on to that song meanwhile.
                        self._drop(following)

    def set_faders(self, faders: Faders) -> None:
        """Raises `UsageError` if no recipe can have them."""
        _ = faders.recipe, faders.places
        with self._lock:
            self.faders, self.is_comparing = faders, False
            for track in filter(None, (self.track, self._next)):
                track.faders = faders

    def seek(self, by_s: float) -> None:
        with self._lock:
            if track := self.track:
                end = track.length or track.song.length_hint
                position = max(track.position + round(by_s * track.song.rate_hz), 0)
                track.position = min(position, end or position)
                if self.loop and not self.loop[0] <= track.position <= self.loop[-1]:
                    self.loop = self.loop if len(self.loop) == 1 else ()

    def mark_loop(self) -> None:
        """First its start, then its end, and then there is none."""
        with self._lock:
            if (track := self.track) is None or len(self.loop) == 2:
                self.loop = ()
                return
            loop = tuple(sorted((*self.loop, track.position)))
            if len(loop) == 1 or loop[1] - loop[0] > _SHORTEST_LOOP_S * track.song.rate_hz:
                self.loop = loop

    def skip(self) -> None:
        self._go_to(self.number + 1)

    def go_back(self) -> None:
        if track := self.track:
            if self.number and track.position < _RESTART_S * track.song.rate_hz:
                self._go_to(self.number - 1)
            else:
                self.seek(-1 - track.position / track.song.rate_hz)

    def _go_to(self, number: int) -> None:
        is_ready = self._next is not None and [self._next.path] == self.songs[number : number + 1]
        track = self._next if is_ready else self._opened(number)
        with self._lock:
            self._drop(*(each for each in (self.track, self._next) if each is not track))
            self.track, self._next, self.loop = track, None, ()

    def _opened(self, number: int) -> Track | None:
        """The first from there on that opens."""
        while number < len(self.songs):
            path = self.songs[number]
            track = attempt(path, lambda: Track(self.songs[number], self._separator, self.faders))
            if isinstance(track, Track):
                return track
            self.failures.append(track)
            del self.songs[number]
        return None

    def _drop(self, *tracks: Track | None) -> None:
        self._closed = [each for each in self._closed if each.is_at_work]
        for track in filter(None, tracks):
            track.close()
            self._closed.append(track)

    def _finished(self) -> Iterator[Samples]:
        """Key and tempo come last, so that every place is the song's own, and comparing keeps them.

        The limiter is for those, for a song's own overs, and for a fader's first move.
        """
        blocks, rate_hz = self._blocks(), self._rate_hz
        if change := self.faders.recipe.song:
            blocks = stretch_blocks(blocks, change, rate_hz, 2)
        limiting = Limiting(Limiter(rate_hz, ceiling_dbtp=6, sample_ceiling_dbfs=0), 2)
        yield from map(limiting.process, blocks)
        self.is_finished = True

    def _blocks(self) -> Iterator[Samples]:
        """At the device's rate."""
        rate_hz, resampler, idle_s = self._rate_hz, Resampler(1, 1, 2), 0.0
        while idle_s < _TAIL_S:
            with self._lock:
                idle_s = 0.0 if self.track else idle_s + _BLOCK_S
                block, own_hz = self._block(rate_hz)
            if own_hz != rate_hz:
                yield resampler.flush()
                rate_hz, resampler = own_hz, Resampler(own_hz, self._rate_hz, 2)
            yield resampler.process(block)

    def _block(self, last_hz: int) -> tuple[Samples, int]:
        """The next block with its rate, faded from what would have come if anything has changed."""
        old, new = self._voice, self._wanted()
        if old and old.position == old.track.length:  # It has ended by itself.
            old = None
        if old and new and old.track is not new.track:
            new = None
        voice = new or old
        rate_hz = voice.track.song.rate_hz if voice else last_hz
        count = round(_BLOCK_S * rate_hz)
        block = new.read(count) if new else np.zeros((count, 2), np.float32)
        if new != old and (old or (new and new.position)):
            cross_fade(pad_to(old.read(count) if old else 0 * block, len(block)), block)
        self._voice = new and replace(new, position=new.position + len(block))
        if new:
            new.track.position += len(block)
            self.heard[new.track.path] = self.faders
        return block, rate_hz

    def _wanted(self) -> _Voice | None:
        if (track := self.track) is None or self.is_paused:
            return None
        if len(self.loop) == 2 and track.position >= self.loop[1]:
            track.position = self.loop[0]
        if track.length is not None and track.position >= track.length:
            if not self._next:
                return None
            self._drop(track)
            self.track, self._next, self.loop = (track := self._next), None, ()
        # One more block is needed, to fade out with.
        stop = track.position + 2 * round(_BLOCK_S * track.song.rate_hz)
        faders = None if self.is_comparing else self.faders
        best = track.best(track.position, stop)
        return _Voice(track, best, faders, track.position) if best else None
