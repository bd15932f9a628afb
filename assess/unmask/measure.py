"""The true measures of a stream of tracks, by the meters that `remix score` uses."""

from typing import NamedTuple

import numpy as np

from assess.hearing.audibility import AudibilityMeter
from assess.hearing.constants import RATE_HZ
from assess.hearing.levels import LevelMeter
from assess.hearing.masking import MaskingMeter, masking_objective
from assess.scoring.feeding import feed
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
    progress: Progress | None = None,
) -> Figures:
    """Measure tracks with their mix at −23 LUFS. What is switched off comes back as NaN."""
    count = len(tracks.names)
    figures = Figures.undefined(count)
    level = LevelMeter()
    for block in tracks.mono_blocks(RATE_HZ):
        level.push(block.sum(axis=1))
    if (gain := level.finish()) is None:
        return figures
    maskings, audibilities = (
        MaskingMeter(count),
        AudibilityMeter(count, playback_db_spl=playback_db_spl),
    )
    meters = [meter for meter, wanted in ((maskings, masking), (audibilities, mur)) if wanted]
    feed(meters, (gain * b.T for b in tracks.watched(progress, "Measuring").mono_blocks(RATE_HZ)))
    if masking:
        figures.masking[:] = maskings.finish()
    if mur:
        figures.mur_percent[:] = [h.mur_percent if h else np.nan for h in audibilities.finish()]
    if tone:
        figures.octaves_db[:] = octave_levels_db(tracks.mix(), tracks.mix_lufs)
    return figures
