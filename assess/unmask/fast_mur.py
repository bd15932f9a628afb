"""A fast stand-in for MUR with its exact gradient, on which `gentle` and `automix` both search.

It differs from the true meter in three ways: the auditory filters are fewer and keep one shape,
EQ shifts no phase, and loudness is not smoothed over time.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from assess.hearing import excitation, sones
from assess.hearing.constants import Floats
from remixer.dsp.compiled import compiled
from remixer.dsp.equaliser import Doubles

Singles = NDArray[np.float32]
Pullback = Callable[[Doubles], Singles]
"""Takes a cost's slopes with respect to some figures back to what they were worked out from."""

DB_PER_NEPER = 10 / float(np.log(10))  # For energies.

_FILTERS = slice(2, None, 4)  # Auditory filters a whole Cam apart.
_LOWEST_DB, _STEP_DB, _STEPS = -30.0, 2.0, 81
_HIGHEST_HZ = 15000  # The loudness model hears nothing above.


def ear_power_gain(frequency_hz: Floats) -> Floats:
    """Give the share of a sound's power that reaches the cochlea."""
    return 10 ** (excitation.ear_gain_db(frequency_hz) / 10) * (frequency_hz < _HIGHEST_HZ)


def auditory_filters(frequency_hz: Floats, power_per_erb: Floats) -> Floats:
    """Give (frequencies, filters) power gains, as wide as they are at the mix's mean power."""
    return excitation.filter_shapes(frequency_hz, 10 * np.log10(power_per_erb + 1e-10))[:, _FILTERS]


def fast_mur(
    excitations: Singles, weights: Singles, coherence: Singles | float = 1.0
) -> tuple[Doubles, Pullback]:
    """Give each track's MUR in percent.

    Args:
        excitations: (tracks, frames, filters), through `auditory_filters`; 1 is 0 dB SPL.
        weights: How much each frame counts.
        coherence: What the other tracks' sum excites, over what they excite one by one. It is
            above 1 where they share a sound, as microphones on one drum kit do.
    """
    own = excitations + np.float32(1e-10)
    masker = others(own)
    places = _table_place(own), _table_place(masker * coherence)
    totals = np.zeros((2, len(own)))
    rises = np.empty((3, *own.shape), np.float32)
    _look_up(_loudness_table(), *places, weights, totals, rises)
    partial, alone = totals[0], np.maximum(totals[1], 1e-10)

    def pullback(slopes: Doubles) -> Singles:
        per_partial = 100 * slopes / alone * DB_PER_NEPER / _STEP_DB
        per_alone = -per_partial * partial / alone
        per_total = np.array([per_partial, per_alone], np.float32)
        masked, unmasked = (per_total[..., None] * weights)[..., None]
        direct = (masked * rises[0] + unmasked * rises[2]) / own
        return np.asarray(direct + from_others(masked * rises[1] / masker))

    return 100 * partial / alone, pullback


def others(energy: Singles) -> Singles:
    """Sum every track but each in turn; the floor covers what rounding leaves of the difference."""
    total = energy.sum(axis=0)
    return np.asarray(np.maximum(total - energy, total * np.float32(1e-6)))


def from_others(slopes: Singles) -> Singles:
    """Take slopes with respect to `others` back to the tracks."""
    return np.asarray(slopes.sum(axis=0) - slopes)


def _table_place(power: Singles) -> Singles:
    place = np.log(power) * np.float32(DB_PER_NEPER / _STEP_DB) - np.float32(_LOWEST_DB / _STEP_DB)
    # The look-up does not check its indices; fmin and fmax keep even a NaN inside the table.
    return np.asarray(np.fmin(np.fmax(place, 0), _STEPS - 1.001))


@cache
def _loudness_table() -> Singles:
    """Tabulate the true partial specific loudness: (filters, own level, masker's level)."""
    power = 10 ** ((_LOWEST_DB + _STEP_DB * np.arange(_STEPS)) / 10)
    each_filter = np.ones(len(excitation.filter_centres_hz()))
    table = sones.specific_loudness(
        power[:, None, None] * each_filter, power[None, :, None] * each_filter
    )
    return np.ascontiguousarray(table[..., _FILTERS].transpose(2, 0, 1), np.float32)


@compiled(fastmath=True)
def _look_up(
    table: Singles, own: Singles, masker: Singles, weights: Singles, totals: Doubles, rises: Singles
) -> None:
    """Interpolate and add up each track's partial loudness, and its loudness alone.

    `rises` gets the slopes, per step of the table: of partial loudness with the track's level
    and with the masker's, and of loudness alone with the track's level.
    """
    for track, frame in np.ndindex(own.shape[:2]):
        partial = alone = np.float32(0)
        for band in range(own.shape[2]):
            row, column = np.int32(own[track, frame, band]), np.int32(masker[track, frame, band])
            down = own[track, frame, band] - np.float32(row)
            across = masker[track, frame, band] - np.float32(column)
            corner, beside = table[band, row, column], table[band, row, column + 1]
            rise = table[band, row + 1, column] - corner
            twist = table[band, row + 1, column + 1] - beside - rise
            with_masker = beside - corner + down * twist
            rise_alone = table[band, row + 1, 0] - table[band, row, 0]
            partial += corner + down * rise + across * with_masker
            alone += table[band, row, 0] + down * rise_alone
            rises[0, track, frame, band] = rise + across * twist
            rises[1, track, frame, band] = with_masker
            rises[2, track, frame, band] = rise_alone
        totals[0, track] += partial * weights[frame]
        totals[1, track] += alone * weights[frame]
