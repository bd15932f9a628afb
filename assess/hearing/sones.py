"""From excitation patterns to loudness, the second half of the loudness model.

Moore, Glasberg and Baer, "A Model for the Prediction of Thresholds, Loudness, and Partial
Loudness" (1997), with the constants of ANSI S3.4-2007 and Glasberg and Moore's (2002) smoothing.
"""

import numpy as np

from assess.hearing.constants import RATE_HZ, Floats, table
from assess.hearing.excitation import FILTER_STEP_CAM, HOP

_SCALE = 0.046871
_HIGH_LEVEL = 1e10


def specific_loudness(signal: Floats, masker: Floats | None = None) -> Floats:
    """Give a sound's loudness per Cam, in one ear: partial in a masker, or unmasked without.

    Args:
        signal: The sound's excitation, (..., 149 filters).
        masker: The masker's excitation through the same filters.
    """
    columns = {key: row.astype(signal.dtype) for key, row in table("loudness-filters").items()}
    quiet, gain, ratio = (10 ** (columns[key] / 10) for key in ("threshold_db", "gain_db", "k_db"))

    def compress(excitation: Floats) -> Floats:
        return _power(gain * excitation + columns["a"], columns["alpha"])

    silence = np.zeros_like(quiet)
    noise = silence if masker is None else masker
    signal = np.maximum(signal, 1e-10)
    threshold = ratio * noise + quiet
    at_quiet = compress(quiet) - compress(silence)
    levels = (signal + noise, noise, noise + threshold)
    together, noise_alone, at_threshold = (compress(level) - compress(silence) for level in levels)
    is_high = levels[0] > _HIGH_LEVEL
    if is_high.any():
        together, noise_alone, at_threshold = (
            np.where(is_high, (level / 1.0707) ** 0.2, compressed)
            for level, compressed in zip(levels, (together, noise_alone, at_threshold), strict=True)
        )
    above = together - (at_threshold - at_quiet) * _power(threshold / signal, 0.3)
    nearness = 2 * signal / (signal + threshold)
    growth = np.maximum(together - noise_alone, 0) / (at_threshold - noise_alone)
    below = nearness * np.sqrt(nearness) * at_quiet * growth
    return _SCALE * np.where(signal >= threshold, above, below)


def instantaneous_loudness(specific: Floats) -> Floats:
    """Add specific loudness over the filters (the last axis) and both ears, in sones."""
    return np.asarray(2 * FILTER_STEP_CAM * specific.sum(axis=-1))


def short_term_loudness(instantaneous: Floats) -> Floats:
    """Smooth frames 10 ms apart (the last axis) into the loudness of a syllable or a note."""
    return _smooth(instantaneous, attack_per_ms=0.045, release_per_ms=0.02)


def long_term_loudness(short_term: Floats) -> Floats:
    """Smooth short-term loudness into that of a sentence or a phrase."""
    return _smooth(short_term, attack_per_ms=0.01, release_per_ms=0.0005)


def sones_to_phons(sones: Floats) -> Floats:
    """Give the level of an equally loud 1 kHz tone, from 0 to 120 phon."""
    scale = table("loudness-phon")
    audible = np.maximum(sones, scale["sone"][0])
    return np.asarray(np.interp(np.log(audible), np.log(scale["sone"]), scale["phon"]))


def _smooth(values: Floats, *, attack_per_ms: float, release_per_ms: float) -> Floats:
    from assess.hearing.loops import follow

    if not values.size:
        return values
    hop_ms = 1000 * HOP / RATE_HZ
    rows = np.ascontiguousarray(values, dtype=np.float32).reshape(-1, values.shape[-1])
    attack, release = (1 - (1 - per_ms) ** hop_ms for per_ms in (attack_per_ms, release_per_ms))
    return follow(rows, attack, release).reshape(values.shape)


def _power(base: Floats, exponent: Floats | float) -> Floats:
    # NumPy vectorises exp and log on more processors than it does power.
    return np.asarray(np.exp(exponent * np.log(base)))
