"""One song's way through a remix: read, separate, analyse, render, master and write."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from remixer.core.errors import UsageError
from remixer.core.progress import Progress
from remixer.dsp.loudness import Loudness
from remixer.io.atomic import atomic_path
from remixer.io.formats.targets import (
    Target,
    changed,
    choose_target,
    default_extension,
    same_container,
    with_added_track,
)
from remixer.io.guard import guarded, protect
from remixer.io.result_names import in_words
from remixer.io.sidecars import bring_sidecars
from remixer.io.source import Source
from remixer.io.stem_folders import open_stems_of
from remixer.io.wide_samples import WIDE_TYPES, restore_outside
from remixer.io.writer import complete
from remixer.mixing.analysis import analyse, needed_span, needed_stems
from remixer.mixing.delivery import Delivery, Sink, over_full_scale
from remixer.mixing.options import Order
from remixer.mixing.own_stems import OwnStems
from remixer.mixing.recipe import Recipe, named_stems
from remixer.mixing.render import Plan, VoiceMove
from remixer.mixing.riding import VoiceRide
from remixer.mixing.stems import EstimatedStems, Span, Stems, Take


@dataclass(frozen=True)
class Remixed:
    """A remix that was written."""

    path: Path
    loudness: Loudness
    """Of the file as it decodes."""
    limiter_db: float
    """The limiter's deepest gain reduction; 0 if it had nothing to do."""
    warnings: tuple[str, ...] = ()
    voice: VoiceMove | None = None
    """What `vocals_at_lu` did to this song, if it found a voice."""
    ride: VoiceRide | None = None
    """The same for `vocals_above_lu`."""


@dataclass(frozen=True)
class Destination:
    """Where a remix goes. `extension` is the format, if the path names none."""

    path: Path
    subtype: str | None = None
    extension: str | None = None
    adds_track: bool = False

    def target(self, song: Source, order: Order) -> Target:
        origin, path, recipe = song.origin, self.path, order.recipe
        protect(*[origin.path] if origin else [])
        extension = path.suffix or self.extension or default_extension(song.name, origin)
        target = choose_target(
            path,
            song.rate_hz,
            song.layout,
            extension=extension,
            origin=origin,
            subtype=self.subtype,
        )
        if not self.adds_track:
            return changed(target, recipe.song)
        if recipe.song.tempo != 1:
            raise UsageError("an added track must keep time with the original: leave out --tempo")
        # The file's tags stay those of the original.
        return with_added_track(target, path, f"Remix: {in_words(recipe.label)}")

    def finish(self, sink: Sink) -> None:
        """Give a stored remix all else that its song has, within the file and beside it."""
        assert sink.file and sink.given
        temporary, target = sink.file
        complete(temporary, target, sink.given, self.path, sink.decoded)
        if target.origin:
            bring_sidecars(target.origin.path, self.path, target.change.tempo)


class Session:
    """Keeps a song and its stems on disk, for any number of remixes, until it is closed.

    The orders that are `expected` share one run of their separator.
    """

    def __init__(
        self, song: Source, progress: Progress | None, expected: Sequence[Order] = ()
    ) -> None:
        self._song, self._progress, self._expected = song, progress, expected
        self._stems: dict[tuple[int, Span], Stems] = {}

    @cached_property
    def take(self) -> Take:
        return Take(self._song, self._progress)

    def close(self) -> None:
        for held in (*self._stems.values(), *filter(None, [vars(self).get("take")])):
            held.close()

    def stems(self, order: Order) -> Stems:
        """Those of the whole song are kept, and those of the latest passage."""
        take, recipes = self.take, self._recipes_beside(order)
        is_own = order.stems is not None
        key = id(order.separator), take.whole if is_own else needed_span(recipes, take)
        if (stems := self._stems.get(key)) is None:
            self._stems = {at: kept for at, kept in self._stems.items() if at[1] == take.whole}
            if order.stems is not None:
                stems = OwnStems(take, open_stems_of(take.source, order.stems), order.progress)
            else:
                names = [name for recipe in recipes for name, *_ in named_stems(recipe)]
                stems = EstimatedStems(take, key[1], order.separator, names, order.progress)
            self._stems[key] = stems
        return stems

    def plan(self, order: Order) -> Plan:
        if isinstance(stems := self.stems(order), EstimatedStems):
            recipes = self._recipes_beside(order)
            stems.fetch([name for each in recipes for name in needed_stems(each, self.take, stems)])
        return analyse(order.recipe, self.take, stems, order.stem_filters)

    def _recipes_beside(self, order: Order) -> list[Recipe]:
        return [o.recipe for o in (order, *self._expected) if o.separator is order.separator]

    @guarded()
    def write(self, order: Order, place: Destination) -> Remixed:
        """Remix into a file, whole or not at all."""
        song, origin, path = self._song, self._song.origin, place.path
        target = place.target(song, order)
        with atomic_path(path) as temporary:
            plan = self.plan(order)
            if origin and plan.changes_nothing and _is_stored_as(song, target):
                shutil.copyfile(origin.path, temporary)  # That is exact even for a lossy file.
                origin.refuse_changed()
                bring_sidecars(origin.path, path, 1.0)
                warnings = (*plan.warnings, *over_full_scale(self.take.meter))
                return Remixed(path, self.take.meter.result(), 0.0, warnings, plan.voice, plan.ride)
            sink = Sink(self.take.source, order.progress, (temporary, target))
            delivery = Delivery(plan, self.take, sink)
            warnings = (*plan.warnings, *delivery.warnings, *_keep_wide(plan, target, temporary))
            place.finish(sink)
        loudness = delivery.meter.result()
        return Remixed(path, loudness, delivery.limiter_db, warnings, plan.voice, plan.ride)


def _keep_wide(plan: Plan, target: Target, written: Path) -> list[str]:
    """Give back, outside what has changed, the bits that float32 has no room for."""
    origin, spans = target.origin, plan.changed_spans
    if not (origin and origin.codec in WIDE_TYPES and spans and plan.keeps_the_rest):
        return []
    is_kept = target.is_lossy or restore_outside(origin.path, written, spans)
    return [] if is_kept else ["outside the passage, samples are rounded to 24 bits or fewer"]


def _is_stored_as(song: Source, target: Target) -> bool:
    origin = song.origin
    return (
        origin is not None
        and origin.sound_header
        and origin.codec == target.codec
        and same_container(target.extension, origin.extension)
        and origin.has_video == target.keeps_video
        and target.added_title is None
    )
