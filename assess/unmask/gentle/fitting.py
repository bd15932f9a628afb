"""Choose a few bells for each track on the model: draw curves, put bells on them, then round.

Knobs are arrays of (instruments, bells, 3): gain in dB, and frequency and Q as base-2 logarithms.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from assess.unmask.gentle import limits
from assess.unmask.gentle.aim import Aim
from assess.unmask.gentle.freedom import CENTRES_HZ, Freedom
from assess.unmask.gentle.model import Model
from assess.unmask.gentle.sketch import BAND_HZ
from remixer.dsp.equaliser import Bell, Doubles, bell_response_db

WIDTHS_Q = np.array([0.7, 1.0, 1.4, 2.0])  # From two octaves wide to two thirds of one.
GAIN, PITCH, WIDTH = range(3)

_APART_OCTAVES = 1.9
_SMALLEST_DB = 1.0
# What a decibel must buy, in the units of `Aim`. Engineers cut sooner than they boost.
_COST_PER_CUT_DB, _COST_PER_BOOST_DB = 0.003, 0.007
_COST_PER_DB2 = 0.0007
_SPAN_DB = limits.WIDEST_SPAN_DB - 0.4
_SPAN_COST_PER_DB2 = 0.05
_GRAPHIC_Q, _GRAPHIC_PRICE = 1.4, 0.7  # Its bands are narrower than most bells, and so cheaper.
_FIRMER = 6.0
_STEPS = 70
_NUDGE = 1e-4
_UNITS = np.array([1.0, 0.3, 0.5])  # Steps in each knob that matter about alike.


class Fitter:
    """Turns the knobs of a model toward an aim."""

    def __init__(self, model: Model, aim: Aim, freedom: Freedom, rate_hz: int) -> None:
        self._model, self._aim, self._freedom, self._rate_hz = model, aim, freedom, rate_hz

    def fit(self, report: Callable[[float], None]) -> Doubles:
        """Give rounded knobs, telling `report` the fraction that is done."""
        report(0)
        knobs, low, high = self._place_bells(self._graphic_curves_db())
        report(0.4)
        knobs = self._tune(knobs, low, high)
        report(0.7)
        knobs[..., PITCH] = _nearest(knobs[..., PITCH], np.log2(CENTRES_HZ))
        knobs[..., WIDTH] = _nearest(knobs[..., WIDTH], np.log2(WIDTHS_Q))
        return self._settle(knobs, (low + high)[..., GAIN], _SMALLEST_DB)

    def ease(self, knobs: Doubles, amount: float) -> Doubles:
        """Fit the gains again after the model was corrected, none stronger than it is."""
        return self._settle(knobs, knobs[..., GAIN], amount * _SMALLEST_DB / 2)

    def curves_db(self, knobs: Doubles) -> Doubles:
        """Give each track's curve at `BAND_HZ`."""
        return np.asarray(self._freedom.members @ self._responses_db(knobs).sum(axis=1))

    def bells(self, knobs: Doubles) -> list[tuple[Bell, ...]]:
        """Give each track's bells, from low to high."""
        per_track = np.einsum("ni,ibk->nbk", self._freedom.members, knobs).tolist()
        return [
            tuple(
                Bell(float(round(2**pitch)), gain_db, round(2**width, 1))
                for gain_db, pitch, width in sorted(rows, key=lambda row: row[PITCH])
                if gain_db
            )
            for rows in per_track
        ]

    def _graphic_curves_db(self) -> Doubles:
        """Set a graphic equaliser on each instrument, and give its curve at `CENTRES_HZ`."""
        shapes, at_centres = (
            bell_response_db(at_hz, CENTRES_HZ[:, None], 1.0, _GRAPHIC_Q, self._rate_hz)
            for at_hz in (BAND_HZ, CENTRES_HZ)
        )
        # Cuts and boosts are sliders of their own. Neighbours add up, so each has half the range.
        ranges_db = np.array([self._freedom.cut_db, self._freedom.boost_db]) / 2
        prices = _GRAPHIC_PRICE * np.reshape([_COST_PER_CUT_DB, _COST_PER_BOOST_DB], (2, 1, 1))

        def cost(sliders_db: Doubles) -> tuple[float, Doubles]:
            curves_db = (sliders_db[1] - sliders_db[0]) @ shapes
            value, per_band = self._curve_cost(curves_db)
            value += np.sum(prices * sliders_db) + _COST_PER_DB2 / 4 * np.sum(curves_db**2)
            slopes = (per_band + _COST_PER_DB2 / 2 * curves_db) @ shapes.T
            return value, np.array([-slopes, slopes]) + prices

        cuts_db, boosts_db = _descend(cost, 0 * ranges_db, 0 * ranges_db, ranges_db, 1.0)
        return np.asarray((boosts_db - cuts_db) @ at_centres)

    def _place_bells(self, curves_db: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        """Put bells on the curves' largest bumps and dips: knobs, and their lowest and highest."""
        pitches, widths = np.log2(CENTRES_HZ), np.log2(WIDTHS_Q)
        knobs, low, high = np.zeros((3, len(curves_db), limits.MOST_BELLS, 3))
        for index, curve_db in enumerate(curves_db):
            ranges_db = np.where(
                curve_db > 0, self._freedom.boost_db[index], -self._freedom.cut_db[index]
            )
            sizes_db = np.abs(curve_db) * (ranges_db != 0)
            for bell in range(limits.MOST_BELLS):
                at = sizes_db.argmax()
                if sizes_db[at] < _SMALLEST_DB / 2:
                    break
                sizes_db[np.abs(pitches - pitches[at]) < _APART_OCTAVES] = 0
                # It may slide to the next centre, if the same move is allowed there.
                reach = pitches[
                    (np.abs(pitches - pitches[at]) < 0.5) & (ranges_db == ranges_db[at])
                ]
                knobs[index, bell] = curve_db[at], pitches[at], 0
                low[index, bell] = min(ranges_db[at], 0), reach[0], widths[0]
                high[index, bell] = max(ranges_db[at], 0), reach[-1], widths[-1]
        return knobs, low, high

    def _settle(self, knobs: Doubles, strongest_db: Doubles, smallest_db: float) -> Doubles:
        """Tune only the gains, drop the bells too small to be worth copying, and round.

        Each call holds the limits more firmly than the last.
        """
        self._aim = replace(self._aim, firmness=_FIRMER * self._aim.firmness)
        weakest_db = np.zeros_like(strongest_db)
        for _ in range(2):
            low, high = knobs.copy(), knobs.copy()
            low[..., GAIN], high[..., GAIN] = np.sort([weakest_db, strongest_db], axis=0)
            knobs = self._tune(knobs, low, high)
            kept = np.abs(knobs[..., GAIN]) >= 0.7 * smallest_db
            strongest_db = strongest_db * kept
            weakest_db = np.clip(strongest_db, -smallest_db, smallest_db)
        knobs[..., GAIN] = (knobs[..., GAIN] * kept).round(1)
        return self._narrowed(knobs)

    def _narrowed(self, knobs: Doubles) -> Doubles:
        """Hold the widest span exactly, on a grid that takes in every bell's centre."""
        at_hz = np.concatenate([CENTRES_HZ, np.geomspace(20, 20000, 241)])
        while True:
            spans_db = limits.span_db(self._responses_db(knobs, at_hz).sum(axis=1))
            wide = spans_db > limits.WIDEST_SPAN_DB - 0.05
            if not wide.any():
                return knobs
            gains_db = knobs[wide, :, GAIN]
            knobs[wide, :, GAIN] = (gains_db - 0.1 * np.sign(gains_db)).round(1)

    def _tune(self, knobs: Doubles, low: Doubles, high: Doubles) -> Doubles:
        signs = np.sign(low + high)[..., GAIN]
        return _descend(lambda tried: self._knob_cost(tried, signs), knobs, low, high, _UNITS)

    def _knob_cost(self, knobs: Doubles, signs: Doubles) -> tuple[float, Doubles]:
        responses_db = self._responses_db(knobs)
        value, per_band = self._curve_cost(responses_db.sum(axis=1))
        nudged = [self._responses_db(knobs + _NUDGE * knob) - responses_db for knob in np.eye(3)]
        gradient = np.einsum("kibc,ic->ibk", np.array(nudged), per_band) / _NUDGE
        gains_db = knobs[..., GAIN]
        per_db = np.where(signs > 0, _COST_PER_BOOST_DB, -_COST_PER_CUT_DB)
        gradient[..., GAIN] += per_db + 2 * _COST_PER_DB2 * gains_db
        return value + np.sum(per_db * gains_db + _COST_PER_DB2 * gains_db**2), gradient

    def _curve_cost(self, curves_db: Doubles) -> tuple[float, Doubles]:
        """Give the cost of the instruments' curves, and its slope at each band of each."""
        members = self._freedom.members
        outcome, pullback = self._model(members @ curves_db)
        value, slopes = self._aim.cost(outcome)
        per_band = members.T @ pullback(slopes)
        excess_db = np.maximum(limits.span_db(curves_db) - _SPAN_DB, 0)
        rows = np.arange(len(curves_db))
        per_band[rows, curves_db.argmax(axis=1)] += 2 * _SPAN_COST_PER_DB2 * excess_db
        per_band[rows, curves_db.argmin(axis=1)] -= 2 * _SPAN_COST_PER_DB2 * excess_db
        return value + _SPAN_COST_PER_DB2 * float(np.sum(excess_db**2)), per_band

    def _responses_db(self, knobs: Doubles, at_hz: Doubles = BAND_HZ) -> Doubles:
        """Give (instruments, bells, frequencies) responses."""
        gain_db, pitch, width = np.moveaxis(knobs, -1, 0)[..., None]
        return bell_response_db(at_hz, 2**pitch, gain_db, 2**width, self._rate_hz)


def scaled(knobs: Doubles, amount: float) -> Doubles:
    """Scale every gain by a share from 0 to 1."""
    weaker = knobs.copy()
    weaker[..., GAIN] = (amount * knobs[..., GAIN]).round(1)
    return weaker


def _descend(
    cost: Callable[[Doubles], tuple[float, Doubles]],
    start: Doubles,
    low: Doubles,
    high: Doubles,
    units: Doubles | float,
) -> Doubles:
    """Follow a cost's gradient by L-BFGS-B, within bounds, in steps measured in `units`."""
    free, place = high > low, np.clip(start, low, high)
    unit = np.broadcast_to(units, place.shape)[free]

    def cost_of_free(values: Doubles) -> tuple[float, Doubles]:
        place[free] = values * unit
        value, gradient = cost(place)
        return value, gradient[free] * unit

    if free.any():
        found = minimize(
            cost_of_free,
            place[free] / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(low[free] / unit, high[free] / unit, strict=True)),
            options={"maxfun": _STEPS, "maxcor": 20, "ftol": 1e-5},
        )
        place[free] = found.x * unit
    return place


def _nearest(values: Doubles, allowed: Doubles) -> Doubles:
    return np.asarray(allowed[np.abs(values[..., None] - allowed).argmin(axis=-1)])
