"""The true measures of a stream of tracks, by the meters that `remix score` uses."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from assess.hearing.audibility import AudibilityMeter
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.levels import LevelMeter, ear_blocks, ears_gain
from assess.hearing.masking import MaskingMeter, masking_objective
from assess.scoring.feeding import Meter, feed
from assess.unmask.tone import TONE_SHAPE, octave_levels_db
from assess.unmask.tracks import Tracks
from remixer.core.progress import Progress
from remixer.dsp.equaliser import Doubles


class Figures(NamedTuple):
    """A mix as the search sees it. NaN stands for a silent track, or what was not measured.

    Attributes:
        masking: Each track's `M_n`.
        mur_percent: Each track's masked-to-unmasked ratio.
        octaves_db: The mix's level in each octave, as `octave_levels_db` gives it.
    """

    masking: Doubles
    mur_percent: Doubles
    octaves_db: Doubles

    @classmethod
    def undefined(cls, track_count: int) -> "Figures":
        return cls(*(np.full(shape, np.nan) for shape in (track_count, track_count, TONE_SHAPE)))

    @property
    def objective(self) -> float:
        """Ronan et al.'s objective; 0 where no track has a figure."""
        return masking_objective(self.masking[np.isfinite(self.masking)].tolist()) or 0.0


def measure(
    tracks: Tracks,
    playback_db_spl: float,
    *,
    masking: bool = True,
    mur: bool = True,
    tone: bool = True,
    in_mono: bool = False,
    progress: Progress | None = None,
) -> Figures:
    """Measure tracks with their mix at −23 LUFS. What is switched off comes back as NaN.

    Masking is measured in mono, as its paper defines it. MUR has two ears, unless `in_mono`.
    """
    count = len(tracks.names)
    figures = Figures.undefined(count)
    maskings = MaskingMeter(count)
    audibilities = AudibilityMeter(count, playback_db_spl=playback_db_spl)
    in_mono = in_mono or len(tracks.layout) == 1
    watched = tracks.watched(progress, "Measuring")
    wanted = ((maskings, masking), (audibilities, mur and in_mono))
    meters = [meter for meter, is_wanted in wanted if is_wanted]
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as aside:
        feeding = aside.submit(_feed_in_mono, meters, tracks) if mur and not in_mono else None
        if feeding:
            feed([audibilities], heard_blocks(watched))
        is_heard = feeding.result() if feeding else _feed_in_mono(meters, watched)
    if masking and is_heard:
        figures.masking[:] = maskings.finish()
    if mur:
        figures.mur_percent[:] = [h.mur_percent if h else np.nan for h in audibilities.finish()]
    if tone and tracks.mix_lufs is not None:
        figures.octaves_db[:] = octave_levels_db(tracks.mix(), tracks.mix_lufs)
    return figures


def heard_blocks(tracks: Tracks) -> Iterator[Floats]:
    """Give (tracks, ears, samples) with the mix at −23 LUFS; nothing if the mix is silent.

    A mono mix has one ear, which stands for both.
    """
    summed = ([block] for block in tracks.mix().blocks())
    if gain := ears_gain(ear_blocks(summed, tracks.rate_hz, tracks.layout)):
        blocks = (each.values() for each in tracks.blocks())
        for block in ear_blocks(blocks, tracks.rate_hz, tracks.layout):
            yield gain * block[:, : len(tracks.layout)]


def _feed_in_mono(meters: Sequence[Meter], tracks: Tracks) -> bool:
    """Feed the tracks in mono to some meters, and say whether there was anything to hear."""
    if not meters:
        return False
    level = LevelMeter()
    for block in tracks.mono_blocks(RATE_HZ):
        level.push(block.sum(axis=1))
    if gain := level.finish():
        feed(meters, (gain * block.T for block in tracks.mono_blocks(RATE_HZ)))
    return bool(gain)
