"""Riding the voice's fader as `riding` does, but by ear: with nothing known of what comes next."""

import math

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.dsp.loudness import WeightedPower
from remixer.dsp.singing import BREATH_S, LEAST_ESTIMATED_LEVEL_LU, LEAST_OWN_LU, LEAST_SURENESS
from remixer.dsp.steps import Steps, kept_over
from remixer.io.source import Source
from remixer.mixing.compensation import BARE_DB, Overlap

# Time constants.
_SYLLABLE_S, _LINE_S, _SONG_S = 0.15, 1.0, 30.0
_RISE_S, _FALL_S, _SUM_S = 0.12, 0.25, 1.0

_UNDER_THE_LINE_DB = 12.0  # Breaths and tails are far under the phrase before them.
_FIRST_SURENESS = 0.8


class LiveRider:
    """Lifts singing that is under a level against the band.

    Args:
        level_lu: That level.
        like: For the sound's rate and channels.
        scales: As for an `Overlap`, if it is to make up for a separator's errors.
        holds_loudness: Whether the sum is turned down by the power that the lift adds.
    """

    def __init__(
        self,
        level_lu: float,
        like: Source,
        scales: tuple[float, float] | None,
        holds_loudness: bool,
    ) -> None:
        self._level_lu, self._rate_hz = level_lu, like.rate_hz
        self._scales, self._holds_loudness = scales, holds_loudness
        self._weightings = [WeightedPower(like.rate_hz, like.layout) for _ in range(2)]
        # Each holds ⟨voice, voice⟩, ⟨voice, band⟩ and ⟨band, band⟩. The last two hear only singing.
        self._syllable, self._line, self._song = np.zeros((3, 3))
        self._rest_s = math.inf
        self._lift_db = self._sum_db = 0.0

    def follow(self, voice: Samples, band: Samples, fader_db: float) -> tuple[float, float]:
        """Hear a block whose voice has a fixed gain, and give its lift and the sum's gain."""
        block_s = len(voice) / self._rate_hz
        own, rest = (w.weighted(x) for w, x in zip(self._weightings, (voice, band), strict=True))
        own = own / db_to_gain(fader_db)
        powers = np.array([np.mean(x * y) for x, y in ((own, own), (own, rest), (rest, rest))])

        def toward(new: Steps, old: Steps, time_constant_s: float) -> Steps:
            return new + kept_over(block_s, time_constant_s) * (old - new)

        self._syllable = toward(powers, self._syllable, _SYLLABLE_S)
        self._rest_s = 0.0 if self._sings() else self._rest_s + block_s
        if not self._rest_s:
            self._line = toward(powers, self._line, _LINE_S)
            self._song = toward(powers, self._song, _SONG_S)
        if self._rest_s > BREATH_S:
            self._line = np.zeros(3)  # The next phrase may be another singer's.
        wanted_db = self._wanted_db(fader_db) if self._line.any() else 0.0
        stays = kept_over(block_s, _RISE_S if wanted_db > self._lift_db else _FALL_S)
        self._lift_db = wanted_db + stays * (self._lift_db - wanted_db)
        if self._holds_loudness:
            down_db = self._added_db(fader_db, wanted_db)
            stays = kept_over(block_s, _SUM_S if wanted_db else _FALL_S)
            self._sum_db = -down_db + stays * (self._sum_db + down_db)
        return self._lift_db, self._sum_db

    def _sings(self) -> bool:
        """Whether the last syllable is a voice, and not a tail or leakage."""
        (own, shared, band), (usual_own, usual_shared, _) = self._syllable, self._song
        voice, line = own + shared, self._line[0] + self._line[1]
        sureness = min(usual_own / (usual_own + usual_shared), 1) if usual_own else _FIRST_SURENESS
        least = max(
            (band + shared) * 10 ** (LEAST_ESTIMATED_LEVEL_LU / 10),
            (usual_own + usual_shared) * 10 ** (LEAST_OWN_LU / 10),
            line * 10 ** (-_UNDER_THE_LINE_DB / 10),
            1e-10,
        )
        return bool(voice > least and own > LEAST_SURENESS * sureness * voice)

    def _wanted_db(self, fader_db: float) -> float:
        own, shared, band = self._line.tolist()
        if min(own, band) + shared <= 0:
            return 0.0
        missing_db = self._level_lu - 10 * math.log10((own + shared) / (band + shared))
        if self._scales:
            overlap = Overlap(own + 2 * shared + band, own + shared, own, scales=self._scales)
            is_short = missing_db > overlap.delivered_db(fader_db)
            missing_db = overlap.compensated_gain_db(missing_db) if is_short else fader_db
        return max(min(missing_db, BARE_DB) - fader_db, 0.0)

    def _added_db(self, fader_db: float, lift_db: float) -> float:
        """How much louder a lift makes the line."""
        gains = db_to_gain(fader_db), db_to_gain(fader_db + lift_db)
        before, after = (float(self._line @ (gain**2, 2 * gain, 1)) for gain in gains)
        return 10 * math.log10(after / before) if 0 < before < after else 0.0
