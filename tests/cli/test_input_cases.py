"""The inputs that break audio tools, through every command that reads audio, on very short clips.

Each command's own tests go deeper. This is the floor that they all stand on.
"""

import contextlib
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
import soxr

COMMANDS = {
    "remix": "SONG --stems STEMS --vocals +3dB --float -o out/remix.wav",
    "separate": "separate SONG --two-stems -o out",
    "score": "score SONG --json",
    "score-stems": "score STEMS --json",
    "eval": "eval STEMS ESTIMATES --json",
    "bench": "bench corpus --estimates mine=estimates --offsets 6 --no-excerpts --json -o out",
    "unmask": "unmask STEMS --method eq -o out",
    "anchors": "anchors STEMS --offsets 6 -o out",
    "degrade": "degrade SONG -o out",
    "listen": "listen build corpus --estimates mine=estimates --offsets 6 -o out",
}
READ_STEMS = [name for name, line in COMMANDS.items() if re.search("STEMS|corpus", line)]
WRITE_FILES = [name for name, line in COMMANDS.items() if " -o " in line]
RATE_HZ, LENGTH = 16000, 9600

every_command = pytest.mark.parametrize("command", COMMANDS)


def save_float(path, samples, rate_hz):
    sf.write(f"{path}.wav", samples, rate_hz, subtype="FLOAT")


def lay_out(
    *, rate_hz=RATE_HZ, channels=2, length=LENGTH, levels=(0.1, 0.1), title="tune", save=save_float
):
    """A song, its stems and leaky estimates of them, in the current folder."""
    time_s = np.arange(length)[:, None] / rate_hz
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (2, length, channels))
    vocals = levels[0] * (np.sin(2 * np.pi * 440 * time_s) + noise[0])
    band = levels[1] * (np.sin(2 * np.pi * 0.45 * rate_hz * time_s) + noise[1])
    files = {
        title: vocals + band,
        f"corpus/{title}/vocals": vocals,
        f"corpus/{title}/accompaniment": band,
        f"estimates/{title}/vocals": 0.8 * vocals + 0.1 * band,
        f"estimates/{title}/accompaniment": 0.2 * vocals + 0.9 * band,
    }
    for name, samples in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        save(name, np.round(samples * 2**15) / 2**15, rate_hz)  # Exact at any depth.


@pytest.fixture
def run(run_cli, tmp_path, monkeypatch):
    """Runs a command on what `lay_out` made. The result has its `sounds` and `figures` too."""
    monkeypatch.chdir(tmp_path)
    # Drawing the charts would take most of this file's time, and bench's own tests do that.
    monkeypatch.setattr("assess.bench.run._write_report", lambda *_: None)

    def call(command):
        (stems,) = Path("corpus").iterdir()
        (estimates,) = Path("estimates").iterdir()
        (song,) = (path for path in Path().glob("*.*") if path.is_file())
        places = {"SONG": song, "STEMS": stems, "ESTIMATES": estimates}
        done = run_cli(*(places.get(word, word) for word in COMMANDS[command].split()))
        done.sounds = [
            sf.read(path, always_2d=True) for path in sorted(Path().glob("out/**/*.wav"))
        ]
        lines = done.stdout.splitlines() if "--json" in COMMANDS[command] else []
        done.figures = [json.loads(line, parse_constant=pytest.fail) for line in lines]
        return done

    return call


def assert_done(done, rate_hz=RATE_HZ, channels=2, length=LENGTH):
    assert done.returncode == 0, done.stderr
    assert done.sounds or done.figures
    if done.args[0] == "listen" and length < 0.4 * rate_hz:
        length += round(0.4 * rate_hz)  # Silence keeps the player's fades off so brief a sound.
    for samples, written_hz in done.sounds:
        assert (written_hz, samples.shape) == (rate_hz, (length, channels))
        assert np.isfinite(samples).all()


def assert_refused(done, *words):
    assert done.returncode == 1
    assert any(all(word in line for word in words) for line in done.stderr.splitlines()), (
        done.stderr
    )
    assert not done.sounds and not list(Path().rglob(".remix-*"))


def numbers(value):
    """Every number and null in some JSON, apart from the times that the work took."""
    if isinstance(value, dict):
        value = [item for key, item in value.items() if "time" not in key]
    if isinstance(value, list):
        return [number for item in value for number in numbers(item)]
    return [] if isinstance(value, str) else [value]


SHAPES = {
    "mono at 8 kHz": (8000, 1, 4800),
    "5.1": (RATE_HZ, 6, LENGTH),
    "192 kHz": (192_000, 2, 96_000),
    "under 400 ms": (RATE_HZ, 2, 3000),
    "under one frame": (RATE_HZ, 2, 20),
}


@pytest.mark.slow
@every_command
@pytest.mark.parametrize("shape", SHAPES)
def test_rate_channels_and_length_are_kept(run, command, shape):
    rate_hz, channels, length = SHAPES[shape]
    lay_out(rate_hz=rate_hz, channels=channels, length=length)
    assert_done(done := run(command), rate_hz, channels, length)
    if done.sounds:  # The band's tone lies just under the Nyquist frequency.
        spectra = [np.abs(np.fft.rfft(samples[:, -1])) for samples, _ in done.sounds]
        assert any(s[round(0.85 * len(s)) :].max() > 0.3 * s.max() for s in spectra)


@pytest.mark.slow
@every_command
@pytest.mark.parametrize("levels", [(0, 0), (0, 0.1)], ids=["silence", "instrumental"])
def test_silence_gives_no_nan_and_no_made_up_score(run, command, levels):
    lay_out(levels=levels)
    done = run(command)
    if command in ("bench", "listen"):  # Their only song has no voice to move.
        assert "tune" in done.stderr and "silent" in done.stderr
        assert not done.sounds
        return
    assert_done(done)
    if not any(levels):
        sounding = sum(samples.any() for samples, _ in done.sounds)
        assert sounding == (7 if command == "degrade" else 0)  # Adding noise is its job.
    if done.figures and (command != "score" or not any(levels)):
        assert None in numbers(done.figures)


def save_streamed(size):
    def save(path, samples, rate_hz):
        sf.write(wav := Path(f"{path}.wav"), samples, rate_hz, subtype="FLOAT")
        data = wav.read_bytes()
        at = data.index(b"data") + 4
        wav.write_bytes(data[:4] + size + data[8:at] + size + data[at + 4 :])

    return save


@pytest.mark.slow
@every_command
def test_how_a_file_is_stored_or_named_changes_nothing(run, command, tmp_path, monkeypatch):
    def save_24_bit(path, samples, rate_hz):
        sf.write(f"{path}.FLAC", samples, rate_hz, subtype="PCM_24")

    ways = [
        {},
        {"save": save_streamed(bytes(4)), "title": "a.b 歌 'x'"},
        {"save": save_streamed(b"\xff" * 4)},
        {"save": save_24_bit},
    ]
    results = []
    for number, way in enumerate(ways):
        (tmp_path / str(number)).mkdir()
        monkeypatch.chdir(tmp_path / str(number))
        lay_out(**way)
        assert_done(done := run(command))
        results.append((numbers(done.figures), [samples for samples, _ in done.sounds]))
        np.testing.assert_equal(results[-1], results[0])


@pytest.fixture(scope="module")
def encoded(tmp_path_factory, need_program):
    """The same folders as MP3 with covers, as M4A, and with the stems in a `.stem.mp4`."""
    root = tmp_path_factory.mktemp("encoded")
    ffmpeg = [need_program("ffmpeg"), "-v", "error"]
    with contextlib.chdir(root):
        lay_out()
        clips = sorted(Path().rglob("*.wav"))
        command = [*ffmpeg, *(word for clip in clips for word in ("-i", clip))]
        command += ["-f", "lavfi", "-i", "color=s=16x16:d=0.04"]
        cover = ["-map", f"{len(clips)}", "-c:v", "png", "-disposition:v", "attached_pic"]
        for kind in ("mp3", "m4a", "stem.mp4"):
            for number, clip in enumerate(clips):
                if kind != "stem.mp4" or clip.parts[0] != "corpus":
                    path = kind / clip.with_suffix(".mp3" if kind == "mp3" else ".m4a")
                    path.parent.mkdir(parents=True, exist_ok=True)
                    command += [*cover, "-map", f"{number}", path]
        Path("stem.mp4/corpus").mkdir()
        # Mixture, drums, bass, other, vocals: the accompaniment serves for the middle three.
        command += [word for number in "40001" for word in ("-map", number)]
        subprocess.run([*command, "stem.mp4/corpus/tune.stem.mp4"], check=True, input=b"")
    return root


@pytest.mark.slow
@every_command
@pytest.mark.parametrize("kind", ["mp3", "m4a", "stem.mp4"])
def test_lossy_files_are_gapless_and_need_no_ffmpeg(run, command, kind, encoded, monkeypatch):
    shutil.copytree(encoded / kind, ".", dirs_exist_ok=True)
    monkeypatch.setenv("PATH", "")
    assert_done(done := run(command))
    assert not re.search("padded|trimmed|late|early", done.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("command", READ_STEMS)
@pytest.mark.parametrize(
    ("rate_hz", "length", "note"),
    [(RATE_HZ, LENGTH - 800, "padded"), (RATE_HZ // 2, LENGTH // 2, "8000 Hz to 16000 Hz")],
)
def test_unequal_stems_are_fitted_with_a_note(run, command, rate_hz, length, note):
    lay_out()
    save_float(
        "corpus/tune/vocals",
        soxr.resample(sf.read("corpus/tune/vocals.wav")[0], RATE_HZ, rate_hz)[:length],
        rate_hz,
    )
    assert_done(done := run(command))
    assert re.search(f"vocals.wav.*{note}", done.stderr)


DAMAGE = {
    "no audio samples": lambda path: sf.write(path, np.zeros((0, 2)), RATE_HZ),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:9000]),
    "NaN": lambda path: sf.write(path, np.full((LENGTH, 2), np.nan), RATE_HZ, subtype="FLOAT"),
    "not audio": lambda path: path.write_text("Dear all,\n" * 50),
}


@every_command
@pytest.mark.parametrize("cause", DAMAGE)
def test_a_bad_file_is_named_with_its_cause(run, command, cause):
    lay_out()
    bad = Path("tune.wav" if "SONG" in COMMANDS[command] else "corpus/tune/vocals.wav")
    DAMAGE[cause](bad)
    assert_refused(run(command), bad.name, cause)


@pytest.mark.parametrize("command", WRITE_FILES)
def test_an_output_that_cannot_be_written_is_named(run, command):
    lay_out()
    Path("out").write_text("in the way")
    assert_refused(run(command), "out")
    assert Path("out").read_text() == "in the way"


@pytest.mark.parametrize("command", ["separate", "bench", "anchors", "degrade", "listen"])
def test_a_folder_of_results_cannot_go_to_standard_output(run, command, monkeypatch):
    lay_out()
    monkeypatch.setitem(COMMANDS, command, COMMANDS[command].replace("-o out", "-o -"))
    assert run(command).returncode == 2
    assert not Path("-").exists()
