"""Fixtures for every test: outside data, optional programs, and the command itself."""

import importlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.browsers", "tests.fixtures.songs", "tests.fixtures.corpora"]

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DEMUCS_STEMS = ["drums", "bass", "other", "vocals"]
_TINY_DEMUCS = {"channels": 4, "t_layers": 1, "t_heads": 2, "dconv_comp": 2, "segment": 0.5}
_FINE_TUNED = ("f7e0c4bc", "d12395a8", "92cfc3b6", "04573f0d")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# After a shell's `&`, Ctrl-C is ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _missing(reason):
    """Skip on a user's machine, but fail in CI, where a skip would hide a hole."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """No test reads or fills the user's cache of stems."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REMIX_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data and recordings beside the checkout."""
    if not (SHARED / "data").is_dir():
        _missing("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def need_program():
    """`need_program("ffmpeg")` gives the path of a system program, or of the first of several."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        return found or _missing(f"needs {' or '.join(names)} on PATH")

    return find


@pytest.fixture(scope="session")
def need_module():
    """`need_module("museval")` imports a module that comes with an extra."""

    def load(name):
        try:
            return importlib.import_module(name)
        except (ImportError, RuntimeError) as error:  # musdb raises the latter without ffmpeg.
            return _missing(f"needs {name}: {error}")

    return load


@pytest.fixture
def sound(need_program):
    """A sound server with the outputs `film` and `ears`, and their monitors as inputs."""
    from benchmarks.sound_server import sound_server

    for program in ("pulseaudio", "pacat", "pactl"):
        need_program(program)
    with sound_server() as server:
        yield server


@pytest.fixture
def run_cli(capsys):
    """`run_cli("score", path)` runs the command in this process, which is quick.

    The result has `returncode`, `stdout` and `stderr`.
    """
    from cli.main import run

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return call


@pytest.hookimpl(wrapper=True)
def pytest_collect_file():
    """No doctests here: that collector would pass over a test module that fails to import."""
    return [each for each in (yield) if type(each).__name__ != "DoctestModule"]


@pytest.fixture(scope="session")
def remix_command():
    """The start of an argument list that runs the command in a process of its own."""
    return [sys.executable, "-m", "cli"]


@pytest.fixture(scope="session")
def peer_weights(tmp_path_factory, need_module):
    """Small random weights for Open-Unmix and Demucs, under their published file names."""
    torch = need_module("torch")
    folder = tmp_path_factory.mktemp("weights")
    torch.manual_seed(0)
    for stem in DEMUCS_STEMS:
        network = need_module("openunmix.model").OpenUnmix(2049, hidden_size=8, max_bin=64)
        torch.save(network.state_dict(), folder / f"{stem}.pth")
        settings = {"args": {"nfft": 4096, "nb_channels": 2, "hidden_size": 8}}
        (folder / f"{stem}.json").write_text(json.dumps(settings))
    settings = {"sample_rate": 44100.0, "nfft": 4096, "nhop": 1024, "nb_channels": 2}
    (folder / "separator.json").write_text(json.dumps(settings))

    kind = need_module("demucs.htdemucs").HTDemucs
    for signature in ("955717e8", *_FINE_TUNED):
        state = kind(DEMUCS_STEMS, **_TINY_DEMUCS).state_dict()
        package = {"klass": kind, "args": [DEMUCS_STEMS], "kwargs": _TINY_DEMUCS, "state": state}
        need_module("demucs.states").save_with_checksum(package, folder / f"{signature}.th")
    return folder
