"""Plucked strings, each a new instrument. Sound fonts have only a handful of basses and guitars."""

import numpy as np
from numpy.random import Generator

from remixer.core.audio import Samples
from remixer.separators.features import RATE_HZ
from training import effects
from training.compose import PIECE_S, Part

_TABLE = 256  # Samples in one cycle.
_PARTIALS = np.arange(1, 64)


def plucked(rng: Generator, part: Part, *, palm_muted: float = 0) -> Samples:
    """Partials set by where the string is plucked and picked up; the high ones die first.

    `palm_muted` is the share of the chords that are damped at once.
    """
    wave = np.zeros(int((PIECE_S + 0.2) * RATE_HZ))
    pluck, pickup, slope = rng.uniform(0.08, 0.3), rng.uniform(0.06, 0.25), rng.uniform(0.9, 2)
    decay, dulling, release_s = rng.uniform(0.2, 2.5), rng.uniform(0.1, 1), rng.uniform(0.01, 0.06)
    slides, tuning = rng.uniform(0, 0.25), rng.normal(0, 0.08)
    muted = rng.random(int(PIECE_S * 4) + 1) < palm_muted
    for note in part.notes:
        time_s = np.arange(int((note.length_s + release_s) * RATE_HZ)) / RATE_HZ
        bend = tuning + rng.normal(0, 0.05) + 0.25 * rng.random() * np.exp(-time_s / 0.05)
        if rng.random() < slides:
            bend += rng.choice([-5, -2, -2, -1, 2]) * np.exp(-((time_s / 0.08) ** 2))
        cycles = np.cumsum(note.pitch_hz * 2 ** (bend / 12)) / RATE_HZ
        # Higher frets shorten the string, and bring the hand and the pickup toward its middle.
        angles = np.pi * _PARTIALS * rng.uniform(0.85, 1.3)
        levels = np.sin(angles * pluck) * np.sin(angles * pickup) / _PARTIALS**slope
        levels *= (_PARTIALS * note.pitch_hz < 9000) * rng.lognormal(0, 0.2, len(levels))
        rates = (decay + dulling * _PARTIALS) * (7 if muted[int(note.start_s * 4)] else 1)
        cycle_s = np.arange(int(cycles[-1]) + 2)[:, None] / note.pitch_hz
        spectra = np.pad(1j * levels * np.exp(-rates * cycle_s), ((0, 0), (1, 0)))
        table = np.fft.irfft(spectra, _TABLE).ravel()
        sound = np.interp(cycles * _TABLE, np.arange(len(table)), table / np.abs(table).max())
        sound *= np.minimum((time_s[-1] - time_s) / release_s, 1) * note.velocity
        place = wave[int(note.start_s * RATE_HZ) :][: len(sound)]
        place += sound[: len(place)]
    return effects.unit_level(wave[: int(PIECE_S * RATE_HZ)].astype(np.float32))
