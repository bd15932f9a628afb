"""A mix's tone by octave, beside that of released songs."""

from dataclasses import dataclass

import numpy as np

from assess.scoring.measurements import Measurements
from assess.scoring.real_mixes import Standing, real_mixes
from assess.scoring.spectrum import OCTAVES_HZ, tone_difference_db


@dataclass(frozen=True)
class ToneBand:
    """One octave.

    Attributes:
        level_db: Its share of the mix's power.
        difference_db: How much more of it the mix has than a typical released song.
        standing: Where that difference stands among real mixes.
    """

    low_hz: int
    high_hz: int
    level_db: float
    difference_db: float
    standing: Standing


def tone_bands(score: Measurements) -> list[ToneBand]:
    """Give the octaves from 50 Hz to 12.8 kHz; none for a silent mix."""
    if score.spectrum is None or score.loudness.integrated_lufs is None:
        return []
    model, levels_db = real_mixes().tone, score.spectrum.octaves_db()
    differences_db = tone_difference_db(levels_db, np.array(model.typical_db)).tolist()
    rows = zip(OCTAVES_HZ, levels_db.tolist(), differences_db, model.differences, strict=True)
    return [ToneBand(*hz, level, more, usual.place(more)) for hz, level, more, usual in rows]
