"""Fixtures for every test: outside data, optional programs, and the command itself."""

import importlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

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


@pytest.fixture(scope="session")
def remix_command():
    """The start of an argument list that runs the command in a process of its own."""
    return [sys.executable, "-m", "cli"]
