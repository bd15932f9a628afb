"""One pass of the automatic mix: search a fast model, and believe only the rendered audio."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize

from assess.unmask.automix import controls
from assess.unmask.automix.energies import analyse_energies
from assess.unmask.automix.fast_measures import MaskingTerm, MurTerm, ToneTerm
from assess.unmask.automix.fast_model import FastModel, sampled_levels_db
from assess.unmask.automix.goal import Goal
from assess.unmask.automix.swarm import MAX_ITERATIONS, PARTICLES, swarm
from assess.unmask.measure import Figures, measure
from assess.unmask.settings import Strip
from assess.unmask.strips import gain_between, with_make_up
from assess.unmask.tracks import Tracks
from remixer.dsp.equaliser import Doubles

Searcher = Literal["gradient", "swarm", "plain-swarm"]

_Cost = Callable[[Doubles], tuple[float, Callable[[], Doubles] | None]]
"""Gives the cost of a position and, where it can, a function for its gradient there."""

_DRIFT_LU = 0.45
_ROUNDS = 4
_RETREATS = (0.6, 0.3)
_GRADIENT_STEPS = 60
_FEWEST_STEPS = 8  # Tried on the fast model however short the time: they take half a second.
_HELD_SWARM_REACH = 0.25  # Most of the box wrecks the tone, so a swarm that holds it starts near.


class Mixed(NamedTuple):
    """Strips for the tracks, with make-up gain, the true figures, and the sum's loudness."""

    strips: dict[str, Strip]
    figures: Figures
    lufs: float | None


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How to search, for how long, and whom to tell the fraction that is done."""

    searcher: Searcher = "gradient"
    seed: int = 0
    time_limit_s: float = math.inf
    report: Callable[[float], None] = lambda fraction: None


class _TimeUpError(Exception):
    """Stops an optimiser from inside its cost function."""


class Search:
    """Looks for strips that meet a goal, on a minute of tracks or less.

    Args:
        tracks: The tracks, at least two of which sound.
        goal: What to minimise.
        bounds: The lowest and highest position. A silent track is left alone whatever they say.
        playback_db_spl: The level at which MUR is judged.
    """

    def __init__(
        self, tracks: Tracks, goal: Goal, bounds: tuple[Doubles, Doubles], playback_db_spl: float
    ) -> None:
        self._tracks, self._goal, self._playback_db_spl = tracks, goal, playback_db_spl
        self._levels_db = sampled_levels_db(tracks)
        self._peak_db = np.array([np.percentile(level, 99.9) for level in self._levels_db], float)
        self._flat = np.clip(controls.flat_position(self._peak_db), *bounds)
        heard = np.isfinite(goal.before.masking) | np.isfinite(goal.before.mur_percent)
        free = heard & [lufs is not None for lufs in tracks.lufs.values()]
        low, high = (np.where(free[:, None], bound, self._flat) for bound in bounds)
        self._bounds = low, high
        self._deadline = math.inf
        self.timed_out = False

    def run(self, effort: Effort) -> Mixed | None:
        """Give the best mix found that the true measures accept, if there is one."""
        if effort.searcher == "plain-swarm":
            self._deadline = time.monotonic() + effort.time_limit_s
            position = self._minimise(self._true_cost, self._flat, effort)
            return self._first_accepted(position, (1.0, *_RETREATS))
        model = self._model(effort.seed)
        self._deadline = time.monotonic() + effort.time_limit_s
        position, truth = self._flat, self._goal.before
        for _ in range(_ROUNDS):
            # Each round starts from a model that is exact where the last one ended.
            errors = [a - b for a, b in zip(truth, model(position)[0], strict=True)]
            found = self._minimise(self._model_cost(model, errors), position, effort)
            position = controls.tidy(found, self._peak_db)
            mixed = self._render(position)
            if self._goal.accepts(truth := mixed.figures):
                return self._steadied(mixed, position)
            if self.timed_out:
                break
        return self._first_accepted(position, _RETREATS)

    def _model(self, seed: int) -> FastModel:
        energies = analyse_energies(self._tracks, seed=seed)
        terms = (
            MaskingTerm(energies) if self._goal.objective == "masking" else None,
            MurTerm(energies, self._playback_db_spl) if self._goal.needs_mur else None,
            None if self._goal.tone_db is None else ToneTerm(),
        )
        return FastModel(energies, self._levels_db, terms, self._tracks.rate_hz)

    def _model_cost(self, model: FastModel, errors: list[Doubles]) -> _Cost:
        def cost(position: Doubles) -> tuple[float, Callable[[], Doubles]]:
            foretold, gradient = model(position)
            figures = Figures(*(a + b for a, b in zip(foretold, errors, strict=True)))
            value, slopes = self._goal.cost(figures)
            moves, moves_gradient = self._goal.move_cost(position, self._peak_db)
            return value + moves, lambda: gradient(slopes) + moves_gradient

        return cost

    def _true_cost(self, position: Doubles) -> tuple[float, None]:
        value, _ = self._goal.cost(self._render(position, only_needed=True).figures)
        return value + self._goal.move_cost(position, self._peak_db)[0], None

    def _minimise(self, cost: _Cost, start: Doubles, effort: Effort) -> Doubles:
        """Run an optimiser until it ends or time is up, and give the best place that it tried."""
        best_cost, best, tries = math.inf, start, 0
        planned = _GRADIENT_STEPS if effort.searcher == "gradient" else PARTICLES * MAX_ITERATIONS
        fewest = 1 if effort.searcher == "plain-swarm" else _FEWEST_STEPS

        def attempt(position: Doubles) -> tuple[float, Callable[[], Doubles] | None]:
            nonlocal best_cost, best, tries
            if tries >= fewest and time.monotonic() > self._deadline:
                self.timed_out = True
                raise _TimeUpError
            tries += 1
            value, gradient = cost(position)
            if value < best_cost:
                best_cost, best = value, position.copy()
            effort.report(min(tries / planned, 1.0))
            return value, gradient

        with suppress(_TimeUpError):
            if effort.searcher == "gradient":
                _descend(attempt, start, self._bounds)
            else:
                reach = 1.0 if self._goal.tone_db is None else _HELD_SWARM_REACH
                scale = self._goal.scale  # The swarm's tolerance is in the objective's units.
                swarm(
                    lambda position: scale * attempt(position)[0],
                    *(start, self._bounds),
                    seed=effort.seed,
                    reach=reach,
                )
        return best

    def _steadied(self, mixed: Mixed, position: Doubles) -> Mixed:
        """Ease off a little if that lets the tracks and their sum both keep their loudness.

        Tracks that share a sound, through spill, add up differently once they are equalised.
        """
        drift_lu = abs(gain_between(mixed.lufs, self._tracks.mix_lufs))
        if self._goal.tone_db is None or not _DRIFT_LU < drift_lu < 1.5 * _DRIFT_LU:
            return mixed
        return self._first_accepted(position, (0.95 * _DRIFT_LU / drift_lu,)) or mixed

    def _first_accepted(self, position: Doubles, amounts: tuple[float, ...]) -> Mixed | None:
        tried = (self._render(position, amount) for amount in amounts)
        return next((mixed for mixed in tried if self._goal.accepts(mixed.figures)), None)

    def _render(self, position: Doubles, amount: float = 1, *, only_needed: bool = False) -> Mixed:
        strips = {
            name: controls.weaken(controls.to_strip(row, self._tracks.rate_hz), amount)
            for name, row in zip(self._tracks.names, position, strict=True)
        }
        levelled, processed = with_make_up(self._tracks, strips)
        figures = measure(
            processed,
            self._playback_db_spl,
            masking=self._goal.objective == "masking" or not only_needed,
            mur=self._goal.needs_mur or not only_needed,
            tone=self._goal.tone_db is not None or not only_needed,
            in_mono=True,
        )
        return Mixed(levelled, figures, None if only_needed else processed.mix_lufs)


def _descend(cost: _Cost, start: Doubles, bounds: tuple[Doubles, Doubles]) -> None:
    """Follow the gradient by L-BFGS-B, with each control measured by its own range."""
    low, high = bounds
    span = np.where(high > low, high - low, 1.0)

    def scaled(unit: Doubles) -> tuple[float, Doubles]:
        value, gradient = cost(low + span * unit.reshape(start.shape))
        assert gradient is not None
        return value, (gradient() * span).ravel()

    limits = [(0, end) for end in ((high - low) / span).ravel()]
    unit, value, left = ((start - low) / span).ravel(), math.inf, _GRADIENT_STEPS
    while left > 0:  # A kink in the cost can stall it, and then a fresh start goes further.
        options = {"maxfun": left, "maxls": 8, "ftol": 1e-6}
        found = minimize(scaled, unit, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        if not found.fun < value - 1e-4:
            break
        unit, value, left = found.x, found.fun, left - found.nfev
