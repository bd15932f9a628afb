"""The manual's `console` commands need a corpus, a network or hours. They run here on stand-ins."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import remixer
from tests.docs import stand_ins
from tests.docs.manual import PAGES, PATH, ROOT, code
from tests.processes import stop, wait_for

# Installing and checking are `.ci/run`'s own steps.
SET_UP = re.compile(
    r"python3 -m venv |pip install |uv tool install |python -m pytest|ruff |mypy|lint-imports"
)
FIGURE = re.compile(r"\d\.\d|---.*\n.* [-+−]?\d")  # A decimal, or any number in a table.
SOUND_FONT = Path("/usr/share/sounds/sf2/default-GM.sf2")  # Debian's FluidSynth brings it.
ADDRESSES = {r"10\.0\.0\.1|0\.0\.0\.0": "127.0.0.1", r"8786|8000": "{port}"}
# No other word of a command is changed. These are added to it, to keep it short and offline.
ADDED = {
    r"serve test$": "--port {port}",
    r"dask scheduler": "--port {port} --no-dashboard --dashboard-address 127.0.0.1:0",
    r"dask worker": "--nworkers 1 --host 127.0.0.1 --no-dashboard",
    r"remix studio": "--no-browser --port {port}",
    r"--separator (htdemucs|roformer|scnet)": "--weights ~/weights",
    r"-m training": "--length 0.0002 --batch-size 1 --workers 0 --device cpu",
    r"listen build": "--excerpt 2",
    r"eval_speed \S+$": "--quick --seconds 2",
    r"research_scale (quality|bench)": "--seconds 0.5",
    r"research_scale ratings|key_tempo": "--quick",
    r"studio_speed": "--minutes 0.25",
    r"--delays 1000": "--delays 1000",
    r"live_devices": "--seconds 2 --delays 300",
    r"(peer|score|published)_speed": "--seconds 2",
}


def console_commands(page):
    lines = re.sub(r"\\\n *", "", code(page, "console")).splitlines()
    return [line for line in lines if not SET_UP.match(line)]


@pytest.fixture(scope="module")
def home(tmp_path_factory, samples, shared, peer_weights, need_module, need_program):
    """A home folder, with `work` in place of the checkout."""
    for extra in ("onnx", "pymss_core", "mido", "parselmouth"):
        need_module(extra)
    need_program("fluidsynth")
    home = tmp_path_factory.mktemp("home")
    work = shutil.copytree(samples, home / "work")
    for name in ("benchmarks", "docs"):  # One benchmark rewrites a page.
        shutil.copytree(ROOT / name, work / name)
    stand_ins.write_models(work, shutil.copytree(peer_weights, home / "weights"))
    stand_ins.write_songs(work)
    stand_ins.write_scores(work)
    stand_ins.write_training_corpus(work, SOUND_FONT)
    for name in ("ratings", "sisec"):
        (work / "data" / name).symlink_to(shared / "data" / name)
    return home


def shortened(command, port):
    added = [options for pattern, options in ADDED.items() if re.search(pattern, command)]
    for pattern, loopback in ADDRESSES.items():
        command = re.sub(pattern, loopback.format(port=port), command)
    return " ".join([command, *added]).replace("{port}", str(port))


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def assert_did_its_job(command, printed, written, work):
    """It wrote what it names, a remix is not the song, and a measuring command gave figures."""
    for name in re.findall(r"(?:-o|--report|-m training) (\S+)", command):
        assert any(path.is_relative_to(work / name) for path in written), f"{command}: no {name}"
    if command.startswith("remix song.wav"):
        (result,) = (path for path in written if path.match("song.*.wav"))
        song, remix = (remixer.read_audio(path).samples for path in (work / "song.wav", result))
        assert remix.shape == song.shape
        assert np.abs(remix - song).max() > 1e-3, command  # 30 times the dither.
    if re.match(r"python -m benchmarks|remix (bench|ratings)", command):
        assert FIGURE.search(printed), f"{command} gave no figures"
        assert not re.search(r"\bnan\b", printed), f"{command}\n{printed}"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(process, port):
    assert process.poll() is None, f"{process.args[-1]} ended"
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.mark.parametrize("page", list(filter(console_commands, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_console_commands_run(page, home, tmp_path, need_program, need_module):
    for extra in ("distributed", "musdb", "playwright"):
        need_module(extra)
    need_program("chromium", "chromium-browser", "google-chrome")
    work = shutil.copytree(home, tmp_path / "home", symlinks=True) / "work"
    (work / "remixer/separators/weights").mkdir(parents=True)
    port = free_port()
    with ExitStack() as servers:
        for command in (shortened(line, port) for line in console_commands(page)):
            # Chromium keeps a socket in the temporary folder, whose path must be short.
            scratch = {} if "studio_speed" in command else {"TMPDIR": str(tmp_path)}
            environment = os.environ | {"PATH": PATH, "HOME": str(work.parent)} | scratch
            shell, place = [need_program("bash"), "-c", command], {"cwd": work, "env": environment}
            if not command.startswith(("dask", "remix listen serve", "remix studio")):
                if "test/ratings.csv" in command:  # Nobody has taken the test.
                    stand_ins.simulate_ratings(work / "test/ratings.csv")
                before = files_in(work)
                done = subprocess.run(shell, capture_output=True, text=True, timeout=600, **place)
                assert done.returncode == 0, f"{command}\n{done.stderr[-3000:]}"
                written = [path for path, at in files_in(work).items() if before.get(path) != at]
                assert_did_its_job(command, done.stdout, written, work)
                (work / "test/ratings.csv").unlink(missing_ok=True)
                continue
            process = subprocess.Popen(shell, start_new_session=True, **place)
            servers.callback(stop, process)
            wait_for(partial(is_listening, process, port))
            if command.startswith("remix"):
                servers.close()
