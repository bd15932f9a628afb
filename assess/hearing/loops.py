"""The loudness model's two inner loops, compiled. Import late: numba is slow to load."""

import numpy as np
from numpy.typing import NDArray

from remixer.dsp.compiled import compiled

Singles = NDArray[np.float32]


@compiled(fastmath=True)
def add_lower_skirts(
    excitation: Singles, power: Singles, rows: Singles, shapes: Singles, first: NDArray[np.intp]
) -> None:
    """Add what each component gives the filters above it, interpolating tabulated shapes.

    Args:
        excitation: (signals, frames, filters), added to in place.
        power: (signals, frames, components).
        rows: (frames, components), each component's level as a fractional row of its shapes.
        shapes: (components, levels, filters).
        first: The first filter above each component.
    """
    for frame in range(power.shape[1]):
        for component in range(power.shape[2]):
            row = int(rows[frame, component])
            fraction = rows[frame, component] - np.float32(row)
            below = shapes[component, row, first[component] :]
            above = shapes[component, row + 1, first[component] :]
            for signal in range(power.shape[0]):
                upper = power[signal, frame, component] * fraction
                lower = power[signal, frame, component] - upper
                total = excitation[signal, frame, first[component] :]
                for index in range(total.size):
                    total[index] += lower * below[index] + upper * above[index]


@compiled()
def follow(values: Singles, attack: float, release: float) -> Singles:
    """Smooth each row from zero, with one coefficient on the way up and one on the way down."""
    smoothed = np.empty_like(values)
    for row in range(values.shape[0]):
        level = 0.0
        for index in range(values.shape[1]):
            value = values[row, index]
            level += (attack if value > level else release) * (value - level)
            smoothed[row, index] = level
    return smoothed
