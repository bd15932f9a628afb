"""Wind, bowed and whistled solos, made of partials: sound fonts play too few, and too stiffly.

Each has what makes a line sound sung, such as vibrato, slides and swells. What it lacks is vowels.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from remixer.core.audio import Samples
from remixer.separators.features import RATE_HZ
from training import effects

_STEP = 64  # Samples between the points of a control curve.
_STEPS_PER_S = RATE_HZ / _STEP
_CYCLE = 1024  # Samples in the table of one period.
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12, 14, 16])

Curve = NDArray[np.float64]


def solo(rng: Generator, length: int) -> Samples:
    """A random melody on a random instrument, at unit level."""
    semitones, level, starts = _performance(rng, length // _STEP + 2)
    lowest_hz = 110 * 2 ** rng.triangular(0, 1.8, 3.2)
    pitch_hz = lowest_hz * 2 ** (semitones / 12)
    phase = (np.repeat(pitch_hz, _STEP)[:length] / RATE_HZ).cumsum()
    place = (phase * _CYCLE).astype(np.intp) % _CYCLE
    partials, body_db = _timbre(rng), effects.random_curve_db(rng, rng.uniform(0, 7))
    line = np.zeros(length, np.float32)
    for start, end in zip(starts * _STEP, [*(starts[1:] * _STEP), length], strict=True):
        note_hz = np.median(pitch_hz[start // _STEP : end // _STEP + 1])
        line[start:end] = _period(partials, body_db, note_hz)[place[start:end]]
    breath = uniform_filter1d(rng.standard_normal(length, np.float32), int(rng.integers(3, 14)))
    line += breath * effects.random_gain(rng, -50, -12)
    return effects.unit_level(line * np.repeat(level, _STEP)[:length].astype(np.float32))


def _performance(rng: Generator, steps: int) -> tuple[Curve, Curve, NDArray[np.intp]]:
    """The pitch in semitones and the level at each step, and the steps at which notes start."""
    beat = rng.uniform(0.12, 0.7) * _STEPS_PER_S
    ends = (rng.choice([1, 1, 1, 2, 2, 4], int(steps / beat) + 1) * beat).cumsum().astype(np.intp)
    starts = np.concatenate([[0], ends[ends < steps - 4]])
    note = np.searchsorted(ends, np.arange(steps), side="right").clip(max=len(ends) - 1)
    age_s = (np.arange(steps) - np.concatenate([[0], ends])[note]) / _STEPS_PER_S
    left_s = (ends[note] - np.arange(steps)) / _STEPS_PER_S
    degrees = np.abs(rng.integers(-2, 3, len(ends)).cumsum() + 3) % len(_SCALE)
    slide_s = 0.003 * 2 ** rng.uniform(0, 3.5)
    tune = gaussian_filter1d(_SCALE[degrees][note].astype(float), slide_s * _STEPS_PER_S)

    def wander(seconds: float) -> Curve:
        curve = gaussian_filter1d(rng.standard_normal(steps), seconds * _STEPS_PER_S)
        return np.asarray(curve / (curve.std() + 1e-9) * rng.random() ** 2)

    rate_hz = rng.uniform(4.3, 7) * (1 + 0.06 * wander(0.15))
    vibrato = np.sin(2 * np.pi * rate_hz.cumsum() / _STEPS_PER_S)
    vibrato *= np.minimum(age_s / rng.choice([0.001, 0.15, 0.4]), 1)
    semitones = tune + rng.uniform(0, 0.45) * vibrato + 0.08 * wander(0.04)
    tongued = np.minimum(np.minimum(age_s, left_s) / rng.uniform(0.01, 0.08), 1)
    level = 1 - rng.choice([0.3, 0.8, 1, 1]) * (1 - tongued)
    level *= (rng.random(len(ends)) > 0.08)[note] * np.exp(0.3 * wander(0.12))
    level *= 1 + 0.3 * rng.random() ** 2 * vibrato
    return semitones, uniform_filter1d(level, 5), starts


def _timbre(rng: Generator) -> NDArray[np.complex128]:
    """The partials, from a whistle's one to a fiddle's many."""
    numbers = np.arange(1, 61)
    sizes_db = -rng.uniform(3, 16) * np.log2(numbers) + rng.normal(0, rng.uniform(0, 4), 60)
    if rng.random() < 0.5:  # A flute, a recorder or an ocarina.
        sizes_db -= rng.uniform(1, 7) * (numbers - 1)
    if rng.random() < 0.12:  # A whistle or a theremin, which is almost a sine.
        sizes_db[1:] -= rng.uniform(15, 50)
    if rng.random() < 0.15:  # A stopped pipe, as a clarinet is.
        sizes_db[1:8:2] -= rng.uniform(8, 25)
    return np.asarray(10 ** (sizes_db / 20) * np.exp(2j * np.pi * rng.random(60)))


def _period(partials: NDArray[np.complex128], body_db: Curve, pitch_hz: float) -> Samples:
    """One period of a note, coloured by the instrument's fixed resonances."""
    partial_hz = pitch_hz * np.arange(1, len(partials) + 1)
    gains = 10 ** (np.interp(partial_hz, effects.BIN_HZ, body_db) / 20) * (partial_hz < 17000)
    period = np.fft.irfft(np.concatenate([[0], partials * gains]), _CYCLE)
    return np.asarray(period / period.std(), dtype=np.float32)
