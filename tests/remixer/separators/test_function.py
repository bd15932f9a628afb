"""A Python function as a separator."""

import sys
from pathlib import Path

import numpy as np
import pytest

import remixer
from remixer import Audio, InputError, UsageError

SONG = Audio(np.random.default_rng(0).normal(0, 0.05, (70000, 2)), 16000)
MODULE = """
print("loading")
def half(samples, rate_hz, weights=None):
    print("working")
    return {"vocals": samples * (float(weights.read_text()) if weights else 0.5)}
def broken(samples, rate_hz):
    return 1 / 0
class Model:
    def __call__(self, samples, rate_hz):
        return {"vocals": samples / 4}
number = 3
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """`my_model.py` and `song.wav`, in the folder where the user is."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [place for place in sys.path if place])
    remixer.write_audio("song.wav", SONG)
    Path("my_model.py").write_text(MODULE)
    yield Path("my_model.py")
    sys.modules.pop("my_model", None)


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ({"Vocals": 0.25}, {"vocals": 0.25, "accompaniment": 0.75}),
        ({"instrumental": 0.25}, {"vocals": 0.75, "accompaniment": 0.25}),
        ({"vocals": 0.25, "other": 0.75}, {"vocals": 0.25, "accompaniment": 0.75}),
        ({"vocals": 0.25, "kazoo": 0.5}, {"vocals": 0.25, "kazoo": 0.5, "other": 0.25}),
    ],
)
def test_it_hears_the_whole_song_once_and_may_work_in_place(shares, expected):
    calls = []

    def model(samples, rate_hz):
        calls.append((samples.shape, samples.dtype, rate_hz))
        stems = {name: share * samples.astype(float) for name, share in shares.items()}
        samples *= 0
        return stems

    stems = remixer.separate(SONG, separator=model)
    assert calls == [((70000, 2), np.float32, 16000)]
    assert stems.keys() == expected.keys()
    for name, share in expected.items():
        np.testing.assert_allclose(stems[name].samples, share * SONG.samples, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda x, _: {"vocals": x.T}, r"shaped \(2, 70000\).*transpose it"),
        (lambda x, _: {"vocals": x[:-1]}, r"shaped \(69999, 2\)"),
        (lambda x, _: {"vocals": x[:, 0]}, r"shaped \(70000,\)"),
        (lambda x, _: {"vocals": x, "other": x * np.nan}, "other with NaN"),
        (lambda x, _: {"vocals": x.astype(float) * 1e300}, "infinite"),
        (lambda x, _: {"vocals": x.astype(np.int16)}, "as int16"),
        (lambda x, _: {"vocals": None}, "not as floating-point"),
        (lambda x, _: {"vocals": Audio(x, 8000)}, "at 8000 Hz"),
        (lambda x, _: {"vocals": x, "Vocal": x}, "two names"),
        (lambda x, _: {"drums": x}, "no vocals stem, only drums"),
        (lambda x, _: x, "returned ndarray, not a dict"),
        (lambda x, _: {}, "no named stems"),
        (lambda x, _: sys.exit(3), "raised SystemExit: 3"),
        (lambda x, _: {}["a"], r"raised KeyError: 'a' \(test_function.py, line \d+\)"),
        (lambda x: {}, "raised TypeError: .* takes 1 positional"),
    ],
)
def test_a_fault_is_named(model, cause):
    with pytest.raises(InputError, match=cause):
        remixer.remix(SONG, separator=model, vocals_db=3)


@pytest.mark.slow
@pytest.mark.parametrize("command", [[], ["separate"], ["score"], ["unmask"]])
def test_every_command_takes_one(run_cli, module, command):
    options = {"separate": ["-o", "out"], "score": ["--json"], "unmask": ["-o", "out"]}
    more = options[command[0]] if command else ["--vocals", "3", "-o", "out.wav"]
    done = run_cli(*command, "song.wav", "--separator", "py:my_model:half", *more)
    assert done.returncode == 0, done.stderr
    assert "working" in done.stderr and "working" not in done.stdout
    assert "loading" not in done.stdout


def test_weights_classes_and_edits(module):
    def share(spec, **options):
        vocals = remixer.separate(SONG, separator=f"py:my_model:{spec}", **options)["vocals"]
        return round(float(vocals.samples.std() / SONG.samples.std()), 3)

    Path("gain.txt").write_text("0.125")
    assert (share("half"), share("Model"), share("half", weights="gain.txt")) == (0.5, 0.25, 0.125)
    module.write_text(MODULE.replace("0.5", "0.7"))
    assert share("half") == 0.7
    with pytest.raises(UsageError, match="no argument called weights"):
        share("broken", weights="gain.txt")


@pytest.mark.parametrize(
    ("spec", "status", "cause"),
    [
        ("py:my_model", 2, "write py:MODULE:FUNCTION"),
        ("py:my_model.py:half", 2, "write py:MODULE:FUNCTION"),
        ("py:no_such.module:half", 1, "no module no_such.module"),
        ("py:my_model:third", 1, "my_model.py has no third"),
        ("py:my_model:number", 2, "is no separator"),
        ("py:my_model:broken", 1, "ZeroDivisionError: division by zero (my_model.py, line 7)"),
        ("py:needy:half", 1, "No module named 'no_such' (needy.py, line 1)"),
    ],
)
def test_a_bad_spec_is_one_line(run_cli, module, spec, status, cause):
    Path("needy.py").write_text("import no_such")
    done = run_cli("song.wav", "--vocals", "3", "--separator", spec, "-o", "out.wav")
    (line,) = [line for line in done.stderr.splitlines() if line != "loading"]
    assert (done.returncode, cause in line) == (status, True), line
    assert not Path("out.wav").exists()


def test_a_recipe_cannot_name_one(run_cli, module):
    Path("r.toml").write_text('version = 1\nseparator = "py:my_model:half"\n')
    assert run_cli("song.wav", "--recipe", "r.toml", "--vocals", "3", "-o", "out.wav").returncode
    with pytest.raises(UsageError, match="only a listed separator"):
        remixer.Recipe(separator="py:my_model:half")
    assert "my_model" not in sys.modules
