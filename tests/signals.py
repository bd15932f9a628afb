"""Test signals, and measurements of them that owe nothing to the code under test."""

import numpy as np
import pyloudnorm
import soundfile
from scipy.signal import butter, sosfilt, welch

from remixer.core.audio import Audio

RATE_HZ = 44100


def tones(levels_db, seconds=1.0, rate_hz=RATE_HZ):
    """Sines, as {frequency: peak level in dBFS}."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    parts = (10 ** (db / 20) * np.sin(2 * np.pi * hz * time_s) for hz, db in levels_db.items())
    return sum(parts).astype(np.float32)


def noise(low_hz, high_hz, level_db, seconds=1.0, *, seed=0, order=6, rate_hz=RATE_HZ):
    white = np.random.default_rng(seed).standard_normal(round(seconds * rate_hz))
    band = sosfilt(butter(order, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos"), white)
    return (band / band.std() * 10 ** (level_db / 20)).astype(np.float32)


def band(seconds=1.0, rate_hz=RATE_HZ):
    """Three mono parts that overlap, and swell at different speeds."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    parts = {"bass": (50, 300, -22, 2), "guitar": (200, 3000, -20, 3), "vox": (300, 1500, -28, 5)}
    return {
        name: Audio(
            noise(low, high, db, seconds, seed=swell_hz, order=1, rate_hz=rate_hz)
            * (0.7 + 0.6 * np.sin(2 * np.pi * swell_hz * time_s)),
            rate_hz,
        )
        for name, (low, high, db, swell_hz) in parts.items()
    }


def lufs(audio):
    return pyloudnorm.Meter(audio.rate_hz).integrated_loudness(audio.samples)


def save(folder, tracks, subtype="FLOAT"):
    for name, audio in tracks.items():
        path = folder / f"{name}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, audio.samples, audio.rate_hz, subtype)
    return folder


def level_db(signal, frequency_hz, rate_hz=RATE_HZ):
    """The peak level of one sine in a signal."""
    window = np.hanning(len(signal))
    phasor = np.exp(-2j * np.pi * frequency_hz * np.arange(len(signal)) / rate_hz)
    return 20 * np.log10(2 * abs((np.ravel(signal) * window) @ phasor) / window.sum())


def octaves_db(samples, rate_hz):
    hz, power = welch(samples, rate_hz, nperseg=8192, axis=0)
    centres = 1000 * 2.0 ** np.arange(-5, 5)
    return 10 * np.log10([power[(hz >= c / 2**0.5) & (hz < c * 2**0.5)].sum() for c in centres])


def shares(result, *stems):
    """How much of each stem a result holds, by least squares."""
    columns = np.stack([np.ravel(stem) for stem in stems], axis=1).astype(float)
    return np.linalg.lstsq(columns, np.ravel(result), rcond=None)[0]


def boost_db(result, voice, band):
    return 20 * np.log10(np.divide(*shares(result, voice, band)))


def likeness_db(result, ideal):
    """The SDR against an ideal that is scaled to fit."""
    fitted = shares(result, ideal)[0] * ideal
    return 10 * np.log10(np.sum(fitted**2) / max(np.sum((result - fitted) ** 2), 1e-30))


def click_db(samples, rate_hz):
    """The peak above 8 kHz, where a sum of low tones has nothing."""
    treble = sosfilt(butter(8, 8000, "high", fs=rate_hz, output="sos"), samples, 0)
    return 20 * np.log10(np.abs(treble[rate_hz // 20 :]).max() + 1e-12)


def sung_song(seconds, *verses, rate_hz=16_000, channels=2):
    """A voice and a steady band. A verse is its start, its end, and its LU against the band."""
    time_s = np.arange(round(max(seconds, 1) * rate_hz)) / rate_hz
    band = np.transpose(
        [noise(80, 5000, -26, max(seconds, 1), seed=n, rate_hz=rate_hz) for n in range(channels)]
    )
    tone = np.sin(2 * np.pi * 880 * time_s + 3 * np.sin(31 * time_s)) * (2 + np.sin(25 * time_s))
    loudness = pyloudnorm.Meter(rate_hz, "DeMan").integrated_loudness
    tone *= 10 ** ((loudness(band[:, 0]) - loudness(tone)) / 20)
    voice = np.zeros_like(band)
    for start_s, end_s, level_lu in verses:
        rows = (time_s >= start_s) & (time_s < end_s)
        voice[rows] = 10 ** (level_lu / 20) * tone[rows, None]
    return voice[: round(seconds * rate_hz)], band[: round(seconds * rate_hz)]
