"""What differs between users' machines: code pages, programs on PATH, telemetry, faults."""

import os
import re
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import remixer
from remixer.core.errors import Failure, attempt

ROOT = Path(__file__).parents[2]
SWITCHES = ("ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY")


def run_python(*arguments, without=(), **variables):
    inherited = {name: value for name, value in os.environ.items() if name not in without}
    environment = inherited | {"PYTHONPATH": str(ROOT)} | variables
    return subprocess.run([sys.executable, *arguments], capture_output=True, env=environment)


_PRINT_EVERY_WAY = r"""
import sys
from cli import code_pages, terminal
code_pages.keep_output_readable()
terminal.print_table(["Plain → fixed", "dB"], [["1:10–1:20", "−3.0"], ["a…z", "12.0"]])
terminal.print_line("Dvořák – 歌.wav: −14 LUFS")
terminal.print_error("−1 dBTP")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code_page", "name"),
    [
        ("cp1252", r"Dvorák – \u6b4c"),
        ("cp1250", r"Dvořák – \u6b4c"),
        ("cp437", r"Dvorák - \u6b4c"),
        ("gbk", "Dvorák – 歌"),
        ("ascii", r"Dvorak - \u6b4c"),
    ],
)
def test_redirected_output_is_readable_in_a_code_page(code_page, name):
    done = run_python("-c", _PRINT_EVERY_WAY, PYTHONIOENCODING=code_page)
    assert done.stdout.decode(code_page).splitlines() == [
        "Plain -> fixed    dB",
        "--------------  ----",
        "1:10-1:20       -3.0",
        "a...z           12.0",
        f"{name}.wav: -14 LUFS",
    ]
    assert done.stderr.strip() == b"remix: -1 dBTP"


def test_utf8_output_keeps_its_symbols():
    printed = run_python("-c", _PRINT_EVERY_WAY, PYTHONIOENCODING="utf-8").stdout.decode()
    assert "1:10–1:20      −3.0" in printed and "Dvořák – 歌.wav: −14 LUFS" in printed


@pytest.mark.slow
def test_the_command_prints_its_minus_signs_in_a_code_page(make_song):
    done = run_python("-m", "cli", "score", make_song(), PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert re.search(rb" -\d+\.\d", done.stdout) and b"\\u" not in done.stdout + done.stderr


# It stops the import, so that nothing starts even if the switch is found to be unset.
_WATCH_THE_IMPORT = """
import os, sys

def watch(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print(*map(os.environ.get, {switches}), file=sys.stderr, flush=True)
        os._exit(0)

sys.addaudithook(watch)
{entry}
"""


@pytest.mark.parametrize(
    "entry",
    [
        "import remixer; remixer.remix('song.wav', vocals_db=6)",
        "from cli.main import run; run(['song.wav', '--vocals', '6'])",
        # A worker, local or on a cluster, starts by importing the task that it is sent.
        "import assess.bench.trial, onnxruntime",
    ],
    ids=["library", "command", "worker"],
)
@pytest.mark.slow
def test_telemetry_is_off_before_onnx_runtime_is_imported(make_song, entry):
    make_song()
    program = _WATCH_THE_IMPORT.format(switches=SWITCHES, entry=entry)
    done = run_python("-c", program, without=SWITCHES)
    assert (done.returncode, done.stderr.split()) == (0, [b"1", b"1"])


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="it has no one variable for the home folder")
def test_a_remix_leaves_no_device_id(make_song, tmp_path):
    (home := tmp_path / "home").mkdir()
    line = ["-m", "cli", make_song(), "--vocals", "6"]
    # ONNX Runtime is silent where it sees CI. Only our own switch is tried, and with no way out.
    offline = ["unshare", "--map-root-user", "--net"]
    if subprocess.run(shlex.join([*offline, "true"]), shell=True, capture_output=True).returncode:
        pytest.skip("the network cannot be shut off here")
    environment = {"HOME": str(home), "PATH": os.environ["PATH"], "PYTHONPATH": str(ROOT)}
    subprocess.run([*offline, sys.executable, *line], env=environment, check=True)
    assert [path for path in home.rglob("*") if "onnxruntime" in path.name] == []


@pytest.mark.slow
def test_cmd_python_is_the_one_on_the_users_path(make_song, tmp_path, monkeypatch):
    theirs = tmp_path / "their environment"
    assert run_python("-m", "venv", "--without-pip", theirs).returncode == 0
    scripts = sysconfig.get_path("scripts", "venv", {"base": theirs})
    monkeypatch.setenv("PATH", os.pathsep.join([scripts, os.environ["PATH"]]))
    song = make_song()
    Path("mine.py").write_text(
        "import pathlib, shutil, sys\n"
        "pathlib.Path('prefix').write_text(sys.prefix)\n"
        "shutil.copy(sys.argv[1], sys.argv[2] + '/vocals.wav')\n"
    )
    remixer.separate(song, separator="cmd:python mine.py {input} {output}")
    assert Path(Path("prefix").read_text()).samefile(theirs)


class _Faulty:
    """A separator with a bug that only mono songs meet."""

    name, stems, licence = "faulty", ("vocals",), "CC0"

    def separate(self, blocks, rate_hz, stems):
        for block in blocks:
            if block.shape[1] == 1:
                raise ZeroDivisionError("first line\nsecond line")
            yield {"vocals": block / 2}


def test_a_batch_goes_on_after_an_unforeseen_fault(make_song):
    songs = [make_song("a.wav", channels=1), make_song("b.wav")]
    failure, done = remixer.separate_files(songs, "out", separator=_Faulty())
    assert str(failure) == (
        "a.wav: unexpected ZeroDivisionError: first line "
        "(to see where, add --traceback or set REMIX_TRACEBACK=1)"
    )
    assert not isinstance(done, Failure) and Path("out/b/vocals.wav").exists()


@pytest.fixture
def faulty_command(monkeypatch):
    def choose_command(arguments):
        raise KeyError(arguments)

    monkeypatch.setattr("cli.main.choose_command", choose_command)
    monkeypatch.delenv("REMIX_TRACEBACK", raising=False)


def test_an_unforeseen_fault_is_one_line(run_cli, faulty_command):
    done = run_cli("score")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith("remix: unexpected KeyError: ['score'] (to see where, add --tr")


@pytest.mark.parametrize("flags", [["--traceback"], []])
def test_the_traceback_is_shown_when_asked_for(run_cli, faulty_command, monkeypatch, flags):
    if not flags:
        monkeypatch.setenv("REMIX_TRACEBACK", "1")
    done = run_cli("score", *flags)
    assert done.returncode == 1 and "in choose_command\n" in done.stderr
    assert done.stderr.endswith("\nremix: unexpected KeyError: ['score']\n")


@pytest.mark.parametrize(
    "error",
    [remixer.UsageError("x"), remixer.MissingExtraError("umx"), BrokenPipeError, KeyboardInterrupt],
    ids=["usage", "extra", "pipe", "interrupt"],
)
def test_what_would_stop_every_song_stops_the_batch(error):
    def work():
        raise error

    with pytest.raises(error if isinstance(error, type) else type(error)):
        attempt("a.wav", work)


def test_time_left_goes_by_the_whole_stage_and_counts_down():
    from cli.progress_bar import Bar, TimeLeft

    bar, now_s = Bar(), 1000
    (task,) = bar.tasks
    bar.get_time = task._get_time = lambda: now_s
    bar.show("separating", 0)
    now_s += 60
    bar.show("separating", 0.25)
    now_s += 50
    assert TimeLeft().render(task).plain == "0:02:10"
