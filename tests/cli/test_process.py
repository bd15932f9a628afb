"""The command as a process: pipes, terminals, signals and a full disk."""

import contextlib
import io
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from remixer.core import input_limits
from tests.processes import disk_full_at, wait_for

pty = pytest.importorskip("pty", reason="needs a POSIX system")
resource = pytest.importorskip("resource", reason="needs a POSIX system")

BOOST = ["--stems", "stems", "--vocals", "+6dB"]


def listing():
    return sorted(Path().rglob("*"))


def test_standard_input_to_standard_output(song_with_stems, remix_command, delivered_db, tmp_path):
    song = song_with_stems
    (tmp_path / "tmp").mkdir()
    before = listing()
    result = subprocess.run(
        [*remix_command, "-", *BOOST],
        input=song.path.read_bytes(),
        capture_output=True,
        env={**os.environ, "TMPDIR": str(tmp_path / "tmp")},
        check=True,
    )
    samples, vocals = sf.read(io.BytesIO(result.stdout))[0], song.stems["vocals"]
    assert delivered_db(samples, vocals, song.mix - vocals) == pytest.approx(6, abs=0.05)
    assert result.stderr.startswith(b"standard output: ") and result.stderr.count(b"\n") == 1
    assert listing() == before


@pytest.mark.slow
@pytest.mark.parametrize("output", ["-", "out.wav"])
def test_a_closed_pipe_ends_it_quietly(song_with_stems, remix_command, output):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*remix_command, "song.wav", *BOOST, "-o", output]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (result.returncode, result.stderr) == (128 + signal.SIGPIPE, b"")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_earlier_output_alone(make_song, remix_command, number):
    sf.write("song.wav", np.tile(sf.read(make_song(), dtype="int16")[0], (30, 1)), 44100)
    Path("out.mp3").write_bytes(b"earlier")
    before = listing()
    with subprocess.Popen(
        [*remix_command, "song.wav", "--loudness", "-14", "-o", "out.mp3"],
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in Path().glob(".remix-*")):
            time.sleep(0.01)
        process.send_signal(number)
        message = process.stderr.read()
    assert Path("out.mp3").read_bytes() == b"earlier"
    if number != signal.SIGKILL:
        assert (process.returncode, message) == (128 + number, b"remix: interrupted\n")
        assert listing() == before


@pytest.mark.parametrize("share", [0, 0.5, 0.999])
@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "ogg", "opus", "mp3", "m4a"])
def test_a_full_disk_is_named_and_leaves_nothing(make_song, extension, share):
    from remixer import OutputError, read_audio, write_audio

    audio, path = read_audio(make_song(rate=48000, seconds=0.5)), Path(f"out.{extension}")
    write_audio(path, audio)
    size_bytes = path.stat().st_size
    path.unlink()
    message = f"^{path}: cannot be written: file too large"
    with pytest.raises(OutputError, match=message), disk_full_at(int(share * size_bytes)):
        write_audio(path, audio)
    assert listing() == [Path("song.wav")]


@pytest.mark.parametrize("command", [["--vocals", "3"], ["separate", "-o", "out"]])
def test_a_full_temporary_folder_is_named(make_song, run_cli, bands, command):
    make_song()
    with disk_full_at(100_000):
        result = run_cli(*command, "song.wav")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "TMPDIR" in result.stderr
    assert listing() == [Path("song.wav")]


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(song_with_stems, remix_command):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*remix_command, "song.wav", *BOOST],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert process.stdout.read().startswith(b"song.vocals+6dB.wav: ")
    os.close(screen)
    assert b"song.wav: writing" in shown and b"%" in shown


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "darwin", reason="its file names are always UTF-8")
def test_a_name_that_is_not_utf8(make_song, remix_command):
    name = make_song("song.flac").rename(os.fsdecode(b"caf\xe9.flac"))
    command = [*remix_command, name, "--loudness", "-20"]
    written = subprocess.run(command, capture_output=True, check=True).stdout.split(b": ")[0]
    assert Path(os.fsdecode(written)).stat().st_size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("sep", "separate separators"),
        ("--voc", "--vocals --vocals-at --vocals-above"),
        ("song.wav --loud", "--loudness"),
        ("song.wav --separator umx", "umxhq umxl"),
        ("separate a.wav --two", "--two-stems"),
        ("song.wav --vocals 3 -o ou", ""),  # With no answer, the shell completes file names.
    ],
)
def test_shell_completion(remix_command, line, expected):
    words = {"COMP_WORDS": f"remix {line}", "COMP_CWORD": str(len(line.split()))}
    env = {**os.environ, **words, "_REMIX_COMPLETE": "complete_bash"}
    result = subprocess.run(remix_command, env=env, capture_output=True, text=True, check=True)
    assert result.stdout.split() == expected.split()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "rich", "soundfile"}),
        (["song.wav", "--vocals", "6"], {"scipy", "numba", "torch", "matplotlib", "av", "rich"}),
    ],
)
def test_nothing_heavy_is_imported_without_need(make_song, arguments, unwanted):
    make_song()
    command = [sys.executable, "-X", "importtime", "-m", "cli", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported and not imported & unwanted


@pytest.mark.slow
@pytest.mark.parametrize("closed", [(0,), (1,), (2,), (0, 1, 2)])
def test_closed_standard_streams(song_with_stems, remix_command, closed):
    def run(*arguments):
        command = [*remix_command, "song.wav", *BOOST, "-o", *arguments]
        return subprocess.call(command, preexec_fn=lambda: [os.close(each) for each in closed])

    assert run("out.wav") == 0 and sf.info("out.wav").frames == sf.info("song.wav").frames
    assert 1 not in closed or run("-") == 1


@pytest.mark.slow
def test_a_report_is_written_though_nobody_reads_the_table(song_with_stems, remix_command):
    Path("stems/other.wav").rename(os.fsdecode(b"stems/Fl\xf6te.wav"))
    reader, writer = os.pipe()
    os.close(reader)
    command = [*remix_command, "score", "stems", "--report", "page.html", "--no-audio"]
    assert subprocess.call(command, stdout=writer, stderr=writer) == 128 + signal.SIGPIPE
    assert "Flöte" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_song_on_standard_input_is_an_input(song_with_stems, remix_command):
    with Path("song.wav").open("rb") as song:
        command = [*remix_command, "-", *BOOST, "-o", "song.wav"]
        assert b"is an input" in subprocess.run(command, stdin=song, capture_output=True).stderr


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("command", ["song.wav --vocals +6dB", "bench corpus -o out -j 2"])
def test_nothing_of_a_separator_outlives_a_stop(song_with_stems, remix_command, number, command):
    for name in "ab":
        shutil.copytree("stems", f"corpus/{name}")
    Path("tmp").mkdir()
    os.mkfifo("alive")  # It reads as ended once every process that holds it has.
    Path("slow.sh").write_text("(trap '' TERM; echo >&3; sleep 600) 3>alive &\nwait\n")
    job = subprocess.Popen(
        [*remix_command, *command.split(), "--separator", "cmd:sh slow.sh {input} {output}"],
        env={**os.environ, "TMPDIR": str(Path("tmp").absolute())},
    )
    with Path("alive").open("rb", buffering=0) as alive:
        assert alive.read(1)
        job.send_signal(number)
        job.wait()
        os.set_blocking(alive.fileno(), False)
        wait_for(lambda: alive.read(9) == b"", 30)
    if number == signal.SIGTERM or "bench" in command:
        wait_for(lambda: not any(Path("tmp").iterdir()), 30)


@pytest.mark.parametrize(("start", "cause"), [(b"", "by its first 8 MB"), (b"RIFF", "0.02 GB")])
def test_an_endless_pipe_is_refused(run_cli, monkeypatch, start, cause):
    class Endless(io.RawIOBase):
        def read(self, size):
            return start.ljust(size, b"\0")

    monkeypatch.setattr(input_limits, "MAX_PIPED_BYTES", 20_000_000)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Endless()))
    result = run_cli("-", "--vocals", "+6dB", "-o", "out.wav")
    assert result.returncode == 1 and cause in result.stderr and result.stderr.count("\n") == 1
