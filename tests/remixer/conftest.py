"""A made-up song with known stems, and a separator simple enough to reason about."""

import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile as sf
from scipy import signal

from remixer.separators import builtin


def _stems(seconds=1.5, rate=44100, channels=2):
    time = np.arange(round(seconds * rate))[:, None] / rate
    phase = np.arange(channels)
    noise = np.random.default_rng(1).standard_normal((len(time) + 3, channels))
    stems = {
        "vocals": 0.1 * np.sin(2 * np.pi * 880 * time + 3 * np.sin(31 * time) + phase),
        "drums": 0.03 * (noise[3:] + noise[2:-1] + noise[1:-2]) * np.exp(-20 * (time % 0.25)),
        "bass": 0.12 * np.sin(2 * np.pi * 55 * time + phase),
        "other": 0.04 * np.sin(2 * np.pi * 3100 * time + 2 * phase),
    }
    return {name: stem.astype(np.float32) for name, stem in stems.items()}


@pytest.fixture(scope="session")
def make_stems():
    return _stems


@pytest.fixture
def make_song(tmp_path, monkeypatch):
    """`make_song("a.flac", rate=…)` writes the song in a scratch folder, now the current one."""
    monkeypatch.chdir(tmp_path)

    def make(name="song.wav", *, seconds=1.5, rate=44100, channels=2, subtype=None):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        mix = sum(_stems(seconds, rate, channels).values())
        sf.write(tmp_path / name, mix, rate, subtype=subtype)
        return (tmp_path / name).relative_to(tmp_path)

    return make


@pytest.fixture
def song_with_stems(make_song, tmp_path):
    """`song.wav`, as float, and its true stems in `stems/`."""
    stems = _stems()
    (tmp_path / "stems").mkdir()
    for name, stem in stems.items():
        sf.write(tmp_path / "stems" / f"{name}.wav", stem, 44100, subtype="FLOAT")
    return SimpleNamespace(path=make_song(subtype="FLOAT"), stems=stems, mix=sum(stems.values()))


class BandSeparator:
    """Takes each stem to be a band of frequencies, and records what it was asked for."""

    name, licence = "bands", "none"
    stems = ("vocals", "drums", "bass", "other")

    def __init__(self):
        self.requests, self.loads = [], 0

    def separate(self, blocks, rate_hz, stems):
        self.requests.append(list(stems))
        centres = {"vocals": 880, "drums": 2000, "bass": 55}
        filters = {name: signal.iirpeak(centres[name], 2, rate_hz) for name in stems}
        states = {}
        for block in blocks:
            parts = {}
            for name, (b, a) in filters.items():
                state = states.get(name, np.zeros((2, block.shape[1])))
                part, states[name] = signal.lfilter(b, a, block, axis=0, zi=state)
                parts[name] = 0.85 * part.astype(np.float32)  # It falls short, as real ones do.
            yield parts


@pytest.fixture
def bands(monkeypatch):
    """A `BandSeparator`, which also stands in for the built-in network."""
    separator = BandSeparator()

    def load(spec, weights):
        separator.loads += 1
        return separator

    monkeypatch.setattr(builtin, "load", load)
    return separator


@pytest.fixture(scope="session")
def ffmpeg(need_program):
    """Runs the system's FFmpeg, which shares no build with the one under test."""
    program = need_program("ffmpeg")

    def run(*arguments):
        command = [program, "-v", "error", "-y", "-nostdin", *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True).stdout

    return run


@pytest.fixture(scope="session")
def delivered_db():
    """The boost of a stem against the rest, by a least-squares fit with the true stems."""

    def fit(remix, stem, rest):
        parts = np.stack([stem.ravel(), rest.ravel()], axis=1).astype(float)
        (alpha, beta), *_ = np.linalg.lstsq(parts, remix.ravel())
        return 20 * np.log10(alpha / beta)

    return fit


@pytest.fixture(scope="session")
def lag():
    """How many samples the second signal comes after the first."""

    def measure(first, second):
        # Differences favour the drums, whose noise has only one matching place.
        a, b = (np.diff(x[:400_000, 0], 2) for x in (first, second))
        return signal.correlation_lags(len(b), len(a))[signal.correlate(b, a).argmax()]

    return measure
