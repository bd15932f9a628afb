"""The three sets of degradations of Parker and Fenton's clarity paper, section 3.4."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from assess.signals import STRETCH_SAMPLES, Signal
from remixer.core.audio import Samples, db_to_gain, sample_peak
from remixer.dsp.stft import istft, stft

LEVELS_DB = (-36, -30, -24, -18, -12, -6, 0)
UNCLIPPED_PERCENT = (90, 80, 70, 60, 50, 40, 30)
NAMES = tuple(f"{kind}-{step}" for kind in ("noise", "reverb", "clip") for step in range(1, 8))

# A large hall: 3 s in the middle octaves, longer in the bass, shorter in the treble.
DECAY_S_BY_HZ = {125: 3.6, 500: 3.0, 1000: 3.0, 4000: 2.0, 16000: 0.8}

_LOWEST_NOISE_HZ = 20
_MOST_SAMPLES_SORTED = 1 << 22


def degradations(song: Signal, *, seed: int) -> Iterator[Signal]:
    """The signals that `NAMES` names, before their loudness is set."""
    noise = pink_noise(song, seed=seed)
    yield from (song + noise * db_to_gain(level_db) for level_db in LEVELS_DB)
    wet = song.convolved(hall_response(song.rate_hz, song.channels, seed=seed)).kept()
    yield from (song + wet * db_to_gain(level_db) for level_db in LEVELS_DB)
    values = _sample_values(song, seed)
    for percent in UNCLIPPED_PERCENT:
        yield _clipped(song, *np.percentile(values, [50 - percent / 2, 50 + percent / 2]).tolist())


def pink_noise(like: Signal, *, seed: int) -> Signal:
    """Noise that falls by 3 dB an octave from 20 Hz, peaks at 0 dBFS, and differs by channel."""
    size = 2 * (like.rate_hz // 4)
    frequencies_hz = np.fft.rfftfreq(size, 1 / like.rate_hz)
    slope = (frequencies_hz >= _LOWEST_NOISE_HZ) / np.sqrt(np.maximum(frequencies_hz, 1))
    taps = np.fft.fftshift(np.fft.irfft(slope)) * np.hanning(size)
    generator = np.random.default_rng([seed, 0])
    white = Signal.of_blocks(
        (
            generator.standard_normal((min(left, STRETCH_SAMPLES), like.channels), np.float32)
            for left in range(like.length + size, 0, -STRETCH_SAMPLES)
        ),
        like.rate_hz,
        like.layout,
    )
    pink = replace(white.convolved(taps[:, None], advance=size), length=like.length).kept()
    return pink * (1 / max(map(sample_peak, pink.blocks())))


def hall_response(rate_hz: int, channels: int, *, seed: int) -> NDArray[np.float64]:
    """A diffuse tail of unit energy in each channel, shaped (samples, channels)."""
    length = round(max(DECAY_S_BY_HZ.values()) * rate_hz)
    size = 4 * (rate_hz // 200)
    hop = size // 4
    noise = np.random.default_rng([seed, 1]).standard_normal((channels, length))
    spectra = stft(noise, size=size, hop=hop)
    octaves = np.log2(np.maximum(np.fft.rfftfreq(size, 1 / rate_hz), 1))
    decay_s = np.interp(octaves, np.log2(list(DECAY_S_BY_HZ)), list(DECAY_S_BY_HZ.values()))
    time_s = np.arange(spectra.shape[1])[:, None] * hop / rate_hz
    tail = istft(spectra * 10 ** (-3 * time_s / decay_s), size=size, hop=hop, length=length).T
    return np.asarray(tail / np.linalg.norm(tail, axis=0), np.float64)


def _sample_values(song: Signal, seed: int) -> Samples:
    """The samples that are not digital silence; of a long song, four million drawn at random."""
    share = _MOST_SAMPLES_SORTED / (song.length * song.channels)
    generator = np.random.default_rng([seed, 2])
    drawn = []
    for block in song.blocks():
        chosen = block != 0
        if share < 1:
            chosen &= generator.random(block.shape, np.float32) < share
        drawn.append(block[chosen])
    values = np.concatenate(drawn)
    return values if len(values) else np.zeros(1, np.float32)


def _clipped(song: Signal, low: float, high: float) -> Signal:
    return song.mapped(lambda samples: samples.clip(min(low, 0), max(high, 0)))
