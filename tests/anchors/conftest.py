"""Small tests to serve. Each sound is two tones, and their balance tells which sound it is."""

import json
import subprocess
from dataclasses import dataclass

import httpx
import numpy as np
import pytest
import soundfile

RATE_HZ = 16_000
VOICE_HZ, BAND_HZ = 500, 2000
BALANCES_DB = {"reference": 20, "alpha": 10, "bravo": 0, "anchor": -20}


def two_tones(voice_gain, band_gain, duration_s=1.0):
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    voice, band = (np.sin(2 * np.pi * hz * time_s) for hz in (VOICE_HZ, BAND_HZ))
    return 0.05 * (voice_gain * voice + band_gain * band)


@pytest.fixture(scope="session")
def save_tones():
    def save(path, voice_gain, band_gain, duration_s=1.0):
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, two_tones(voice_gain, band_gain, duration_s), RATE_HZ, "FLOAT")

    return save


@pytest.fixture(scope="session")
def balance_db():
    """The level of the voice's tone over the band's."""

    def measure(samples):
        samples = np.asarray(samples, float).reshape(len(samples), -1)[:, 0]
        turns = np.outer([VOICE_HZ, BAND_HZ], np.arange(len(samples)) / RATE_HZ)
        voice, band = np.abs(np.exp(2j * np.pi * turns) @ (samples * np.hanning(len(samples))))
        return 20 * np.log10(voice / band)

    return measure


@pytest.fixture(scope="session")
def balances_db():
    return BALANCES_DB


@pytest.fixture(scope="session")
def stimuli(tmp_path_factory, save_tones):
    """Ready stimuli: two songs, the second with every balance 2 dB higher."""
    folder = tmp_path_factory.mktemp("stimuli")
    for song, shift_db in (("first-song", 0), ("second-song", 2)):
        for condition, level_db in BALANCES_DB.items():
            save_tones(folder / song / f"{condition}.wav", 10 ** ((level_db + shift_db) / 20), 1)
    return folder


@pytest.fixture(scope="session")
def corpus(tmp_path_factory, save_tones):
    """Two songs, and `leaky`, whose estimate is the voice with half of the band."""
    folder = tmp_path_factory.mktemp("corpus")
    for song in ("first-song", "second-song"):
        save_tones(folder / "songs" / song / "vocals.wav", 1, 0)
        save_tones(folder / "songs" / song / "accompaniment.wav", 0, 1)
        save_tones(folder / "leaky" / song / "vocals.wav", 1, 0.5)
    return folder


@pytest.fixture
def build(run_cli, tmp_path):
    """`build(source, *options)` gives a test whose sounds count as heard quickly."""

    def call(*arguments):
        folder = tmp_path / "test"
        result = run_cli("listen", "build", *arguments, "-o", folder)
        assert result.returncode == 0, result.stderr
        definition = json.loads((folder / "test.json").read_text("utf-8"))
        (folder / "test.json").write_text(json.dumps(definition | {"min_listen_s": 0.15}))
        return folder

    return call


@dataclass
class Server:
    process: subprocess.Popen
    url: str

    @property
    def port(self):
        return httpx.URL(self.url).port

    def kill(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def serve(remix_command):
    """`serve(folder)` starts the real command on a free port of the loopback address."""
    processes = []

    def start(folder, port=0):
        command = [*remix_command, "listen", "serve", str(folder), "--port", str(port)]
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        processes.append(process)
        url = process.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:"), process.communicate()
        return Server(process, url)

    yield start
    for process in processes:
        if process.poll() is None:
            process.kill()
            process.communicate()
