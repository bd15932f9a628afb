"""Fast stand-ins for masking, MUR and tone, each with its exact gradient.

A term names the linear `projection` of a track's energy columns that it needs. Called on every
track's projection, (tracks, frames, outputs), it returns its figures and a function that takes
a cost's slopes with respect to those figures back to the projections.
"""

from typing import Protocol

import numpy as np

from assess.hearing import excitation, mpeg
from assess.hearing.audibility import playback_gain
from assess.hearing.masking import MAX_MASKING_DB, frame_masking
from assess.unmask.automix.energies import FINE_HZ, LINE_HZ, PARTITIONS, Energies, from_lines
from assess.unmask.fast_mur import (
    DB_PER_NEPER,
    Pullback,
    Singles,
    auditory_filters,
    ear_power_gain,
    fast_mur,
    from_others,
    others,
)
from assess.unmask.tone import TONE_DB_PER_DECADE, octave_weights
from remixer.dsp.equaliser import Doubles

_BANDS = 21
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
        self._threshold_per_spread = energies.threshold / others(spread)
        counts = np.maximum(energies.playing.sum(axis=1, keepdims=True), 1)
        self._shares = (energies.playing / counts).astype(np.float32)

    def __call__(self, projected: Singles) -> tuple[Doubles, Pullback]:
        own = np.ascontiguousarray(projected[..., :_BANDS])
        spread = others(projected[..., _BANDS:])
        threshold = self._threshold_per_spread * spread

        def pullback(slopes: Doubles) -> Singles:
            partly_masked = (threshold > own) & (threshold < own * 10 ** (MAX_MASKING_DB / 10))
            per_frame = self._shares * slopes[:, None] * DB_PER_NEPER / MAX_MASKING_DB
            per_neper = partly_masked * per_frame.astype(np.float32)[..., None]
            return np.concatenate([-per_neper / own, from_others(per_neper / spread)], axis=2)

        masking = (frame_masking(threshold, own) * self._shares).sum(axis=1, dtype=np.float64)
        return masking, pullback


class MurTerm:
    """Each track's MUR, in mono, with auditory filters fixed at the mix's mean level."""

    def __init__(self, energies: Energies, playback_db_spl: float) -> None:
        scale = _POWER_PER_ENERGY * playback_gain(playback_db_spl) ** 2
        heard = scale * ear_power_gain(LINE_HZ)
        mix = energies.columns.sum(axis=0).mean(axis=0)
        power = mix @ from_lines(heard[:, None] * excitation.erb_weights(LINE_HZ))
        self.projection = from_lines(heard[:, None] * auditory_filters(LINE_HZ, power))

    def __call__(self, projected: Singles) -> tuple[Doubles, Pullback]:
        return fast_mur(projected, np.ones(projected.shape[1], np.float32))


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
