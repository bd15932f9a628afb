"""Particle swarm optimisation inside a box."""

from collections.abc import Callable

import numpy as np

from remixer.dsp.equaliser import Doubles

PARTICLES = 24
MAX_ITERATIONS = 50
TOLERANCE = 0.05
STALL_ITERATIONS = 20

# Clerc and Kennedy's constriction, under which a swarm converges with no limit on its speed.
_INERTIA = 0.7298
_PULL = 1.49618


def swarm(
    cost: Callable[[Doubles], float],
    start: Doubles,
    bounds: tuple[Doubles, Doubles],
    *,
    seed: int,
    reach: float = 1.0,
) -> Doubles:
    """Find a position of low cost, as in Ronan et al., section 3.5.

    The search ends after `MAX_ITERATIONS`, or once the best cost has fallen by less than
    `TOLERANCE` in `STALL_ITERATIONS` of them.

    Args:
        cost: What to minimise.
        start: One particle starts here and is tried first, so the result is never worse.
        bounds: The lowest and highest position, shaped as `start` is.
        seed: The same seed gives the same search.
        reach: How far, from 0 to 1, the other particles start from `start` towards random
            places in the box.
    """
    random = np.random.default_rng(seed)
    low, high = bounds
    shape = (PARTICLES, *start.shape)
    positions = start + reach * (random.uniform(low, high, shape) - start)
    positions[0] = start
    velocities = reach * (random.uniform(low, high, shape) - positions) / 2
    bests = positions.copy()
    best_costs = np.array([cost(position) for position in positions])
    history = [best_costs.min()]
    for _ in range(MAX_ITERATIONS):
        for index, (position, velocity) in enumerate(zip(positions, velocities, strict=True)):
            own, social = _PULL * random.random((2, *start.shape))
            velocity *= _INERTIA
            velocity += own * (bests[index] - position)
            velocity += social * (bests[best_costs.argmin()] - position)
            position += velocity
            velocity[(position < low) | (position > high)] = 0
            np.clip(position, low, high, out=position)
            if (value := cost(position)) < best_costs[index]:
                bests[index], best_costs[index] = position, value
        history.append(best_costs.min())
        if len(history) > STALL_ITERATIONS and (
            history[-STALL_ITERATIONS - 1] - history[-1] < TOLERANCE
        ):
            break
    return np.asarray(bests[best_costs.argmin()])
