"""The fast model of a mix: EQ and compression as gains on band energies worked out once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from assess.hearing import mpeg
from assess.hearing.constants import RATE_HZ
from assess.unmask.automix.controls import ATTACK, BELL_HZ, BELL_Q, GAINS, RELEASE, SLOPE, THRESHOLD
from assess.unmask.automix.energies import COLUMN_HZ, FINE_HZ, Energies, from_lines
from assess.unmask.automix.fast_measures import Term
from assess.unmask.fast_mur import DB_PER_NEPER, Singles
from assess.unmask.measure import Figures
from assess.unmask.tracks import Tracks, block_length
from remixer.dsp.biquad import response
from remixer.dsp.compressor import Compressor, Dynamics, peak_level_db
from remixer.dsp.equaliser import Doubles, bell_response_db
from remixer.dsp.loudness import k_weighting_sos

_LEVELS_PER_FRAME = 16
_LEVEL_RATE_HZ = RATE_HZ / mpeg.HOP * _LEVELS_PER_FRAME
_NUDGE = 0.02  # For the slopes that are found by differences: in dB, or in log seconds.
_GATE_S, _GATE = 0.4, 0.1  # BS.1770's block, and its relative gate as a ratio of energies.


def sampled_levels_db(tracks: Tracks) -> Singles:
    """Pick the samples on which the model runs the compressors: (tracks, levels).

    The detector's times are long beside the gaps, so it reacts to this few as it does to all.
    They are picked unevenly, so that none keeps meeting the same part of a steady wave.
    """
    places = np.arange(int(tracks.duration_s * _LEVEL_RATE_HZ) + _LEVELS_PER_FRAME)
    times_s = (places + places**2 * 0.6180339887 % 1) / _LEVEL_RATE_HZ
    picked = np.minimum(times_s * tracks.rate_hz, tracks.length - 1).astype(np.intp)
    levels_db, start = [], 0
    for blocks in tracks.blocks():
        inside = picked[(picked >= start) & (picked < start + block_length(blocks))] - start
        levels_db.append([peak_level_db(block[inside]) for block in blocks.values()])
        start += block_length(blocks)
    return np.concatenate(levels_db, axis=1)


class FastModel:
    """Foretells the figures of the mix at a position, and how they change with it.

    Args:
        energies: The unprocessed tracks.
        levels_db: Their `sampled_levels_db`.
        terms: For masking, MUR and tone, in that order; None for what is not wanted.
        rate_hz: The rate at which the filters will run.
    """

    def __init__(
        self,
        energies: Energies,
        levels_db: Singles,
        terms: tuple[Term | None, Term | None, Term | None],
        rate_hz: float,
    ) -> None:
        self._energies = energies
        self._levels_db = levels_db
        self._terms = terms
        self._rate_hz = rate_hz
        lines, fine = (
            np.abs(response(k_weighting_sos(RATE_HZ), hz, RATE_HZ))[:, None] ** 2
            for hz in (mpeg.LINE_HZ, FINE_HZ)
        )
        parts = [from_lines(lines, fine), *(term.projection for term in terms if term)]
        self._projection = np.hstack(parts)
        self._splits = np.cumsum([part.shape[1] for part in parts])[:-1]
        weighted = (energies.columns @ parts[0])[..., 0]
        self._gate = _gate(weighted, energies.frames)
        self._loudness = (weighted * self._gate).sum(axis=1)
        spectrum = energies.columns.sum(axis=1) * from_lines(lines * 0 + 1, fine * 0 + 1).T
        self._spectrum = spectrum / spectrum.sum(axis=1, keepdims=True)

    def __call__(self, position: Doubles) -> tuple[Figures, Callable[[Figures], Doubles]]:
        """Give the figures, and a function from a cost's slopes at them to its gradient."""
        bells_db = self._bells_db(position[:, GAINS])
        eq = np.exp(bells_db.sum(axis=1) / DB_PER_NEPER)
        drive = self._spectrum * eq  # EQ changes the level that reaches the compressor.
        driven = position.copy()
        driven[:, THRESHOLD] -= 10 * np.log10(drive.sum(axis=1))
        per_slope_db = self._reduction_per_slope_db(driven, position[:, SLOPE] > 0)
        dynamics = np.exp(-position[:, [SLOPE]] * per_slope_db / DB_PER_NEPER).astype(np.float32)

        weights = eq.astype(np.float32)[..., None] * self._projection
        projected = self._energies.columns @ weights
        loudness = projected[..., 0] * dynamics * self._gate
        total = loudness.sum(axis=1, keepdims=True)
        gain = (dynamics * (self._loudness[:, None] / total))[..., None]  # Equation (8).
        projected *= gain
        parts = iter(np.split(projected, self._splits, axis=2)[1:])
        results = [term(next(parts)) if term else None for term in self._terms]

        def gradient(slopes: Figures) -> Doubles:
            pulled = [result[1](of) for result, of in zip(results, slopes, strict=True) if result]
            per_energy = np.concatenate([np.zeros_like(gain), *pulled], axis=2)
            per_frame = np.einsum("ntj,ntj->nt", per_energy, projected)
            # Make-up gain takes back whatever a move does to the track's loudness.
            per_makeup = per_frame.sum(axis=1, keepdims=True)
            per_frame -= per_makeup * loudness / total
            per_energy[..., 0] = -per_makeup * self._gate / self._loudness[:, None]
            per_energy *= gain
            per_weight = self._energies.columns.transpose(0, 2, 1) @ per_energy
            per_column_db = (per_weight * weights).sum(axis=2) / DB_PER_NEPER

            found = self._dynamics_gradient(driven, per_slope_db, -per_frame / DB_PER_NEPER)
            per_column_db -= found[:, [THRESHOLD]] * drive / drive.sum(axis=1, keepdims=True)
            bell_slopes = (self._bells_db(position[:, GAINS] + _NUDGE) - bells_db) / _NUDGE
            found[:, GAINS] = np.einsum("nkc,nc->nk", bell_slopes, per_column_db)
            return found

        pairs = zip(results, Figures.undefined(len(position)), strict=True)
        return Figures(*(result[0] if result else absent for result, absent in pairs)), gradient

    def _bells_db(self, gains_db: Doubles) -> Doubles:
        """Give (tracks, bells, columns) responses."""
        return bell_response_db(
            COLUMN_HZ, BELL_HZ[:, None], gains_db[..., None], BELL_Q[:, None], self._rate_hz
        )

    def _dynamics_gradient(
        self, driven: Doubles, per_slope_db: Doubles, per_reduction_db: Doubles
    ) -> Doubles:
        found = np.zeros_like(driven)
        on = driven[:, SLOPE] > 0
        # What a compressor would do matters also where it is off, since it may come on.
        reduction_db = per_slope_db + self._reduction_per_slope_db(driven, ~on)
        found[:, SLOPE] = (per_reduction_db * reduction_db).sum(axis=1)
        for control in (THRESHOLD, ATTACK, RELEASE):
            nudged = driven.copy()
            nudged[:, control] += _NUDGE
            change_db = (self._reduction_per_slope_db(nudged, on) - per_slope_db) / _NUDGE
            found[:, control] = driven[:, SLOPE] * (per_reduction_db * change_db).sum(axis=1)
        return found

    def _reduction_per_slope_db(self, position: Doubles, wanted: NDArray[np.bool_]) -> Doubles:
        """Run the wanted tracks' compressors at an infinite ratio: (tracks, frames)."""
        frames = self._energies.frames
        reduction_db = np.zeros((len(position), len(frames)))
        # A frame is centred in the hop before the one that it is named after.
        centres = np.maximum(frames * _LEVELS_PER_FRAME - _LEVELS_PER_FRAME // 2, 0)
        for track in np.flatnonzero(wanted).tolist():
            threshold_db, attack, release = position[track, [THRESHOLD, ATTACK, RELEASE]]
            dynamics = Dynamics(
                threshold_db=threshold_db,
                ratio=np.inf,
                attack_s=np.exp(attack),
                release_s=np.exp(release),
            )
            compressor = Compressor(dynamics, _LEVEL_RATE_HZ)
            reduction_db[track] = compressor.reduction_db(self._levels_db[track])[centres]
        return reduction_db


def _gate(weighted: Singles, frames: NDArray[np.intp]) -> Singles:
    """Mark with 1 the frames that count towards each track's integrated loudness."""
    spacing_s = (frames[-1] + 1) / len(frames) * mpeg.HOP / RATE_HZ
    blocks = uniform_filter1d(weighted, max(round(_GATE_S / spacing_s), 1), axis=1)
    return np.asarray(blocks >= _GATE * blocks.mean(axis=1, keepdims=True), np.float32)
