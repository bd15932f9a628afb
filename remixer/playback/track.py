"""A song that is being played, with a remix kept ready for wherever the listener is.

The remix that is heard is the file's own: the whole song's, made in the background. Until that is
there, an excerpt is remixed by itself. Until either has caught up with a fader, the move is made
by adding some of the stem.
"""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import Cursor, split
from remixer.core.key_tempo import KeyTempo
from remixer.io.reader import open_audio
from remixer.mixing.analysis import analyse, needed_stems
from remixer.mixing.audition import leaf_gains
from remixer.mixing.delivery import Delivery, SpooledSink, over_full_scale
from remixer.mixing.excerpts import EDGE_S, for_excerpt
from remixer.mixing.recipe import Recipe
from remixer.mixing.stems import EstimatedStems, Span, Take
from remixer.playback.faders import Faders
from remixer.separators import Separator
from remixer.separators.protocol import Traits

logger = logging.getLogger(__name__)

# While the listener waits, and otherwise. The second is two chunks of the built-in separator's.
_URGENT_EXCERPT_S, _EXCERPT_S = 5.5, 18.7
_AHEAD_S, _CHECKED_S = 6.0, 0.25
_EXCERPTS_KEPT = 4
_SETTLING_S = 0.3  # Keys often come in a row.
_CLOSING_S = 3.0


class _Unwanted(Exception):
    """The work in hand is no longer needed."""


@dataclass(frozen=True, eq=False)
class Rendition:
    """A remix of part of a song, or of all of it.

    Attributes:
        span: What may be played of it, by the song's samples. It starts at `offset`.
        gains: What each of the finest stems is multiplied by in it, and `gain` the sum.
        movable: The stems of which more can be added. No passage may confine their faders.
    """

    faders: Faders
    span: Span
    offset: int
    take: Take
    stems: EstimatedStems
    remix: SpooledSink
    gains: dict[str, float]
    gain: float
    movable: frozenset[str]

    def _moved(self, faders: Faders) -> set[str]:
        return {name for name, place in faders.places.items() if place != self.faders.places[name]}

    def can_follow(self, faders: Faders) -> bool:
        return self._moved(faders) <= self.movable

    def read(self, start: int, stop: int, faders: Faders | None) -> Samples:
        """With its faders as near these as they can go; with none, the song itself."""
        start, stop = start - self.offset, stop - self.offset
        if faders is None:
            return self.take.spool.read(start, stop)
        block = self.remix.read(start, stop)
        for name in self._moved(faders) & self.movable:
            was_db, now_db = self.faders.places[name], faders.places[name]
            now = db_to_gain(now_db)
            now *= self.gains[name] / db_to_gain(was_db) if math.isfinite(was_db) else 1
            more = np.float32(self.gain * (now - self.gains[name]))
            block += more * self.stems.read(name, start, stop)
        return block


class Track:
    """Set `position` and `faders`, and take the `best` that there is. It never makes one wait.

    Attributes:
        length: In samples, once the end has been seen.
        error: What has stopped it.
        work: The stage of the work on the whole song, and how much of it is done.

    Raises:
        InputError: The song cannot be opened.
    """

    def __init__(self, path: Path, separator: Separator, faders: Faders) -> None:
        self.path, self.song, self._separator = path, open_audio(path), separator
        self.position, self.faders = 0, faders
        self.length: int | None = None
        self.error: Exception | None = None
        self.work = "reading", 0.0
        self._whole: Rendition | None = None
        self._excerpts: list[Rendition] = []
        self._take: Take | None = None
        self._closing, self._has_begun = threading.Event(), threading.Event()
        # A slow separator would stutter from excerpt to excerpt, and do all its work twice.
        is_quick = Traits.of(separator).is_quick
        jobs = [self._keep_whole, *[self._keep_excerpts] * is_quick]
        if not is_quick:
            self._has_begun.set()
        self._threads = [threading.Thread(target=self._run, args=(j,), daemon=True) for j in jobs]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Stop its work. Its disk space is given back when nothing plays it any more."""
        self._closing.set()
        self._has_begun.set()

    def join(self) -> None:
        for thread in self._threads:
            thread.join(_CLOSING_S)

    @property
    def is_at_work(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    @property
    def is_exact(self) -> bool:
        """Whether what is heard is what a file would hold."""
        return self._whole is not None and self._whole.faders.places == self.faders.places

    def best(self, start: int, stop: int) -> Rendition | None:
        """For some samples, or as many of them as the song has."""
        stop, faders = min(stop, self.length or stop), self.faders
        ready = filter(None, (self._whole, *self._excerpts))
        holding = [each for each in ready if each.span.start <= start and stop <= each.span.stop]
        return max(holding, key=lambda each: each.can_follow(faders), default=None)

    def _run(self, job: Callable[[], None]) -> None:
        try:
            job()
        except _Unwanted:
            pass
        except Exception as error:
            self.error = error
            self.close()

    def _go_on(self, stage: str = "", fraction: float = 0.0) -> None:
        if self._closing.is_set():
            raise _Unwanted

    def _report(self, stage: str, fraction: float) -> None:
        self.work = stage.rpartition(": ")[2], fraction
        self._go_on()

    def _keep_whole(self) -> None:
        self._has_begun.wait()  # The first excerpts have the computer to themselves.
        self._take = take = Take(self.song, self._report)
        self.length = take.whole.stop
        stems = self._stems_of(take, self._report)
        while not self._closing.is_set():
            faders = self.faders
            if self._whole and (self._closing.wait(_SETTLING_S) or self.is_exact):
                continue
            if faders is self.faders or not self._whole:
                self._whole, warnings = self._rendition(faders, faders.recipe, take, stems, 0)
                for warning in warnings:
                    logger.warning("%s: %s", self.song.name, warning)

    def _keep_excerpts(self) -> None:
        while not self._closing.is_set():
            lacking = self._first_lacking(position := self.position)
            if lacking is None:
                self._has_begun.set()
                self._closing.wait(0.02)
                continue
            length_s = _URGENT_EXCERPT_S if lacking == position else _EXCERPT_S
            if excerpt := self._excerpt(lacking, length_s):
                self._excerpts = [excerpt, *self._excerpts][:_EXCERPTS_KEPT]

    def _first_lacking(self, position: int) -> int | None:
        """The first place in the next few seconds for which there is nothing right to play."""
        step = round(_CHECKED_S * self.song.rate_hz)
        stop = position + round(_AHEAD_S * self.song.rate_hz)
        for start in range(position, min(stop, self.length or stop), step):
            best = self.best(start, start + 2 * step)
            if best is None or not best.can_follow(self.faders):
                return start
        return None

    def _excerpt(self, position: int, length_s: float) -> Rendition | None:
        rate_hz, faders = self.song.rate_hz, self.faders
        edge, length = round(EDGE_S * rate_hz), round(length_s * rate_hz)
        start = max(position - 2 * edge, 0)
        samples = self._read(start, length)
        if is_last := len(samples) < length:
            self.length = self.length or start + len(samples)
        if not len(samples):
            return None
        take = Take(replace(self.song, blocks=partial(split, samples)), None)
        recipe = for_excerpt(faders.recipe, start / rate_hz, take, self._take)
        rendition, _ = self._rendition(
            faders, recipe, take, self._stems_of(take, self._go_on), start
        )
        stop = start + len(samples) - edge * (not is_last)
        return replace(rendition, span=Span(start + edge * bool(start), stop))

    def _read(self, start: int, count: int) -> Samples:
        if self._take:
            end = self._take.whole.stop
            return self._take.spool.read(min(start, end), min(start + count, end))
        cursor, second = Cursor(self.song.blocks(), self.song.channels), self.song.rate_hz
        for done in range(0, start, second):
            self._go_on()
            if (wanted := min(second, start - done)) > (got := len(cursor.take(wanted))):
                self.length = done + got
                break
        return cursor.take(count)

    def _stems_of(self, take: Take, progress: Callable[[str, float], None]) -> EstimatedStems:
        return EstimatedStems(take, take.whole, self._separator, self.faders.names, progress)

    def _rendition(
        self, faders: Faders, recipe: Recipe, take: Take, stems: EstimatedStems, offset: int
    ) -> tuple[Rendition, list[str]]:
        recipe = replace(recipe, song=KeyTempo())  # The player does that.
        stems.fetch(list(needed_stems(recipe, take, stems)))
        plan, sink = analyse(recipe, take, stems), SpooledSink(take.source, self._go_on)
        delivery = Delivery(plan, take, sink)
        gains = dict.fromkeys(stems.tree.leaves, 1.0)
        gains |= leaf_gains(plan.whole, stems.tree) if plan.whole.gains_db else {}
        span, gain = Span(offset, offset + take.whole.stop), db_to_gain(delivery.gain_db)
        is_confined = faders.given.passages or faders.recipe.passages
        movable = frozenset(() if is_confined else filter(stems.holds, faders.names))
        rendition = Rendition(faders, span, offset, take, stems, sink, gains, gain, movable)
        limited = over_full_scale(delivery.meter)  # The player has a limiter.
        return rendition, [w for w in (*plan.warnings, *delivery.warnings) if w not in limited]
