"""Studio effects with random settings, built for speed: examples need variety, not fidelity."""

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from remixer.core.audio import Samples, db_to_gain
from remixer.separators import centring
from remixer.separators.features import FFT_SIZE, HOP, RATE_HZ, Planes, Spectra, mid_side_spectra
from training.library import Recording

BIN_HZ = np.maximum(np.fft.rfftfreq(FFT_SIZE, 1 / RATE_HZ), 5)
OCTAVES = np.log2(BIN_HZ / 1000)
_ENVELOPE_BINS = 37  # 400 Hz: wider than the gaps between most voices' partials.
_CENTRES = np.linspace(-2, 4, 10)
_BANDS = np.maximum(1 - np.abs(OCTAVES - _CENTRES[:, None]) / 0.9, 0)
# An equaliser curve is a random sum of these: broad triangles, and lower narrow ones.
CURVE_SHAPES = np.array(
    [
        height * np.interp(OCTAVES, np.linspace(-5, 4.5, points), peak)
        for points, height in ((7, 1.0), (24, 0.5))
        for peak in np.eye(points)
    ]
)


def unit_level(samples: Samples) -> Samples:
    """Scale to an RMS of 1; silence stays silent."""
    return samples / np.float32(np.sqrt(np.vdot(samples, samples) / samples.size) + 1e-5)


def random_gain(rng: Generator, low_db: float, high_db: float) -> float:
    return db_to_gain(rng.uniform(low_db, high_db))


def at_speed(samples: Samples, speed: float, length: int) -> Samples:
    """Play faster or slower, pitch and all, and cut or pad to a length."""
    played = soxr.resample(samples[: int(length * speed) + 64], speed, 1, quality="LQ")[:length]
    return np.pad(played, [(0, length - len(played))] + [(0, 0)] * (samples.ndim - 1))


def shifted_excerpt(rng: Generator, recording: Recording, semitones: float, length: int) -> Samples:
    if semitones == 0:
        return recording.excerpt(rng, length)
    speed = 2 ** (semitones / 12)
    return at_speed(recording.excerpt(rng, int(length * speed) + 64), speed, length)


def compressed(rng: Generator, samples: Samples, most: float = 0.75) -> Samples:
    """Even out the level; `most` is the largest share of each decibel taken off."""
    step = 256
    usable = len(samples) // step * step
    levels = np.sqrt(np.square(samples[:usable]).reshape(usable // step, -1).mean(axis=1))
    release = np.exp(-step / (RATE_HZ * rng.uniform(0.03, 0.25)))
    decay = np.arange(len(levels)) * np.log(release)
    levels = np.exp(np.maximum.accumulate(np.log(levels + 1e-9) - decay) + decay)
    threshold = levels.max() * random_gain(rng, -24, -8) + 1e-6
    gains = np.maximum(levels / threshold, 1) ** -rng.uniform(0.1, most)
    places = np.arange(len(gains)) * step + step * rng.uniform(0.2, 1.5)
    coarse = np.interp(np.arange(0, len(samples), 8), places, gains).astype(np.float32)
    smooth = np.repeat(coarse, 8)[: len(samples)]
    return unit_level(samples * (smooth if samples.ndim == 1 else smooth[:, None]))


def saturated(rng: Generator, samples: Samples, low_db: float, high_db: float) -> Samples:
    """Soft clipping, a little uneven, so that it adds even harmonics too."""
    bias = np.float32(rng.uniform(0, 0.4))
    driven = unit_level(samples) * random_gain(rng, low_db, high_db)
    return unit_level(np.tanh(driven + bias) - np.tanh(bias))


def panned(mono: Samples, position: float) -> Samples:
    """Place between left (−1) and right (1), at constant power."""
    angle = (position + 1) * np.pi / 4
    gains = np.sqrt(2) * np.array([[np.cos(angle)], [np.sin(angle)]])
    return np.asarray(gains.astype(np.float32) * mono).T


def turned(spectra: Spectra, position: float) -> Spectra:
    """Turn a whole stereo image, so that its centre stands between left (−1) and right (1)."""
    return centring.turned(spectra, position * np.pi / 4)


def rumble_or_hum(rng: Generator, frames: int) -> Spectra:
    """A turntable's or a stage's rumble, or the mains and its overtones, at unit power."""
    if rng.random() < 0.5:
        noise = rng.standard_normal((2, frames, 2 * len(BIN_HZ)), np.float32).view(np.complex64)
        return equalised(noise, low_pass_db(rng.uniform(15, 90), int(rng.integers(2, 5))))
    numbers = np.arange(1, rng.choice([2, 4, 8, 30]))
    sizes = rng.random(len(numbers)) / numbers ** rng.uniform(0.5, 2)
    phases = 2 * np.pi * rng.choice([50, 60]) / RATE_HZ * np.arange(RATE_HZ // 10)[:, None]
    periods = np.sin(phases * numbers + rng.uniform(0, 7, len(numbers))) @ sizes
    hum = np.resize(periods.astype(np.float32), (frames - 1) * HOP)
    return equalised(mid_side_spectra(panned(hum, rng.normal(0, 0.3))), np.zeros(len(BIN_HZ)))


def convolved(mono: Samples, response: Samples) -> Samples:
    """Filter with a (taps, channels) response, and drop the tail."""
    size = scipy.fft.next_fast_len(len(mono) + len(response), real=True)
    spectrum = scipy.fft.rfft(mono, size) * scipy.fft.rfft(response.T, size)
    return np.asarray(scipy.fft.irfft(spectrum, size)[:, : len(mono)].T)


def room_response(rng: Generator, echo_chance: float = 0) -> Samples:
    """A stereo reverb of unit energy that dulls as it dies, perhaps with echoes."""
    decay_s = np.exp(rng.uniform(np.log(0.25), np.log(2.6)))
    taps = RATE_HZ
    noise = rng.standard_normal((taps + 12, 2), dtype=np.float32)
    running = noise.cumsum(axis=0)
    dull = (running[12:] - running[:-12]) / np.float32(rng.uniform(2, 6))
    fall = np.arange(taps, dtype=np.float32)[:, None] * np.float32(-6.9 / (decay_s * RATE_HZ))
    response = noise[12:] * np.exp(fall * np.float32(rng.uniform(1.2, 3))) + dull * np.exp(fall)
    response[: int(rng.uniform(0.003, 0.06) * RATE_HZ)] = 0
    response /= np.linalg.norm(response[:, 0])
    if rng.random() < echo_chance:
        spacing = int(rng.uniform(0.07, 0.48) * RATE_HZ)
        level, feedback, bounces = rng.uniform(0.4, 1.5), rng.uniform(0.1, 0.5), rng.random() < 0.5
        for count, place in enumerate(range(spacing, taps, spacing)):
            response[place, count % 2 if bounces else slice(None)] += level * feedback**count
    return np.asarray(response / np.linalg.norm(response[:, 0]), dtype=np.float32)


def live_room_response(rng: Generator) -> Samples:
    """What distant microphones hear of a small room: strong reflections, and a short tail."""
    taps = RATE_HZ // 2
    fall = np.exp(np.arange(taps)[:, None] * (-6.9 / (rng.uniform(0.15, 0.8) * RATE_HZ)))
    response = rng.standard_normal((taps, 2)) * fall
    response *= rng.uniform(0.3, 1) / np.linalg.norm(response[:, 0])
    for channel in response.T:
        channel[rng.integers(40, RATE_HZ // 60, 5)] += rng.normal(0, 0.3, 5)
    return np.asarray(response / np.linalg.norm(response[:, 0]), dtype=np.float32)


def random_curve_db(rng: Generator, depth_db: float) -> NDArray[np.float64]:
    """A smooth equaliser curve over the bins, with broad and narrow features."""
    return np.asarray(rng.normal(0, depth_db, len(CURVE_SHAPES)) @ CURVE_SHAPES)


def high_pass_db(corner_hz: float, order: int = 2) -> NDArray[np.float64]:
    return np.asarray(-10 * np.log10(1 + (corner_hz / BIN_HZ) ** (2 * order)))


def low_pass_db(corner_hz: float, order: int = 2) -> NDArray[np.float64]:
    return np.asarray(-10 * np.log10(1 + (BIN_HZ / corner_hz) ** (2 * order)))


def mean_power(spectra: Spectra) -> Planes:
    """The long-term spectrum of (mid and side, frames, bins)."""
    return np.asarray(np.square(np.abs(spectra[:, ::2])).sum(axis=0).mean(axis=0))


def toward_shape_db(spectra: Spectra, shape_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """The broad curve that would give a sound the long-term spectrum `shape_db`."""
    gap_db = 10 * np.log10((_BANDS @ 10 ** (shape_db / 10)) / (_BANDS @ mean_power(spectra) + 1e-9))
    moves_db = np.clip(gap_db - gap_db[:4].mean(), -12, 18)
    return np.asarray(np.interp(OCTAVES, _CENTRES, moves_db))


def with_formants_moved(spectra: Spectra, semitones: float) -> Spectra:
    """Stretch each frame's envelope and keep its partials: the same notes from another throat."""
    power = np.square(np.abs(spectra[0]))
    for _ in range(2):
        power = uniform_filter1d(power, _ENVELOPE_BINS)
    envelope = np.maximum(power, 0) + np.float32(1e-6 * power.mean() + 1e-20)
    bins = np.arange(len(BIN_HZ))
    sources = np.minimum(bins * 2 ** (-semitones / 12), bins[-1]).astype(np.intp)
    return np.asarray(spectra * np.sqrt((envelope[:, sources] / envelope).clip(0.06, 16)))


def equalised(spectra: Spectra, curve_db: NDArray[np.float64]) -> Spectra:
    """Apply a curve over the bins, and return to unit power."""
    pairs = spectra.view(np.float32) * np.repeat(10 ** (curve_db / 20), 2).astype(np.float32)
    pairs *= np.float32(1 / np.sqrt(np.vdot(pairs, pairs) / spectra.size + 1e-9))
    return pairs.view(np.complex64)
