"""Where in a song the voice sings or speaks, and how it stands against the band there."""

from functools import cached_property
from itertools import permutations

import numpy as np

from remixer.dsp.loudness import STEP_S
from remixer.dsp.steps import Flags, Steps, bridged, decibels, highest, lasting, smoothed
from remixer.dsp.voice_level import Sides, integrated_lufs

BREATH_S = 1.2
"""The longest gap between phrases that are sung as one."""

_SYLLABLE_S = 0.4
_REST_WEIGHT = 0.05
_LINE_S = 3.5  # The width of the window in which a level is measured.
_NEARBY_S = 2.0  # And of that in which a sound is told from leakage.
_SHORTEST_S = 0.9
# Breaths and tails are far under the phrase beside them.
_UNDER_NEIGHBOURS_DB = 12.0
_NEIGHBOURS_S = (0.8, 2.0)  # A quiet speaker beside a loud one loses only the shorter.
# Anything fainter is leakage: against the voice's own loudness, and against the band.
LEAST_OWN_LU = -22.0
_LEAST_LEVEL_LU, LEAST_ESTIMATED_LEVEL_LU = -22.0, -16.0
# A separator takes a voice whole, and only a part of an instrument that it mistakes for one.
LEAST_SURENESS = 0.65  # Against its usual sureness in this song.
# So small a share of a song is a voice only if it is this sure.
_FAINT_SHARE, _FAINT_SURENESS = 0.05, 0.75
# A voice too buried for its phrases to be found still has this level and sureness as a whole.
_BURIED_LEVEL_LU, _BURIED_SURENESS = -18.0, 0.4
_ERROR_LU = 10.0  # A level's error, over the share of the voice that the separator is unsure of.


class Singing:
    """Each curve has a value for every step of 100 ms.

    Attributes:
        sings: Where there is a phrase, and not a rest, a breath, a tail or leakage.
    """

    def __init__(self, sides: Sides) -> None:
        self.sides = sides
        self.sings = _phrases(sides) if len(sides.voice) else np.zeros(0, bool)
        self._weights = np.where(bridged(self.sings, BREATH_S), 1, _REST_WEIGHT)

    @property
    def has_voice(self) -> bool:
        """Whether anyone sings, even if it cannot be told where."""
        level_lu = self.sides.level_lu()
        is_buried = level_lu is not None and level_lu > _BURIED_LEVEL_LU
        return bool(self.sings.any()) or (is_buried and _sureness(self.sides) > _BURIED_SURENESS)

    def over_lines(self, values: Steps) -> Steps:
        """The mean around each step, in which the rests count for little."""
        return smoothed(values, _LINE_S, self._weights)

    @cached_property
    def level_lu(self) -> Steps:
        """The voice against the band."""
        return self.lifted_level_lu(np.zeros(1))

    def lifted_level_lu(self, lift_db: Steps) -> Steps:
        voice = self.sides.voice * 10 ** (lift_db / 10)
        return decibels(self.over_lines(voice)) - decibels(self.over_lines(self.sides.band))

    def chance_under(self, least_lu: Steps, level_lu: Steps) -> Steps:
        """That the true voice is under one level where its estimate is at another."""
        doubt = self.over_lines(self.sides.shared) / (self.over_lines(self.sides.voice) + 1e-30)
        errors = (least_lu - level_lu) / (_ERROR_LU * doubt.clip(1e-3, 1))
        return np.asarray(0.5 + 0.5 * np.tanh(errors))


def _sureness(sides: Sides) -> float:
    return min(float(sides.own_voice.sum() / sides.voice.sum()), 1)


def _phrases(sides: Sides) -> Flags:
    voice, own_lufs = sides.voice, integrated_lufs(sides.voice)
    if own_lufs is None:
        return np.zeros(len(voice), bool)
    voice_db = decibels(smoothed(voice, _SYLLABLE_S))
    beside_db = np.minimum(*(highest(voice_db, *times) for times in permutations(_NEIGHBOURS_S)))
    sounds = voice_db > beside_db - _UNDER_NEIGHBOURS_DB

    def nearby(powers: Steps) -> Steps:
        return smoothed(powers, _NEARBY_S, np.where(sounds, 1, 0.01))

    least_lu = LEAST_ESTIMATED_LEVEL_LU if sides.estimated else _LEAST_LEVEL_LU
    least_db = np.maximum(own_lufs + LEAST_OWN_LU, decibels(nearby(sides.band)) + least_lu)
    sings = sounds & (decibels(nearby(voice)) > least_db)
    if sides.estimated:
        sureness = _sureness(sides)
        sings &= nearby(sides.own_voice) > LEAST_SURENESS * sureness * nearby(voice)
        sings &= sureness > _FAINT_SURENESS or voice.sum() > _FAINT_SHARE * sides.band.sum()
    return sings & lasting(bridged(sings, BREATH_S), round(_SHORTEST_S / STEP_S))
