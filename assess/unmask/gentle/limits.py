"""What `gentle` promises of the rendered audio, and the checks of it."""

import numpy as np
from numpy.typing import NDArray

from assess.unmask.gentle.model import Outcome
from remixer.dsp.equaliser import Doubles

MOST_BELLS = 3
DEEPEST_CUT_DB = 4.5
HIGHEST_BOOST_DB = 3.0
WIDEST_SPAN_DB = 6.0
MOST_MAKE_UP_DB = 2.5
MOST_MUR_LOSS = 0.1
TONE_LIMIT_DB = 1.0
MIX_DRIFT_LU = 0.5

# Boosts here are what makes a mix muddy.
MUD_HZ, MUD_BOOST_DB = (250, 500), 1.5
# The low end is boosted only on a bass instrument: one with half its power under `BASS_HZ`.
LOW_END_HZ, BASS_HZ = (0, 125), 160
# The lead vocal is cut only in its lows and boosted only in its presence, so it is never dulled.
LEAD_VOCAL_CUTS_HZ, LEAD_VOCAL_BOOSTS_HZ, LEAD_VOCAL_BELL_DB = (100, 800), (1600, 10000), 2.5

# A bell's third of an octave must be this near the track's strongest third.
BOOST_WITHIN_DB = 18.0
CUT_WITHIN_DB = 30.0


def span_db(curve_db: Doubles) -> Doubles:
    """Give the distance from a curve's lowest point to its highest, along the last axis.

    Bells return to 0 dB at the ends of the spectrum, so 0 is always one of the points.
    """
    return np.asarray(curve_db.max(axis=-1, initial=0) - curve_db.min(axis=-1, initial=0))


def holds(truth: Outcome, protected: NDArray[np.bool_]) -> bool:
    """Whether no true figure is outside the limits; `protected` tracks may lose no MUR."""
    return not (
        (truth.mur_ratio < np.where(protected, 1, 1 - MOST_MUR_LOSS)).any()
        or (np.abs(truth.tone_db) > TONE_LIMIT_DB).any()
        or (np.abs(truth.make_up_db) > MOST_MAKE_UP_DB).any()
        or (np.abs(truth.drift_lu) > MIX_DRIFT_LU).any()
    )
