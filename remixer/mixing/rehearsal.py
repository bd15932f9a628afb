"""Any recipe, heard anywhere in a song: as a draft at once, and then exactly as it is saved."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import cross_fade, pad_to
from remixer.core.progress import Progress
from remixer.dsp.limiter import Limiter
from remixer.dsp.loudness import STEP_S, LoudnessMeter
from remixer.dsp.steps import Steps
from remixer.io.source import Source
from remixer.mixing.analysis import analyse, needed_stems
from remixer.mixing.audition import Audition, leaf_gains
from remixer.mixing.delivery import Delivery, SpooledSink
from remixer.mixing.excerpts import EDGE_S, for_excerpt
from remixer.mixing.mastering import ceilings_of
from remixer.mixing.options import Order
from remixer.mixing.recipe import Recipe
from remixer.mixing.render import Plan
from remixer.mixing.stems import EstimatedStems, Span, Take
from remixer.separators import Separator
from remixer.separators.protocol import Traits
from remixer.separators.stem_tree import StemTree

_CELL_S, _SEAM_S = 4.0, 0.1
_CELLS_KEPT, _DRAFTS_KEPT = 6, 3


@dataclass(frozen=True, eq=False)
class Exact:
    """A recipe's remix of the whole song.

    Attributes:
        gains: About what each of the finest stems is multiplied by in it, outside any passage.
        lift_db: How far the voice rides, in each step of 100 ms of the song.
    """

    recipe: Recipe
    remix: SpooledSink
    gains: dict[str, float]
    lufs: float | None
    warnings: tuple[str, ...]
    lift_db: Steps


class _Cell(NamedTuple):
    """A few seconds of the song with their stems, and a little on either side."""

    start: int
    take: Take
    stems: EstimatedStems


class Rehearsal(Audition):
    """Readings are shaped (samples, sounds, channels): the finest stems, and then the remix.

    Their places count the remix's samples. At another tempo the stems do not fit, and are silent.
    """

    def __init__(self, song: Source, separator: Separator, progress: Progress | None) -> None:
        super().__init__(song, separator=separator, progress=progress)
        self._drafting, self._rendering = threading.Lock(), threading.Lock()
        self._cell = lru_cache(_CELLS_KEPT)(self._new_cell)
        self._drafts: dict[tuple[str, int], tuple[int, Samples]] = {}

    @property
    def tree(self) -> StemTree | None:
        """None while no draft can be had: a slow separator has to do the whole song first."""
        is_ready = self._is_separated or Traits.of(self._separator).is_quick
        return self._stems.tree if is_ready else None

    @property
    def ceilings(self) -> Limiter:
        return ceilings_of(self._take.meter, self.mix.rate_hz)

    def draft(self, recipe: Recipe, start: int, stop: int) -> Samples:
        """Each cell of a few seconds is remixed as if it were the song, and fades into the next."""
        cell, seam = (
            recipe.song.length(round(time_s * self.mix.rate_hz)) for time_s in (_CELL_S, _SEAM_S)
        )
        parts = []
        for number in range(start // cell, (stop - 1) // cell + 1):
            edge = number * cell
            first, end = max(start, edge), min(stop, edge + cell)
            own = self._drafted(recipe, number, Span(edge, max(end, edge + seam)))
            if number and first < edge + seam:
                cross_fade(self._drafted(recipe, number - 1, Span(edge, edge + seam)), own)
            parts.append(own[first - edge : end - edge])
        return np.concatenate(parts).reshape(stop - start, -1, self.mix.channels)

    def exact(self, recipe: Recipe, progress: Progress) -> Exact:
        """It waits for the whole song's stems. `progress` may raise, to end the work."""
        self.separate()
        with self._rendering:
            progress("", 0)
            with self._lock:
                plan = self._session.plan(
                    Order(recipe, None, self._separator, None, self._progress)
                )
            progress("", 0)
            delivery = Delivery(plan, self._take, sink := SpooledSink(self.mix, progress))
        tree, gain = self._stems.tree, db_to_gain(delivery.gain_db)
        gains = leaf_gains(plan.whole, tree) if plan.whole.gains_db else {}
        return Exact(
            recipe,
            sink,
            {name: gain * gains.get(name, 1) for name in tree.leaves},
            delivery.meter.result().integrated_lufs,
            (*plan.warnings, *delivery.warnings),
            self._lift_db(plan),
        )

    def reading(self, exact: Exact, start: int, stop: int) -> Samples:
        sounds = _side_by_side(self._stems, exact.recipe, exact.remix.read(start, stop), start)
        return sounds.reshape(stop - start, -1, self.mix.channels)

    def louder_db(self, exact: Exact, heard: tuple[float, float] | None) -> float:
        """How much louder than the song a remix is, between two of the song's times."""
        before, after = self._take.meter.result().integrated_lufs, exact.lufs
        if heard:
            span = self._take.span(*heard)
            before = self._lufs(self._take.part(span).blocks())
            after = self._lufs(exact.remix.blocks_of(*map(exact.recipe.song.length, span)))
        return 0.0 if before is None or after is None else after - before

    def _lufs(self, blocks: Iterator[Samples]) -> float | None:
        mix = self.mix
        meter = LoudnessMeter(mix.rate_hz, mix.channels, layout=mix.layout, true_peak=False)
        for block in blocks:
            meter.add(block)
        return meter.result().integrated_lufs

    def _lift_db(self, plan: Plan) -> Steps:
        step = STEP_S * self.mix.rate_hz
        places = np.arange(step / 2, self._take.whole.stop, step)
        lift_db = np.zeros(len(places))
        for section in (plan.whole, *plan.passages):
            inside = (places >= section.span.start) & (places < section.span.stop)
            lift_db[inside] = section.ride.lift_at(places[inside]) if section.ride else 0
        return lift_db

    def _drafted(self, recipe: Recipe, number: int, span: Span) -> Samples:
        with self._drafting:
            key = str(recipe), number
            if key not in self._drafts:
                made = key, self._new_draft(recipe, number)
                self._drafts = dict([*self._drafts.items(), made][-_DRAFTS_KEPT:])
            first, sounds = self._drafts[key]
        return pad_to(sounds[span.start - first : span.stop - first], span.stop - span.start).copy()

    def _new_draft(self, recipe: Recipe, number: int) -> tuple[int, Samples]:
        start, take, stems = self._cell(number)
        remix = take.spool.read(*take.whole)
        if recipe != Recipe():
            own = for_excerpt(recipe, start / self.mix.rate_hz, take, self._take)
            stems.fetch(list(needed_stems(own, take, stems)))
            Delivery(analyse(own, take, stems), take, sink := SpooledSink(take.source))
            remix = sink.read(0, recipe.song.length(len(remix)))
        cell = round(_CELL_S * self.mix.rate_hz)
        first = number * recipe.song.length(cell) - recipe.song.length(number * cell - start)
        return first, _side_by_side(stems, recipe, remix, 0)

    def _new_cell(self, number: int) -> _Cell:
        cell, edge, seam = (round(s * self.mix.rate_hz) for s in (_CELL_S, EDGE_S, _SEAM_S))
        length = self._take.whole.stop
        start = min(max(number * cell - edge, 0), length - 1)
        span = Span(start, min((number + 1) * cell + seam + edge, length))
        take = Take(replace(self.mix, blocks=partial(self._take.spool.blocks, *span)), None)
        if self._is_separated:
            return _Cell(start, take, self._stems.excerpt(take, start))
        stems = EstimatedStems(take, take.whole, self._separator)
        stems.fetch(stems.tree.leaves)
        return _Cell(start, take, stems)


def _side_by_side(stems: EstimatedStems, recipe: Recipe, remix: Samples, start: int) -> Samples:
    fits, stop = recipe.song.tempo == 1, start + len(remix)
    parts = [stems.read(name, start, stop) if fits else 0 * remix for name in stems.tree.leaves]
    return np.hstack([*parts, remix])
