"""The real songs that set and test the ranges of `remix score`, and the fit of their tone."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from assess.scoring.real_mixes import PERCENTILES, Range, ToneModel
from assess.scoring.spectrum import (
    OCTAVES_HZ,
    THIRDS_HZ,
    Spectrum,
    SpectrumMeter,
    tone_difference_db,
)
from remixer.core.audio import Audio
from remixer.dsp.biquad import peaking_sos, response
from remixer.dsp.downmix import to_ears
from remixer.io.finding import audio_files
from remixer.io.stem_folders import read_stems

RELEASED = ("whole-songs", "training/songs", "training/instrumentals")
WITH_STEMS = ("songs", "more-songs", "four-stems", "multitracks", "training/stems")

_LONGEST_STEMS_S = 30
# Added to each band's variance, in dB², since so few songs cannot pin down a covariance.
_RIDGE = 5.0


def released_songs(data: Path) -> list[Path]:
    return [path for folder in RELEASED for path in audio_files(data / folder)]


def stem_folders(data: Path) -> list[Path]:
    return [p for folder in WITH_STEMS for p in sorted((data / folder).iterdir()) if p.is_dir()]


def middle(audio: Audio, length_s: float) -> Audio:
    length = round(length_s * audio.rate_hz)
    start = max(len(audio.samples) - length, 0) // 2
    return Audio(audio.samples[start : start + length].copy(), audio.rate_hz)


def read_excerpt(folder: Path, length_s: float = _LONGEST_STEMS_S) -> dict[str, Audio]:
    return {name: middle(stem, length_s) for name, stem in read_stems(folder).items()}


def mixed(stems: dict[str, Audio]) -> Audio:
    first, *rest = stems.values()
    return Audio(sum((stem.samples for stem in rest), start=first.samples), first.rate_hz)


def spectrum_of(audio: Audio) -> Spectrum:
    meter = SpectrumMeter(audio.rate_hz)
    meter.push(to_ears(audio.samples).T)
    spectrum = meter.finish()
    assert spectrum is not None
    return spectrum


def range_of(values: Sequence[float]) -> Range:
    return Range(np.percentile(values, PERCENTILES).round(2).tolist(), len(values))


def fit_tone(released: Sequence[Spectrum], others: Sequence[Spectrum]) -> ToneModel:
    """Take what is typical from released songs, and the ways in which mixes differ from all.

    A hump's weights are the generalised least-squares estimate of a bell's gain, with the mixes'
    covariance as the noise and the overall level left free.
    """
    # Some were made from 16 kHz files, and their top is no one's choice.
    mixes = [
        *released,
        *(each for each in others if each.power[:, -1].sum() > 1e-5 * each.power.sum()),
    ]
    typical_db = np.median([each.octaves_db() for each in released], axis=0)
    differences = np.array([tone_difference_db(each.octaves_db(), typical_db) for each in mixes])
    profiles = np.array([each.profile_db() for each in mixes])
    profiles -= profiles.mean(axis=1, keepdims=True)
    bells = [peaking_sos((low * high) ** 0.5, 9, 1, 48000) for low, high in OCTAVES_HZ]
    shapes = np.tile([20 * np.log10(abs(response(b, THIRDS_HZ, 48000))) / 9 for b in bells], 2)
    noise = np.cov(profiles.T) + _RIDGE * np.eye(profiles.shape[1]) + 1e4
    weights = np.linalg.solve(noise, shapes.T).T
    weights = (weights / (weights * shapes).sum(axis=1, keepdims=True)).round(4)
    humps_db = profiles[: len(released)] @ weights.T
    return ToneModel(
        typical_db=typical_db.round(2).tolist(),
        differences=[range_of(octave) for octave in differences.T],
        hump_weights=weights.tolist(),
        hump_typical_db=np.median(humps_db, axis=0).round(2).tolist(),
        hump_spread_db=humps_db.std(axis=0).round(2).tolist(),
    )
