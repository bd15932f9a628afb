"""Fast stand-ins for masking, MUR and tone, each with its exact gradient.

A term names the linear `projection` of a track's energy columns that it needs. Called on every
track's projection, (tracks, frames, outputs), it returns its figures and a function that takes
a cost's slopes with respect to those figures back to the projections.
"""

from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np

from assess.hearing import excitation, mpeg, sones
from assess.hearing.audibility import playback_gain
from assess.hearing.masking import MAX_MASKING_DB, frame_masking
from assess.unmask.automix.energies import (
    FINE_HZ,
    LINE_HZ,
    PARTITIONS,
    Energies,
    Singles,
    from_lines,
)
from assess.unmask.tone import TONE_DB_PER_DECADE, octave_weights
from remixer.dsp.compiled import compiled
from remixer.dsp.equaliser import Doubles

Pullback = Callable[[Doubles], Singles]

DB_PER_NEPER = 10 / float(np.log(10))  # For energies.

_BANDS = 21
_FILTERS = slice(2, None, 4)  # Auditory filters a whole Cam apart.
_LOWEST_DB, _STEP_DB, _STEPS = -30.0, 2.0, 81
_POWER_PER_ENERGY = 2 / (32768**2 * 1024 * 384)  # Undoes the MPEG model's window and scale.


class Term(Protocol):
    projection: Singles

    def __call__(self, projected: Singles) -> tuple[Doubles, Pullback]: ...


class MaskingTerm:
    """Each track's `M_n`. A band's true threshold is scaled as the others' spread energy is."""

    def __init__(self, energies: Energies) -> None:
        bands = mpeg.band_weights()
        self.projection = np.zeros((energies.columns.shape[2], 2 * _BANDS), np.float32)
        self.projection[:PARTITIONS] = np.hstack([bands, mpeg.spreading_matrix("l3pm") @ bands])
        spread = energies.columns @ self.projection[:, _BANDS:]
        self._threshold_per_spread = energies.threshold / _others(spread)
        counts = np.maximum(energies.playing.sum(axis=1, keepdims=True), 1)
        self._shares = (energies.playing / counts).astype(np.float32)

    def __call__(self, projected: Singles) -> tuple[Doubles, Pullback]:
        own = np.ascontiguousarray(projected[..., :_BANDS])
        spread = _others(projected[..., _BANDS:])
        threshold = self._threshold_per_spread * spread

        def pullback(slopes: Doubles) -> Singles:
            partly_masked = (threshold > own) & (threshold < own * 10 ** (MAX_MASKING_DB / 10))
            per_frame = self._shares * slopes[:, None] * DB_PER_NEPER / MAX_MASKING_DB
            per_neper = partly_masked * per_frame.astype(np.float32)[..., None]
            return np.concatenate([-per_neper / own, _from_others(per_neper / spread)], axis=2)

        masking = (frame_masking(threshold, own) * self._shares).sum(axis=1, dtype=np.float64)
        return masking, pullback


class MurTerm:
    """Each track's MUR, with auditory filters fixed at the mix's mean level and no smoothing."""

    def __init__(self, energies: Energies, playback_db_spl: float) -> None:
        scale = _POWER_PER_ENERGY * playback_gain(playback_db_spl) ** 2
        heard = scale * 10 ** (excitation.ear_gain_db(LINE_HZ) / 10) * (LINE_HZ < 15000)
        mix = energies.columns.sum(axis=0).mean(axis=0)
        power = mix @ from_lines(heard[:, None] * excitation.erb_weights(LINE_HZ))
        shapes = excitation.filter_shapes(LINE_HZ, 10 * np.log10(power + 1e-10))
        self.projection = from_lines(heard[:, None] * shapes[:, _FILTERS])

    def __call__(self, projected: Singles) -> tuple[Doubles, Pullback]:
        own = projected + np.float32(1e-10)
        masker = _others(own)
        totals = np.zeros((2, len(own)))
        rises = np.empty((3, *own.shape), np.float32)
        _look_up(_loudness_table(), _table_place(own), _table_place(masker), totals, rises)
        partial, alone = totals[0], np.maximum(totals[1], 1e-10)

        def pullback(slopes: Doubles) -> Singles:
            per_partial = 100 * slopes / alone * DB_PER_NEPER / _STEP_DB
            per_alone = -per_partial * partial / alone
            masked, unmasked = np.array([per_partial, per_alone], np.float32)[..., None, None]
            direct = (masked * rises[0] + unmasked * rises[2]) / own
            return np.asarray(direct + _from_others(masked * rises[1] / masker))

        return 100 * partial / alone, pullback


class ToneTerm:
    """The mix's level in each octave, averaged both ways, as if its tracks were uncorrelated."""

    def __init__(self) -> None:
        self.projection = from_lines(octave_weights(mpeg.LINE_HZ), octave_weights(FINE_HZ))

    def __call__(self, projected: Singles) -> tuple[Doubles, Pullback]:
        power = projected.sum(axis=0, dtype=np.float64) + 1e-10
        amplitude = np.sqrt(power)
        totals = np.array([power.sum(axis=0), amplitude.sum(axis=0)])

        def pullback(slopes: Doubles) -> Singles:
            by_energy, by_amplitude = slopes * DB_PER_NEPER / totals
            per_energy = (by_energy + by_amplitude / amplitude).astype(np.float32)
            return np.broadcast_to(per_energy, projected.shape)

        return TONE_DB_PER_DECADE * np.log10(totals), pullback


def _others(energy: Singles) -> Singles:
    """Sum every track but each in turn; the floor covers what rounding leaves of the difference."""
    total = energy.sum(axis=0)
    return np.asarray(np.maximum(total - energy, total * np.float32(1e-6)))


def _from_others(slopes: Singles) -> Singles:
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
    table: Singles, own: Singles, masker: Singles, totals: Doubles, rises: Singles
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
        totals[0, track] += partial
        totals[1, track] += alone
