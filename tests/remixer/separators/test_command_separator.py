"""`cmd:` programs, plug-ins, and the list of separators."""

import json
import sys

import numpy as np
import pytest
import soundfile

import remixer

_PLUG_IN = """
class Third:
    name, stems, licence = "third", ("vocals",), "CC0"

    def separate(self, blocks, rate_hz, stems):
        return ({"vocals": block / 3} for block in blocks)
"""


@pytest.fixture
def song(tmp_path):
    path = tmp_path / "it's a.b 歌; $(x).wav"
    soundfile.write(path, np.random.default_rng(0).normal(size=(9000, 2)) / 9, 8000, "FLOAT")
    return path


def low_passed(mix):
    return (mix + np.roll(mix, 1, 0) + np.roll(mix, -1, 0)) / 4


def test_a_two_stem_program_that_chatters_and_nests_its_output(run_cli, song, program, tmp_path):
    spec = program("print('hello'); out /= 'model/song'; out.mkdir(parents=True)", "Vocals.WAV")
    done = run_cli("separate", song, "--separator", spec, "-o", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "hello" not in done.stdout
    stems, mix = remixer.read_stems(tmp_path / "out" / song.stem), soundfile.read(song)[0]
    np.testing.assert_allclose(stems["vocals"].samples, low_passed(mix), atol=1e-6)
    np.testing.assert_allclose(stems["accompaniment"].samples, mix - low_passed(mix), atol=1e-6)


def test_a_program_that_writes_only_drums(song, program):
    stems = remixer.separate(song, separator=program(name="drums.wav"))
    mix = soundfile.read(song)[0]
    assert list(stems) == ["drums", "other"]
    np.testing.assert_allclose(stems["drums"].samples, low_passed(mix), atol=1e-6)
    np.testing.assert_allclose(stems["other"].samples, mix - low_passed(mix), atol=1e-6)


def test_a_program_that_writes_only_an_instrumental_and_too_much_of_it(song, program):
    spec = program("vocals = np.vstack([vocals, vocals])", "no_vocals.wav")
    vocals = remixer.separate(song, separator=spec, stems=["vocals"])["vocals"].samples
    mix = soundfile.read(song)[0]
    np.testing.assert_allclose(vocals, mix - low_passed(mix), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "name", "cause"),
    [
        ("sys.exit('no GPU here')", "vocals.wav", "exited with status 1: no GPU here"),
        ("", "kazoo.wav", "wrote kazoo.wav in {output}, but no stem"),
        ("vocals[5] = np.nan", "vocals.wav", "vocals.wav: has NaN"),
    ],
)
def test_a_failing_program_gets_one_line(run_cli, song, program, tmp_path, before, name, cause):
    output = tmp_path / "remix.wav"
    done = run_cli(song, "--vocals", "3", "--separator", program(before, name), "-o", output)
    assert (done.returncode, done.stderr.count("\n"), output.exists()) == (1, 1, False)
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("cmd:", "has no {input}"),
        ("cmd:cp {input}", "has no {output}"),
        ("cmd:cp '{input} {output}", "no closing quotation"),
        ("cmd:cp {input} {output} {weights}", "go together"),
        ("cmd:no-such-program {input} {output}", "no such program"),
    ],
)
def test_a_bad_template_is_refused_before_any_work(spec, cause):
    with pytest.raises(remixer.RemixError) as refusal:
        remixer.load_separator(spec)
    assert cause in str(refusal.value)


@pytest.mark.slow
def test_a_plug_in_is_listed_and_benchmarked(run_cli, corpus, tmp_path, monkeypatch, read_results):
    (tmp_path / "a_third.py").write_text(_PLUG_IN)
    info = tmp_path / "a_third-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: a-third\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[remixer.separators]\nthird = a_third:Third\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "a_third", raising=False)

    listed = {
        i["name"]: i for i in map(json.loads, run_cli("separators", "--json").stdout.splitlines())
    }
    assert (listed["third"]["stems"], listed["third"]["licence"]) == (["vocals"], "CC0")
    assert "non-commercial" in listed["umxl"]["licence"]
    assert "third" in run_cli("separators").stdout

    options = "--separator", "third", "--no-hearing", "--no-excerpts", "-o", tmp_path
    assert run_cli("bench", corpus / "a", *options).returncode == 0
    assert read_results(tmp_path)["a", "third", "6", "delivered_db"] == 0
    assert (tmp_path / "speed.csv").read_text().splitlines()[1].startswith("a,third,")


@pytest.mark.parametrize(
    ("other_file", "name", "asked", "share"),
    [
        ("vocals", "Kazoo", "kazoo", 1),
        ("vocals", "backing", "accompaniment", None),
        ("lead", "backing", "backing", 1),
        ("lead", "backing", "vocals", 1.5),
    ],
)
@pytest.mark.slow
def test_a_program_may_give_stems_of_any_name(song, program, other_file, name, asked, share):
    half = f"soundfile.write(out / '{other_file}.wav', vocals / 2, rate, 'FLOAT')"
    stem = remixer.separate(song, separator=program(half, f"{name}.wav"), stems=[asked])[asked]
    mix = soundfile.read(song)[0]
    expected = share * low_passed(mix) if share else mix - low_passed(mix) / 2
    np.testing.assert_allclose(stem.samples, expected, atol=1e-6)
