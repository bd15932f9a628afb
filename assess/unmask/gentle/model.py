"""Foretell what any EQ curves would do to a mix whose tracks keep their loudness."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assess.hearing.audibility import playback_gain
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.excitation import erb_weights
from assess.unmask.fast_mur import DB_PER_NEPER, auditory_filters, fast_mur, others
from assess.unmask.gentle.sketch import BAND_HZ, Sketch, by_octave
from remixer.dsp.biquad import response
from remixer.dsp.equaliser import Doubles
from remixer.dsp.loudness import k_weighting_sos

_TINY = 1e-30
_QUIET = np.float32(1e-3)  # 30 dB under the threshold of hearing.


class Outcome(NamedTuple):
    """What some EQ does, as changes from the untouched mix.

    Attributes:
        mur_ratio: Each track's MUR over what it was.
        tone_db: Each octave of the mix at equal loudness, by both averages.
        make_up_db: The gain that returns each track to its loudness.
        drift_lu: The loudness of the tracks' sum, as an array of one.
    """

    mur_ratio: Doubles
    tone_db: Doubles
    make_up_db: Doubles
    drift_lu: Doubles


class Model:
    """Gives the `Outcome` of (tracks, bands) curves in dB, and its gradient."""

    def __init__(self, sketch: Sketch, playback_db_spl: float) -> None:
        power_gain = playback_gain(playback_db_spl) ** 2
        mix = power_gain * (sketch.weights @ sketch.frames.sum(axis=0)) / sketch.weights.sum()
        filters = auditory_filters(BAND_HZ, mix @ erb_weights(BAND_HZ))
        self._filters = (power_gain * filters).astype(np.float32)
        flat = sketch.frames @ self._filters
        self._coherence = (sketch.maskers @ self._filters + _QUIET) / (others(flat) + _QUIET)
        self._sketch = sketch
        k_weights = np.abs(response(k_weighting_sos(RATE_HZ), BAND_HZ, RATE_HZ)) ** 2
        self._loudness = _shares(sketch.spectra * k_weights, axis=1)
        # A track that cancels others has a negative part, which this first-order model drops.
        in_mix = np.maximum(sketch.in_mix, 0)
        self._mix_loudness = _shares(in_mix[0] * k_weights, axis=(0, 1))
        self._tone = _shares(by_octave(in_mix), axis=(1, 3))
        self._flat_mur = np.maximum(fast_mur(flat, sketch.weights, self._coherence)[0], _TINY)
        self._errors = Outcome(*(np.zeros(1),) * 4)

    def __call__(self, curves_db: Doubles) -> tuple[Outcome, Callable[[Outcome], Doubles]]:
        """Give the outcome, and a function from a cost's slopes at it to its slopes per band."""
        eq = np.exp(curves_db / DB_PER_NEPER)
        loudness = (self._loudness * eq).sum(axis=1, keepdims=True)
        gain = eq / loudness
        weights = gain.astype(np.float32)[..., None] * self._filters
        mur, from_mur = fast_mur(
            self._sketch.frames @ weights, self._sketch.weights, self._coherence
        )
        tone, mix = self._tone * by_octave(gain), self._mix_loudness * gain
        octaves = tone.sum(axis=(1, 3), keepdims=True)
        drift_lu = 10 * np.log10([mix.sum()])
        outcome = Outcome(
            mur / self._flat_mur,
            10 * np.log10(octaves[:, 0, :, 0]) - drift_lu,
            -10 * np.log10(loudness[:, 0]),
            drift_lu,
        )

        def pullback(slopes: Outcome) -> Doubles:
            per_excitation = from_mur(slopes.mur_ratio / self._flat_mur)
            per_weight = self._sketch.frames.transpose(0, 2, 1) @ per_excitation
            per_db = (per_weight * weights).sum(axis=2, dtype=np.float64) / DB_PER_NEPER
            per_db += (slopes.tone_db[:, None, :, None] * tone / octaves).sum(0).reshape(eq.shape)
            per_db += (slopes.drift_lu - slopes.tone_db.sum()) * mix / mix.sum()
            per_make_up = per_db.sum(axis=1) + slopes.make_up_db
            return np.asarray(per_db - per_make_up[:, None] * self._loudness * gain)

        return Outcome(*(a + b for a, b in zip(outcome, self._errors, strict=True))), pullback

    def correct(self, curves_db: Doubles, truth: Outcome) -> None:
        """Make the model exact at some curves, whose true outcome has been measured."""
        parts = zip(self._errors, truth, self(curves_db)[0], strict=True)
        self._errors = Outcome(*(old + np.nan_to_num(true - told) for old, true, told in parts))


def _shares(powers: Floats, *, axis: int | tuple[int, ...]) -> Doubles:
    return np.asarray((powers + _TINY) / (powers + _TINY).sum(axis=axis, keepdims=True))
