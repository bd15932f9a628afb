"""One song's way through a remix. Between passes its audio waits on disk."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from remixer.core.audio import gain_to_db, sample_peak
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.core.threads import alongside
from remixer.dsp.limiter import CEILING_DBTP, SAMPLE_CEILING_DBFS, Limiter
from remixer.dsp.loudness import LoudnessMeter
from remixer.io.formats.targets import FLOATS, Target
from remixer.io.source import Source, decoded
from remixer.mixing.balance import Balance, separated_balance
from remixer.mixing.delivery import Delivery, Sink, codec_headroom_db, deliver
from remixer.mixing.mastering import Master
from remixer.mixing.options import Recipe
from remixer.mixing.own_stems import own_balance

_AUDIBLE_MISS_LU = 0.3


def remix_song(
    recipe: Recipe,
    song: Source,
    tracks: dict[str, Source] | None,
    target: Target | None,
    sink: Sink,
) -> tuple[Delivery, list[str]]:
    """Read, separate, balance, master and write: to a file of the `target` format, or to memory.

    Returns:
        What was delivered, and warnings for the user.
    """
    with (
        _read(song, recipe.progress) as (mix, own),
        closing(_separated(recipe, mix, tracks)) as stems,
        _balanced(recipe, stems) as remixed,
    ):
        write = _with_progress(sink, mix, recipe.progress)
        if recipe.loudness == "off":
            return _as_it_is(remixed, target, write), stems.warnings
        return _mastered(recipe, own, remixed, target, write, stems.warnings), stems.warnings


@contextmanager
def _read(song: Source, progress: Progress | None) -> Iterator[tuple[Source, LoudnessMeter]]:
    """The decoded song, and a meter that has heard it."""
    meter = LoudnessMeter(song.rate_hz, song.channels, layout=song.layout)
    metered = replace(song, blocks=lambda: alongside(song.blocks(), meter.add))
    with decoded(metered, progress) as mix:
        yield mix, meter


def _separated(recipe: Recipe, mix: Source, tracks: dict[str, Source] | None) -> Balance:
    if tracks is not None:
        return own_balance(mix, recipe.faders, tracks, recipe.progress)
    moved_db, rest_db = recipe.faders.against_the_rest()
    if not (moved_db and recipe.separator):
        return Balance(mix, {"rest": rest_db})
    return separated_balance(
        mix, recipe.faders, recipe.separator, recipe.compensate, recipe.progress
    )


@contextmanager
def _balanced(recipe: Recipe, balance: Balance) -> Iterator[Source]:
    if recipe.stem_filters and balance.stems and not recipe.changes_nothing:
        with balance.filtered(recipe.stem_filters) as filtered:
            yield replace(balance.mix, blocks=filtered.blocks)
    else:
        yield replace(balance.mix, blocks=balance.blocks)


def _with_progress(sink: Sink, mix: Source, progress: Progress | None) -> Sink:
    stage = f"{Path(mix.name).name}: writing"
    return lambda blocks: sink(tracked(blocks, progress, stage, mix.length_hint))


def _as_it_is(remixed: Source, target: Target | None, sink: Sink) -> Delivery:
    if target is None or target.keeps_overs:
        return Delivery(sink(remixed.blocks()))
    peak = max(map(sample_peak, remixed.blocks()))
    if peak <= 1:
        meter = sink(remixed.blocks())
        _, peak = meter.peaks()  # A lossy codec may have raised it.
    if peak > 1:
        raise InputError(
            remixed.name,
            f"the remix would clip by {gain_to_db(peak):.1f} dB with loudness off: "
            "lower the gains, match the loudness, or write a float WAV (--float)",
        )
    return Delivery(meter)


def _mastered(
    recipe: Recipe,
    own: LoudnessMeter,
    remixed: Source,
    target: Target | None,
    sink: Sink,
    warnings: list[str],
) -> Delivery:
    true_db, sample_db = map(gain_to_db, own.peaks())
    keeps_overs = target is None or target.keeps_overs
    is_exact = keeps_overs or (target and not target.is_lossy and sample_db <= 0)
    if recipe.changes_nothing and is_exact:
        return Delivery(sink(remixed.blocks()))

    # Only a float song that was over full scale already may stay so.
    stays_over = (
        keeps_overs and sample_db > 0 and (not remixed.origin or remixed.origin.codec in FLOATS)
    )
    ceilings = Limiter(
        remixed.rate_hz,
        ceiling_dbtp=max(CEILING_DBTP, true_db),
        sample_ceiling_dbfs=sample_db if stays_over else SAMPLE_CEILING_DBFS,
    )
    lufs = own.result().integrated_lufs if isinstance(recipe.loudness, str) else recipe.loudness
    master = Master(remixed.blocks, remixed.rate_hz, remixed.channels, layout=remixed.layout)
    delivery = deliver(master, sink, lufs, ceilings, codec_headroom_db(target) if target else 0)

    result = delivery.meter.result()
    if lufs is None:
        warnings.append(f"loudness not matched: the song is {own.result().reason}")
    elif result.integrated_lufs is None:
        warnings.append(f"loudness not matched: the remix is {result.reason}")
    elif abs(result.integrated_lufs - lufs) > _AUDIBLE_MISS_LU:
        warnings.append(f"{lufs:.1f} LUFS cannot be reached without clipping")
    return delivery
