"""One song's way through a remix. Between passes its audio waits on disk."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from remixer.core.progress import Progress, tracked
from remixer.core.threads import alongside
from remixer.dsp.loudness import LoudnessMeter
from remixer.io.formats.targets import Target
from remixer.io.source import Source, decoded
from remixer.mixing.balance import Balance, Stems
from remixer.mixing.delivery import Delivery, Sink
from remixer.mixing.estimated_stems import EstimatedStems
from remixer.mixing.finishing import Finish
from remixer.mixing.options import Recipe
from remixer.mixing.own_stems import OwnStems
from remixer.mixing.passage import Passage
from remixer.mixing.voice_placing import VoiceMove, place_voice


@dataclass(frozen=True)
class Outcome:
    delivery: Delivery
    warnings: list[str]
    voice: VoiceMove | None
    passage: Passage
    is_copy: bool = False


def remix_song(
    recipe: Recipe,
    song: Source,
    tracks: dict[str, Source] | None,
    target: Target | None,
    sink: Sink,
    copy: Callable[[], object] | None = None,
) -> Outcome:
    """Read, separate, balance, master and write: to a file of the `target` format, or to memory.

    If nothing changes, `copy` is called in place of the sink: that is exact even for a lossy file.
    """
    with _read(song, recipe.progress) as (mix, own):
        passage = Passage.of(mix, recipe.from_s, recipe.to_s)
        with _stems(recipe, passage, tracks) as stems:
            balance, voice = _balance(recipe, stems)
            is_unchanged = balance.changes_nothing and isinstance(recipe.loudness, str)
            if is_unchanged and copy:
                copy()
                return Outcome(Delivery(own), balance.warnings, voice, passage, is_copy=True)
            finish = Finish(own, target, _with_progress(sink, mix, recipe.progress))
            if is_unchanged:
                delivery = finish.unchanged(mix, recipe.loudness)
            else:
                with _remixed(recipe, balance) as remixed:
                    delivery = finish.remixed(passage, remixed, recipe.loudness)
    return Outcome(delivery, balance.warnings + finish.warnings, voice, passage)


@contextmanager
def _read(song: Source, progress: Progress | None) -> Iterator[tuple[Source, LoudnessMeter]]:
    """The decoded song, and a meter that has heard it."""
    meter = LoudnessMeter(song.rate_hz, song.channels, layout=song.layout)
    metered = replace(song, blocks=lambda: alongside(song.blocks(), meter.add))
    with decoded(metered, progress) as mix:
        yield mix, meter


def _stems(
    recipe: Recipe, passage: Passage, tracks: dict[str, Source] | None
) -> AbstractContextManager[Stems]:
    if tracks is not None:
        return closing(OwnStems(passage, tracks, recipe.progress))
    if recipe.separated and passage.is_whole:
        return nullcontext(recipe.separated)
    names = recipe.faders.gains_db
    return closing(EstimatedStems(passage, recipe.separator, names, recipe.progress))


def _balance(recipe: Recipe, stems: Stems) -> tuple[Balance, VoiceMove | None]:
    if recipe.vocals_at_lu is None:
        return stems.balance(recipe.faders, recipe.compensate), None
    return place_voice(stems, recipe.faders, recipe.vocals_at_lu, recipe.compensate)


@contextmanager
def _remixed(recipe: Recipe, balance: Balance) -> Iterator[Source]:
    if recipe.stem_filters and balance.stems:
        with balance.filtered(recipe.stem_filters) as filtered:
            yield replace(balance.mix, blocks=filtered.blocks)
    else:
        yield replace(balance.mix, blocks=balance.blocks)


def _with_progress(sink: Sink, mix: Source, progress: Progress | None) -> Sink:
    stage = f"{Path(mix.name).name}: writing"
    return lambda blocks, *more: sink(tracked(blocks, progress, stage, mix.length_hint), *more)
