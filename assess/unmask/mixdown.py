"""From processed tracks to a mix that is as loud as before, and does not clip."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assess.unmask.inputs import Input
from assess.unmask.tone import octave_levels_db
from assess.unmask.tracks import Tracks
from remixer.core.audio import Samples, sample_peak
from remixer.core.blocks import Cursor, Spool
from remixer.dsp.equaliser import Doubles
from remixer.io.metering import integrated_lufs, meter_of
from remixer.io.source import Source
from remixer.mixing.mastering import Master, ceilings_of


class Mixdown(NamedTuple):
    """The mix, and what it took to finish it."""

    mix: Source
    lufs: float | None
    gain_db: float
    reduction_db: float


def mix_down(given: Input, processed: Tracks) -> Mixdown:
    """Sum the tracks at the input's loudness, under −1 dBTP or the input's own higher peak."""
    original = given.song or given.tracks.mix()
    meter = meter_of(original)
    summed, is_changed = Spool(original.channels), False
    for block, change in _changes(given, processed):
        summed.append(block)
        is_changed = is_changed or bool(change.any())
    mix, lufs = replace(original, blocks=summed.blocks), meter.result().integrated_lufs
    if not is_changed and meter.peaks()[1] <= 1:
        return Mixdown(mix, lufs, 0, 0)
    master = Master(mix)
    limiter = master.limiter_for(lufs, ceilings_of(meter, mix.rate_hz))
    mix = replace(mix, blocks=Spool.of(master.render(limiter), mix.channels).blocks)
    return Mixdown(mix, integrated_lufs(mix), limiter.gain_db, master.reduction_db)


def limiter_loss_db(tracks: Tracks) -> Doubles | float:
    """Give what keeping the plain sum under full scale takes off each of its octaves."""
    if all(sample_peak(block) <= 1 for block in tracks.mix().blocks()):
        return 0.0
    limited = mix_down(Input("mix", tracks, []), tracks)
    plain_db = octave_levels_db(tracks.mix(), tracks.mix_lufs)
    return np.nan_to_num(plain_db - octave_levels_db(limited.mix, limited.lufs))


def _changes(given: Input, processed: Tracks) -> Iterator[tuple[Samples, Samples]]:
    """Give blocks of the new mix and of how it differs. A song has only that added to it."""
    song = given.song and Cursor(given.song.blocks(), given.song.channels)
    for old, new in zip(given.tracks.mix().blocks(), processed.mix().blocks(), strict=True):
        change = new - old
        yield (song.take(len(change)) + change if song else new), change
