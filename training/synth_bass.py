"""A subtractive synthesiser for bass lines. Sound fonts have no filter that moves."""

import numpy as np
from numpy.random import Generator

from remixer.core.audio import Samples
from remixer.dsp.stft import istft, stft
from remixer.separators.features import RATE_HZ
from training import effects
from training.compose import PIECE_S, Part

_SIZE, _HOP = 2048, 256


def synth_bass(rng: Generator, part: Part) -> Samples:
    """Saw or pulse waves through a resonant low-pass, which each note or a slow wave sweeps."""
    length = int(PIECE_S * RATE_HZ)
    wave, since_s = np.zeros(length), np.zeros(length)
    detunes = (1, 1 + rng.uniform(0.002, 0.012)) if rng.random() < 0.4 else (1,)
    duty, is_pulse, decay = rng.uniform(0.15, 0.5), rng.random() < 0.35, rng.uniform(0, 1.5)
    for note in part.notes:
        start = int(note.start_s * RATE_HZ)
        time_s = np.arange(min(int(note.length_s * RATE_HZ), length - start)) / RATE_HZ
        edges = np.minimum(np.minimum(time_s, note.length_s - time_s) / 0.005, 1)
        since_s[start:] = np.arange(length - start) / RATE_HZ
        for detune in detunes:
            phase = (note.pitch_hz * detune * time_s + rng.random()) % 1
            cycle = (phase < duty) - duty if is_pulse else phase - 0.5
            wave[start : start + len(time_s)] += cycle * edges * np.exp(-decay * time_s)
    spectra = stft(wave.astype(np.float32), size=_SIZE, hop=_HOP)
    places = np.minimum(np.arange(len(spectra)) * _HOP, length - 1)
    octaves = rng.uniform(0, 3) * np.exp(-since_s[places] / rng.uniform(0.04, 0.6))
    if rng.random() < 0.4:
        turns = places / RATE_HZ * 2 ** rng.uniform(-2.5, 2) + rng.random()
        octaves += rng.uniform(0.3, 1.5) * np.sin(2 * np.pi * turns)
    corner_hz = 150 * 2 ** (rng.uniform(0, 3) + octaves[:, None])
    s = 1j * np.fft.rfftfreq(_SIZE, 1 / RATE_HZ) / corner_hz
    spectra /= np.abs((s * s + s / (0.7 * 2 ** rng.uniform(0, 3.2)) + 1) * (1 + s / 3))
    return effects.unit_level(
        istft(spectra, size=_SIZE, hop=_HOP, length=length).astype(np.float32)
    )
