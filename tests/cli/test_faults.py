"""Full disks, closed pipes and mistaken outputs, for the commands that measure."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from tests.processes import disk_full_at

resource = pytest.importorskip("resource", reason="needs a POSIX system")

COMMANDS = {
    "score": "score corpus/tune --report",
    "eval": "eval corpus estimates -o",
    "bench": "bench corpus --estimates mine=estimates --offsets 6 --no-hearing --no-excerpts -o",
    "unmask": "unmask corpus/tune --method eq -o",
    "unmask-report": "unmask corpus/tune --method eq -o unmasked --report",
}
REPORTS = ["score", "unmask-report"]
FOLDERS = ["eval", "bench", "unmask"]


@pytest.fixture(autouse=True)
def tune(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vocals, band = np.random.default_rng(0).normal(0, 0.05, (2, 8000))
    for name, samples in {
        "corpus/tune/vocals": vocals,
        "corpus/tune/accompaniment": band,
        "estimates/tune/vocals": 0.8 * vocals + 0.1 * band,
        "estimates/tune/accompaniment": 0.2 * vocals + 0.9 * band,
        "song": vocals + band,
    }.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        sf.write(f"{name}.wav", samples, 8000, "FLOAT")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["score", *FOLDERS])
def test_a_full_disk_is_named_and_the_earlier_result_is_kept(run_cli, command):
    line = [*COMMANDS[command].split(), "out"]
    assert run_cli(*line).returncode == 0
    before = contents()
    largest = max(len(data) for path, data in before.items() if path.parts[0] == "out")
    for size_bytes in (0, largest - 1):
        with disk_full_at(size_bytes):
            done = run_cli(*line)
        errors = [line for line in done.stderr.splitlines() if ": replaced " not in line]
        assert (done.returncode, len(errors)) == (1, 1), done.stderr
        assert "file too large" in done.stderr
        assert contents() == before


@pytest.mark.slow
@pytest.mark.parametrize("command", ["score", *FOLDERS])
def test_a_closed_pipe_ends_it_quietly(remix_command, command):
    reader, writer = os.pipe()
    os.close(reader)
    line = [*remix_command, *COMMANDS[command].split(), "out"]
    done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, b"")
    assert not list(Path().rglob(".remix-*"))


@pytest.mark.parametrize(
    ("command", "output", "status"),
    [
        *((command, "song.wav/out", 1) for command in COMMANDS),
        *((command, "song.wav", 2) for command in REPORTS),
        *((command, "estimates", 1) for command in REPORTS),
        *((command, "song.wav", 1) for command in FOLDERS),
        ("eval", "scores.json", 2),
        ("bench", "results.csv", 2),
        ("unmask", "mix.wav", 2),
    ],
)
def test_a_mistaken_output_is_refused_before_the_work(run_cli, command, output, status):
    Path("corpus/tune/vocals.wav").write_bytes(b"Reading this would be another error.")
    before = contents()
    done = run_cli(*COMMANDS[command].split(), output)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert done.stderr.startswith(f"remix: {output}: ")
    assert contents() == before


def test_results_of_eval_cannot_go_to_a_folder_called_dash(run_cli):
    assert run_cli(*COMMANDS["eval"].split(), "-").returncode == 2
    assert not Path("-").exists()
