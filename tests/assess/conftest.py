"""Recordings and made-up sounds for the scoring tests."""

import csv
from functools import cache

import numpy as np
import pytest
import soundfile

from remixer.core.audio import Audio

RATE_HZ = 44100


@pytest.fixture(scope="session")
def golden(shared):
    """Read a table of reference values as a list of rows."""

    def read(name):
        with (shared / "methods" / "golden" / name).open() as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture(scope="session")
def song_stems(shared):
    """The true vocals and accompaniment of one of the 7 s songs."""

    @cache
    def read(song):
        folder = shared / "data" / "songs" / song
        return {
            stem: Audio(*soundfile.read(folder / f"{stem}.flac", dtype="float32"))
            for stem in ("vocals", "accompaniment")
        }

    return read


@pytest.fixture(scope="session")
def short_stems(song_stems):
    """Three seconds of a song's vocals and accompaniment."""
    stems = song_stems("al-james").items()
    return {name: Audio(0.5 * stem.samples[: 3 * RATE_HZ], RATE_HZ) for name, stem in stems}


@pytest.fixture(scope="session")
def release(shared):
    """Eight seconds of a released song, 6 dB down."""
    path = shared / "data" / "whole-songs" / "jonathan-coulton-mr-fancy-pants.mp3"
    return 0.5 * soundfile.read(path, 18 * RATE_HZ, dtype="float32")[0][10 * RATE_HZ :]


@pytest.fixture(scope="session")
def song_mix(song_stems):
    """One of the 7 s songs as a mono signal."""
    return lambda song: sum(stem.samples for stem in song_stems(song).values()).mean(axis=1)


@pytest.fixture(scope="session")
def pink_noise():
    """Noise with a peak of 1, and equal power in every octave between two frequencies."""

    def make(length, seed=0, low_hz=20, high_hz=20000):
        hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
        shape = ((hz >= low_hz) & (hz <= high_hz)) / np.sqrt(np.maximum(hz, 1))
        noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=length)) * shape)
        return (noise / np.abs(noise).max()).astype(np.float32)

    return make


@pytest.fixture(scope="session")
def band(pink_noise):
    """Three seconds of a voice, a guitar in the same range, and low drums."""
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ
    voice = sum(np.sin(2 * np.pi * 330 * harmonic * time_s) / harmonic for harmonic in range(1, 9))
    tracks = {
        "vocals": 0.03 * voice * np.sin(2 * np.pi * time_s) ** 2,
        "guitar": 0.1 * pink_noise(len(time_s), 1, 300, 3000),
        "drums": 0.3 * np.sin(2 * np.pi * 60 * time_s) * np.exp(-(time_s % 0.5) / 0.05),
    }
    return {name: track.astype(np.float32) for name, track in tracks.items()}


@pytest.fixture
def save(tmp_path):
    """Write samples to a file in the test's folder; WAV files are float."""

    def write(name, samples, rate_hz=RATE_HZ):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, samples, rate_hz, "FLOAT" if path.suffix.lower() == ".wav" else None)
        return path

    return write


@pytest.fixture
def save_stems(save):
    """Write tracks by name into one folder."""

    def write(folder, tracks):
        for name, track in tracks.items():
            path = save(f"{folder}/{name}.wav", track)
        return path.parent

    return write
