"""Recordings and made-up sounds for the scoring tests."""

import csv
from functools import cache

import numpy as np
import pytest
import soundfile

from remixer.audio import Audio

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
