"""Small songs and corpora, made on the spot."""

import csv
import shlex
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

RATE_HZ = 8000

# A separator as a program: it low-passes the mix, after anything that a test adds.
_PROGRAM = """
import os, pathlib, sys, time
import numpy as np, soundfile
mix, rate = soundfile.read(sys.argv[1], always_2d=True)
out = pathlib.Path(sys.argv[2])
vocals = (mix + np.roll(mix, 1, 0) + np.roll(mix, -1, 0)) / 4
{before}
soundfile.write(out / {name!r}, vocals, rate, "FLOAT")
"""


@pytest.fixture
def make_stems():
    """Independent noises, each with a colour of its own."""

    def make(names=("vocals", "accompaniment"), *, seed=0, samples=2 * RATE_HZ, channels=1):
        rng = np.random.default_rng(seed)
        poles = np.linspace(0.7, -0.7, len(names))
        return {
            name: signal.lfilter([0.05], [1, -pole], rng.normal(size=(samples, channels)), axis=0)
            for name, pole in zip(names, poles, strict=True)
        }

    return make


@pytest.fixture
def write_stems():
    def write(folder, stems, rate_hz=RATE_HZ):
        folder.mkdir(parents=True, exist_ok=True)
        for name, samples in stems.items():
            soundfile.write(folder / f"{name}.wav", samples, rate_hz, "FLOAT")
        return folder

    return write


@pytest.fixture
def corpus(tmp_path, make_stems, write_stems):
    """Songs a, b and c in `corpus`; in `leaky`, vocal estimates of 0.8·vocals + 0.1·the rest."""
    for seed, song in enumerate("abc"):
        stems = make_stems(seed=seed)
        write_stems(tmp_path / "corpus" / song, stems)
        leaky = 0.8 * stems["vocals"] + 0.1 * stems["accompaniment"]
        write_stems(tmp_path / "leaky" / song, {"vocals": leaky})
    return tmp_path / "corpus"


@pytest.fixture
def read_results():
    def read(folder):
        with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
            return {
                (r["song"], r["separator"], r["offset_db"], r["metric"]): float(r["value"])
                for r in csv.DictReader(file)
            }

    return read


@pytest.fixture
def program(tmp_path):
    """Write a separator program, and give its `cmd:` template."""

    def write(before="", name="vocals.wav"):
        script = tmp_path / "my separator.py"
        script.write_text(_PROGRAM.format(before=before, name=name))
        return f"cmd:{shlex.join([sys.executable, str(script)])} {{input}} {{output}}"

    return write


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than a small benchmark does, and has tests of its own."""
    monkeypatch.setattr("assess.bench.report.render_report", lambda *_: "")
