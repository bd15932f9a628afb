"""What the automatic mix minimises, and what a result must meet to be accepted."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from assess.hearing.constants import RATE_HZ
from assess.unmask.automix.controls import BELL_HZ, BELL_Q, GAINS, SLOPE, THRESHOLD, squeeze_db
from assess.unmask.measure import Figures
from remixer.dsp.equaliser import Doubles, bell_response_db

Objective = Literal["masking", "mur"]

TONE_LIMIT_DB = 1.7

# A cost of 0.01 is worth 1% of the leading measure. Between these two improvements, that worth
# fades to nothing, so the search looks for the smallest moves that get so far.
_ENOUGH, _PLENTY = 0.24, 0.32
_MUR_WORTH = 0.1  # When masking leads.
_MUR_MARGIN = 0.015
_MUR_SHORTFALL_COST = 500.0
_TONE_MARGIN_DB = 0.5
_MOST_LIMITER_LOSS_DB = 1.6  # Under the tone limit, so that leaving an octave alone is allowed.
_TONE_EXCESS_COST = 0.5
_MOVE_COST_PER_DB2 = 0.002
_KNOB_WEIGHT = 0.05  # Keeps neighbouring bells from cancelling one another.
_SQUEEZE_WEIGHT = 0.15


@cache
def _move_weights() -> Doubles:
    """Give the quadratic form that says how far six gains bend a track's spectrum.

    Bells that overlap add up, and a level shift is no move, since make-up gain undoes it.
    """
    frequency_hz = np.geomspace(40, 16000, 64)
    shapes = bell_response_db(frequency_hz, BELL_HZ[:, None], 1.0, BELL_Q[:, None], RATE_HZ)
    return np.asarray(np.cov(shapes) + _KNOB_WEIGHT * np.eye(len(shapes)))


@dataclass(frozen=True, kw_only=True)
class Goal:
    """A cost that is 0 for the unprocessed mix, or close to it, and lower for a better one.

    Attributes:
        before: The figures of the unprocessed mix.
        objective: Which measure leads.
        tone_db: The octave levels to stay near. None is the paper's system, in which only the
            leading measure counts.
        tone_limit_db: How near.
        limiter_loss_db: What the limiter will take off each octave, and moves may not add to.
    """

    before: Figures
    objective: Objective
    tone_db: Doubles | None
    tone_limit_db: float = TONE_LIMIT_DB
    limiter_loss_db: Doubles | float = 0.0

    @property
    def needs_mur(self) -> bool:
        return self.objective == "mur" or self.tone_db is not None

    @property
    def is_open(self) -> bool:
        """Whether there is anything to gain: that takes two tracks, and masking between them."""
        heard = np.isfinite(self.before.masking) | np.isfinite(self.before.mur_percent)
        return bool(heard.sum() > 1 and self.scale > 0)

    @property
    def scale(self) -> float:
        """What a cost of 1 is, in the leading measure's own units."""
        if self.objective == "masking":
            return self.before.objective
        return float(np.nansum(self._mur_shares() * self.before.mur_percent))

    def cost(self, figures: Figures) -> tuple[float, Figures]:
        """Give the cost of some figures, and its slope with respect to each."""
        cost = 0.0
        slopes = Figures(*(np.zeros_like(values) for values in figures))
        rise, rise_per_track = self._mur_rise(figures)
        if self.objective == "masking":
            worth, slope = self._worth(self.improvement(figures))
            cost -= worth
            slopes.masking[:] = 2 * np.nan_to_num(figures.masking)
            slopes.masking[np.nanargmax(figures.masking)] += 1
            slopes.masking[np.nanargmin(figures.masking)] -= 1
            slopes.masking[:] *= slope / self.scale
        if self.needs_mur:
            worth, slope = self._worth(rise)
            if self.objective == "masking":
                shortfall = max(_MUR_MARGIN - rise, 0.0)
                worth = _MUR_WORTH * worth - _MUR_SHORTFALL_COST * shortfall**2
                slope = _MUR_WORTH * slope + 2 * _MUR_SHORTFALL_COST * shortfall
            cost -= worth
            slopes.mur_percent[:] = -slope * rise_per_track
        excess_db, direction = self._tone_excess_db(figures, _TONE_MARGIN_DB)
        slopes.octaves_db[:] = 2 * _TONE_EXCESS_COST * excess_db * direction
        return cost + _TONE_EXCESS_COST * float(np.sum(excess_db**2)), slopes

    def move_cost(self, position: Doubles, peak_db: Doubles) -> tuple[float, Doubles]:
        """Give the cost of the moves themselves, which keeps them small, and its gradient."""
        weight = 0.0 if self.tone_db is None else _MOVE_COST_PER_DB2 / len(position)
        bent_db = position[:, GAINS] @ _move_weights()
        squeezed_db = squeeze_db(position, peak_db)
        per_squeeze = 2 * _SQUEEZE_WEIGHT * squeezed_db
        gradient = np.zeros_like(position)
        gradient[:, GAINS] = 2 * bent_db
        gradient[:, SLOPE] = per_squeeze * np.maximum(peak_db - position[:, THRESHOLD], 0)
        gradient[:, THRESHOLD] = -per_squeeze * position[:, SLOPE]
        total = np.sum(bent_db * position[:, GAINS]) + _SQUEEZE_WEIGHT * np.sum(squeezed_db**2)
        return weight * float(total), weight * gradient

    def improvement(self, figures: Figures) -> float:
        """Give the share by which the leading measure is better than it was."""
        if self.objective == "mur":
            return self._mur_rise(figures)[0]
        return 1 - figures.objective / self.scale if self.scale else 0.0

    def accepts(self, figures: Figures) -> bool:
        """Whether the leading measure is better, with the tone held and MUR no lower."""
        if self.tone_db is not None and (
            self._tone_excess_db(figures, 0)[0].any() or self._mur_rise(figures)[0] < 0
        ):
            return False
        return self.improvement(figures) > 0

    def _worth(self, improvement: float) -> tuple[float, float]:
        """Give the worth of a relative improvement, and its slope."""
        if self.tone_db is None or improvement <= _ENOUGH:
            return improvement, 1.0
        past = min(improvement, _PLENTY) - _ENOUGH
        fade = past / (_PLENTY - _ENOUGH)
        return _ENOUGH + past * (1 - fade / 2), 1 - fade

    def _tone_excess_db(self, figures: Figures, margin_db: float) -> tuple[Doubles, Doubles]:
        """Give how far each octave lies outside its limits, drawn in by a margin, and which way."""
        held_db = figures.octaves_db if self.tone_db is None else self.tone_db
        loss_db = np.clip(self.limiter_loss_db, 0, _MOST_LIMITER_LOSS_DB)
        shift_db = np.nan_to_num(figures.octaves_db - held_db - loss_db / 2)
        room_db = self.tone_limit_db - margin_db - loss_db / 2
        return np.maximum(np.abs(shift_db) - room_db, 0), np.sign(shift_db)

    def _mur_shares(self) -> Doubles:
        counted = np.isfinite(self.before.mur_percent)
        return np.asarray(counted / max(counted.sum(), 1))

    def _mur_rise(self, figures: Figures) -> tuple[float, Doubles]:
        """Give the relative rise of the mean MUR, and what one point on each track adds to it."""
        shares = self._mur_shares()
        per_track = shares / (np.nansum(shares * self.before.mur_percent) or 1.0)
        change = figures.mur_percent - self.before.mur_percent
        return float(np.nansum(per_track * change)), per_track
