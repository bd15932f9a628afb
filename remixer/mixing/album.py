"""Songs that are remixed as one programme: joined, remixed as one song, and cut apart again."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples, to_mono
from remixer.core.blocks import BLOCK_SAMPLES, Cursor, Spool, pad_to
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.dsp.limiter import Limiter
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import resample_blocks
from remixer.io.atomic import atomic_path
from remixer.io.contents.inventory import inventory
from remixer.io.contents.items import texts_of
from remixer.io.formats.targets import Target
from remixer.io.source import Source
from remixer.mixing.delivery import Delivery, Sink
from remixer.mixing.options import Order
from remixer.mixing.session import Destination, Remixed, Session
from remixer.mixing.stems import Span


def in_track_order(songs: Sequence[Source]) -> list[Source]:
    """By their tags, if each has a place of its own there; otherwise as they are."""
    places = [_place(song) for song in songs]
    if not all(places) or len(set(places)) < len(places):
        return list(songs)
    return [song for _, song in sorted(zip(places, songs, strict=True), key=lambda pair: pair[0])]


def _place(song: Source) -> tuple[int, ...]:
    texts = {}
    if origin := song.origin:
        with suppress(Exception):  # Tags come in endless shapes.
            texts = texts_of(inventory(origin.path, origin.extension, origin.rate_hz))
    disc, track = (
        re.match(r"\s*(\d{1,9})", texts.get(name, [""])[0])
        for name in ("discnumber", "tracknumber")
    )
    return (int(disc[1]) if disc else 1, int(track[1])) if track else ()


def _go_together(first: Source, second: Source) -> bool:
    return first.layout == second.layout or max(first.channels, second.channels) <= 2


@dataclass(frozen=True)
class _Track:
    song: Source
    """Its `length_hint` is exact."""
    span: Span
    """In the album's spool."""


class Album:
    """`add` each song in its order, then `write` any number of remixes, and close it.

    The programme has the highest rate among `songs`. It is in surround if most of them are, and
    otherwise stereo if any of them is.
    """

    def __init__(self, name: str, songs: Sequence[Source], progress: Progress | None) -> None:
        songs = max(([song for song in songs if _go_together(song, one)] for one in songs), key=len)
        layout = max((song.layout for song in songs), key=len)
        rate_hz = max(song.rate_hz for song in songs)
        self._spool, self._progress = Spool(len(layout)), progress
        self._tracks: list[_Track] = []
        self._whole = Source(name, rate_hz, layout, self._blocks)
        self._session: Session | None = None

    def close(self) -> None:
        self._spool.close()
        if self._session:
            self._session.close()

    def add(self, song: Source) -> None:
        """Raises `InputError` if it is damaged or does not fit, and then leaves it out."""
        whole, start, length = self._whole, self._spool.length, 0
        if not _go_together(song, whole):
            raise InputError(song.name, "has other channels than its album: remix it by itself")

        def counted() -> Iterator[Samples]:
            nonlocal length
            stage = f"{Path(song.name).name}: reading"
            for block in tracked(song.blocks(), self._progress, stage, song.length_hint):
                length += len(block)
                yield np.broadcast_to(block, (len(block), whole.channels))

        for block in resample_blocks(counted(), song.rate_hz, whole.rate_hz):
            self._spool.append(block)
        self._tracks.append(
            _Track(replace(song, length_hint=length), Span(start, self._spool.length))
        )

    def _blocks(self) -> Iterator[Samples]:
        return (block for track in self._tracks for block in self._spool.blocks(*track.span))

    def write(
        self, order: Order, expected: Sequence[Order], destinations: Mapping[str, Destination]
    ) -> list[Remixed]:
        """All of the tracks, or none. `destinations` go by the songs' names."""
        self._session = session = self._session or Session(self._whole, self._progress, expected)
        places = [destinations[track.song.name] for track in self._tracks]
        change = order.recipe.song
        lengths = (track.span.stop - track.span.start for track in self._tracks)
        edges = [change.length(edge) for edge in accumulate(lengths, initial=0)]
        with ExitStack() as stack:
            sinks = []
            for track, place, (start, stop) in zip(
                self._tracks, places, pairwise(edges), strict=True
            ):
                file = stack.enter_context(atomic_path(place.path)), place.target(track.song, order)
                is_resampled = track.song.rate_hz != self._whole.rate_hz
                length = (
                    change.length(track.song.length_hint or 0) if is_resampled else stop - start
                )
                sinks.append(Sink(replace(track.song, length_hint=length), self._progress, file))
            plan = session.plan(order)
            self._spool.close()  # The session has its own copy by now.
            delivery = Delivery(plan, session.take, cutter := _Cutter(self._whole, sinks, edges))
            for sink, place in zip(sinks, places, strict=True):
                place.finish(sink)
        warnings = (*plan.warnings, *delivery.warnings)
        return [
            Remixed(
                place.path, meter.result(), delivery.limiter_db, warnings, plan.voice, plan.ride
            )
            for place, meter in zip(places, cutter.meters, strict=True)
        ]


class _Cutter(Sink):
    """Stores each stretch of a rendering in its own sink, and meters them as one."""

    def __init__(self, like: Source, sinks: Sequence[Sink], edges: Sequence[int]) -> None:
        super().__init__(like)
        self._sinks, self._edges = sinks, edges
        self.meters: list[LoudnessMeter] = []

    @property
    def target(self) -> Target | None:
        """That which leaves the least room for peaks."""
        targets = filter(None, (sink.target for sink in self._sinks))
        return max(targets, key=lambda each: (each.headroom_db, not each.keeps_overs))

    def store(self, blocks: Iterable[Samples], ceilings: Limiter | None = None) -> LoudnessMeter:
        cursor, self.meters = Cursor(blocks, self.like.channels), []
        for sink, (start, stop) in zip(self._sinks, pairwise(self._edges), strict=True):
            own = map(cursor.take, _sizes(stop - start))
            self.meters.append(sink.store(self._as_it_was(own, sink.like), ceilings))
        cursor.take(1)  # So that the rendering comes to its end.
        return LoudnessMeter.joined(self.meters)

    def _as_it_was(self, blocks: Iterable[Samples], song: Source) -> Iterator[Samples]:
        """At the song's own rate and channels."""
        if song.channels < self.like.channels:
            blocks = (to_mono(block)[:, None] for block in blocks)
        if song.rate_hz == self.like.rate_hz:
            return iter(blocks)
        cursor = Cursor(resample_blocks(blocks, self.like.rate_hz, song.rate_hz), song.channels)
        return _exactly(cursor, song.length_hint or 0)


def _sizes(length: int) -> Iterator[int]:
    return (min(BLOCK_SAMPLES, length - start) for start in range(0, length, BLOCK_SAMPLES))


def _exactly(cursor: Cursor, length: int) -> Iterator[Samples]:
    yield from (np.clip(pad_to(cursor.take(size), size), -1, 1) for size in _sizes(length))
    cursor.take(BLOCK_SAMPLES)  # Whatever rounding has left over.
