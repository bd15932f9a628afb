"""`remix live` and `remix play` as programs: in pipes, and on a real sound server."""

import io
import os
import select
import shlex
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import remixer
from benchmarks.sound_server import RATE_HZ, lag_of, recorded
from tests.processes import stop, wait_for
from tests.signals import boost_db, likeness_db

PIPES = ("live", "--input", "-", "--output", "-")
DEVICES = ("live", "--input", "film.monitor", "--output", "Ears")
LOUDER = ("--vocals", "+6dB")
URGENT = -10


def wav(samples, rate_hz=RATE_HZ, subtype="PCM_16"):
    sf.write(file := io.BytesIO(), samples, rate_hz, format="WAV", subtype=subtype)
    return file.getvalue()


@pytest.fixture
def call(remix_command):
    def run(*words, **options):
        command = [*remix_command, *map(str, words)]
        return subprocess.run(command, capture_output=True, timeout=120, **options)

    return run


@pytest.fixture
def running(remix_command, sound, tmp_path):
    """`with running(…) as process`, on the sound server. `process.said()` is its standard error."""

    @contextmanager
    def start(*words, **options):
        with (log := tmp_path / "said.txt").open("w") as file:
            options = {"stderr": file, "stdin": subprocess.DEVNULL, **options}
            command = [*remix_command, *map(str, words)]
            process = subprocess.Popen(
                command, env=sound.environment, start_new_session=True, **options
            )
        with suppress(OSError):  # Linux shares the cores among sessions first.
            Path(f"/proc/{process.pid}/autogroup").write_text(str(URGENT), "ascii")
        process.said = log.read_text
        try:
            yield process
        finally:
            stop(process)

    # Where that is allowed, what plays in real time goes before the tests that run beside it.
    usual = os.getpriority(os.PRIO_PROCESS, 0)
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, URGENT)
    yield start
    os.setpriority(os.PRIO_PROCESS, 0, usual)


@pytest.fixture(scope="module")
def clip(shared):
    folder = shared / "data/songs/enda-reilly"
    sides = (remixer.read_audio(next(folder.glob(f"{n}.*"))) for n in ("vocals", "accompaniment"))
    return [0.5 * side.samples[: 6 * RATE_HZ] for side in sides]


def pieces(heard, song):
    """Each quarter of a second of a song, with what was heard of it. A busy computer drops some."""
    for start in range(RATE_HZ // 2, len(song) - RATE_HZ // 4, RATE_HZ // 4):
        rows = slice(start, start + RATE_HZ // 4)
        yield rows, heard[(at := lag_of(song[rows], heard)) : at + RATE_HZ // 4], at - start


def heard_boost_db(heard, voice, band):
    """In the better half of the `pieces`."""
    best = sorted(heard, key=lambda each: -likeness_db(each[1], (2 * voice + band)[each[0]]))
    kept = [(piece, voice[rows], band[rows]) for rows, piece, _ in best[: len(best) // 2]]
    return boost_db(*map(np.concatenate, zip(*kept, strict=True)))


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_a_stream_of_any_depth_passes_exactly(call, make_stems, subtype):
    data = wav(sum(make_stems(0.3, 8000, 1).values()), 8000, subtype)
    done = call(*PIPES, "--vocals", 0, input=data + b"LIST\4\0\0\0INFO")
    assert (done.returncode, done.stderr) == (0, b"")
    given, got = (sf.read(io.BytesIO(each), dtype="float32")[0] for each in (data, done.stdout))
    np.testing.assert_allclose(got, given, atol=1e-9)


def test_a_films_sound_comes_whole_from_ffmpeg_and_goes_back_to_it(call, ffmpeg, make_song):
    stream = ffmpeg("-i", make_song(rate=48000, channels=6), "-f", "wav", "-")
    done = call(*PIPES, *LOUDER, input=stream)
    assert done.stderr == b"remix: standard input: its 6 channels are folded to stereo\n"
    with open("streamed.wav", "wb") as file:  # noqa: PTH123
        file.write(done.stdout)
    assert len(ffmpeg("-i", "streamed.wav", "-f", "s16le", "-")) == 72000 * 4


def test_a_file_gets_its_true_length(remix_command, ffmpeg, make_song, tmp_path):
    stream = ffmpeg("-i", make_song(), "-f", "wav", "-")
    with (tmp_path / "out.wav").open("wb") as file:
        subprocess.run([*remix_command, *PIPES, *LOUDER], input=stream, stdout=file, check=True)
    assert remixer.read_audio("out.wav").samples.shape == (66150, 2)


@pytest.mark.parametrize("delay_ms", [120, 300])
def test_a_pipe_gets_each_sample_without_waiting_for_more(remix_command, make_stems, delay_ms):
    data = wav(sum(make_stems(1.5).values()))
    command = [*remix_command, *PIPES, *LOUDER, "--delay", f"{delay_ms}ms"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as live:
        received = 0
        for sent in range(1001, len(data), 1001):
            live.stdin.write(data[sent - 1001 : sent])
            while received < sent - 4 * delay_ms * 44.1:
                assert select.select([live.stdout], [], [], 60)[0]
                received += len(live.stdout.read(1 << 16))
        live.kill()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"ID3" + bytes(99), "is not a WAV stream"),
        (wav(np.zeros(9))[:30], "ends before any sound"),
        (wav(np.zeros(9), subtype="ULAW"), "is not a WAV stream of plain samples"),
        (wav(np.full(9, np.nan), subtype="FLOAT"), "has NaN"),
    ],
    ids=range(5),
)
def test_a_bad_stream_gets_one_line(call, data, cause):
    done = call(*PIPES, *LOUDER, input=data)
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 1
    assert line.startswith(f"remix: standard input: {cause}")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vocals-at +3LU", "--vocals-at needs the whole song"),
        ("--vocals 3 --from 1:10", "--from needs the whole song"),
        ("--vocals 3 --unmask", "--unmask needs the whole song"),
        ("--loudness -14", "a set loudness needs the whole song"),
        ("--vocals 3 --separator htdemucs", "htdemucs is too slow"),
        ("--vocals 3 --delay 0.3", "from 120 to 10000 ms"),
        ("--vocals 3 --delay soon", "give milliseconds"),
        ("--recipe clear --recipe karaoke", "only one recipe"),
        ("", "nothing to change"),
    ],
)
def test_what_cannot_be_live_gets_one_line(run_cli, words, cause):
    done = run_cli(*PIPES, *words.split())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr


@pytest.mark.parametrize("name", ["live", "play"])
@pytest.mark.parametrize("words", [LOUDER, ("--loudness", "-20")])
def test_a_folder_of_that_name_is_still_remixed(run_cli, make_song, bands, name, words):
    folder = make_song(f"{name}/song.wav").parent
    assert run_cli(name, *words).returncode == 0
    assert len(list(folder.iterdir())) == 2
    assert "needs the whole song" in run_cli(*PIPES, "--vocals-at", 3).stderr


def test_devices_are_listed_and_a_wrong_one_gets_one_line(call, sound, make_song):
    listed = call("live", "--list", env=sound.environment).stdout.decode()
    assert all(name in listed for name in ("Monitor of Film", "film.monitor", "Ears", "(default)"))
    for words, cause in {
        ("live", "--input", "Line In"): 'no sound input is called "Line In": choose from',
        ("live", "--input", "monitor"): 'several sound inputs match "monitor"',
        ("live", "--input", "ears", "--output", "ears"): '"Monitor of Ears" hears "Ears"',
        ("live", "--input", "default"): " hears ",
        ("play", make_song(), "--output", "hifi"): 'no sound output is called "hifi"',
    }.items():
        done = call(*words, *LOUDER, env=sound.environment)
        (line,) = done.stderr.decode().splitlines()
        assert (done.returncode, cause in line) == (2, True), line


@pytest.mark.skipif(os.path.exists("/dev/snd") or os.name != "posix", reason="it may have a card")  # noqa: PTH110
def test_no_device_gets_one_line(call, make_song, tmp_path):
    environment = os.environ | {"PULSE_SERVER": f"unix:{tmp_path}/none"}
    for words in (("live", "--list"), (*DEVICES, *LOUDER), ("play", make_song())):
        done = call(*words, env=environment)
        (line,) = done.stderr.decode().splitlines()
        assert (done.returncode, line.startswith("remix: no sound ")) == (1, True), line


@pytest.mark.slow
def test_from_device_to_device_through_a_stall_until_one_is_unplugged(running, sound, clip):
    voice, band = clip
    with running(*DEVICES, *LOUDER, "--delay", 500) as live:
        wait_for(lambda: "500 ms late" in live.said())
        live.send_signal(signal.SIGSTOP)
        sound.play(band[: 2 * RATE_HZ])
        live.send_signal(signal.SIGCONT)
        sound.play(band[: 3 * RATE_HZ])
        with sound.recording() as path:
            sound.play(np.concatenate([voice + band, np.zeros((RATE_HZ, 2))]))
        modules = sound.control("list", "short", "modules").splitlines()
        sound.control("unload-module", next(m.split()[0] for m in modules if "sink_name=ears" in m))
        assert live.wait(60) == 1
    assert live.said().splitlines()[-1] == "remix: Ears: has stopped: was it unplugged?"
    film, ears = recorded(path)
    heard, played = (list(pieces(each, voice + band)) for each in (ears, film))
    assert heard_boost_db(heard, voice, band) > 5
    delays = [later[2] - earlier[2] for later, earlier in zip(heard, played, strict=True)]
    assert 0.5 < np.median(delays) / RATE_HZ < 0.65


@pytest.mark.slow
def test_a_fast_pipe_is_played_to_its_end_at_the_devices_rate(running, sound, clip):
    voice, band = (side[: 3 * RATE_HZ] for side in clip)
    stream = wav(remixer.dsp.resample.resample(voice + band, RATE_HZ, 48000), 48000)
    words = "live", "--input", "-", "--output", "ears", *LOUDER
    with sound.recording() as path, running(*words, stdin=subprocess.PIPE) as live:
        live.communicate(stream, 60)
    assert live.returncode == 0
    heard = list(pieces(recorded(path)[1], voice + band))
    assert heard_boost_db(heard, voice, band) > 5
    assert likeness_db(heard[-1][1], (2 * voice + band)[heard[-1][0]]) > 5


@pytest.mark.slow
def test_a_device_is_recorded_into_a_file(running, sound, clip, tmp_path):
    voice, band = (side[: 3 * RATE_HZ] for side in clip)
    words = "live", "--input", "film.monitor", "--output", "-", *LOUDER, "--delay", 700
    with (tmp_path / "out.wav").open("wb") as file, running(*words, stdout=file) as live:
        wait_for(lambda: "late" in live.said())
        sound.play(np.concatenate([voice + band, np.zeros((RATE_HZ, 2))]))
        live.send_signal(signal.SIGINT)
        assert live.wait(60) == 130
    heard = pieces(remixer.read_audio(tmp_path / "out.wav").samples, voice + band)
    assert heard_boost_db(heard, voice, band) > 5


@pytest.mark.slow
def test_play_sounds_as_the_command_that_it_prints(running, sound, clip, call, tmp_path):
    import pty
    import termios

    sf.write(song := tmp_path / "it's a song.wav", sum(clip), RATE_HZ, subtype="FLOAT")
    keys, terminal = pty.openpty()
    settings, shown = termios.tcgetattr(terminal), b""
    ends = {"stdin": terminal, "stderr": terminal, "stdout": subprocess.PIPE}
    sound.environment["TERM"] = "xterm"

    def shows(text):
        nonlocal shown
        shown += os.read(keys, 1 << 16) if select.select([keys], [], [], 0)[0] else b""
        return text in shown

    with sound.recording() as path, running("play", song, "-o", "ears", *LOUDER, **ends) as play:
        wait_for(lambda: shows(b"+6 dB"))
        os.write(keys, b"\x1b[A\x1b[A")
        wait_for(lambda: shows(b"+8 dB") and shows(b"0:05 of 0:06"))
        wait_for(lambda: shows(b"to save what you heard"))
        command = shlex.split(play.communicate(timeout=60)[0].decode())
    assert termios.tcgetattr(terminal) == settings
    assert command == ["remix", str(song), "--vocals", "+8dB"]
    assert call(*command[1:]).returncode == 0
    saved = remixer.read_audio(tmp_path / "it's a song.vocals+8dB.wav").samples
    assert (
        max(likeness_db(piece, saved[rows]) for rows, piece, _ in pieces(recorded(path)[1], saved))
        > 80
    )
