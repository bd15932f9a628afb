"""From processed tracks to a mix that is as loud as before, and does not clip."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from assess.unmask.inputs import Input
from assess.unmask.tracks import Tracks
from remixer.audio import Samples, gain_to_db
from remixer.blocks import Cursor, Spool
from remixer.limiter import CEILING_DBTP, Limiter
from remixer.loudness import LoudnessMeter
from remixer.mastering import Master
from remixer.source import Source


class Mixdown(NamedTuple):
    """The mix, and what it took to finish it."""

    mix: Source
    lufs: float | None
    gain_db: float
    reduction_db: float


def mix_down(given: Input, processed: Tracks) -> Mixdown:
    """Sum the tracks at the input's loudness, under −1 dBTP or the input's own higher peak."""
    original = given.song or given.tracks.mix()
    rate_hz, channels, layout = original.rate_hz, original.channels, original.layout
    meter = LoudnessMeter(rate_hz, channels, layout=layout)
    for block in original.blocks():
        meter.add(block)
    true_peak, sample_peak = meter.peaks()

    summed, is_changed = Spool(channels), False
    for block, change in _changes(given, processed):
        summed.append(block)
        is_changed = is_changed or bool(change.any())
    if not is_changed and sample_peak <= 1:
        return Mixdown(
            replace(original, blocks=summed.blocks), meter.result().integrated_lufs, 0, 0
        )

    master = Master(summed.blocks, rate_hz, channels, layout=layout)
    ceilings = Limiter(rate_hz, ceiling_dbtp=max(CEILING_DBTP, gain_to_db(true_peak)))
    limiter = master.limiter_for(meter.result().integrated_lufs, ceilings)
    finished, meter = (
        Spool(channels),
        LoudnessMeter(rate_hz, channels, layout=layout, true_peak=False),
    )
    for block in master.render(limiter):
        finished.append(block)
        meter.add(block)
    mix = replace(original, blocks=finished.blocks)
    return Mixdown(mix, meter.result().integrated_lufs, limiter.gain_db, master.reduction_db)


def _changes(given: Input, processed: Tracks) -> Iterator[tuple[Samples, Samples]]:
    """Give blocks of the new mix and of how it differs. A song has only that added to it."""
    song = given.song and Cursor(given.song.blocks(), given.song.channels)
    for old, new in zip(given.tracks.mix().blocks(), processed.mix().blocks(), strict=True):
        change = new - old
        yield (song.take(len(change)) + change if song else new), change
