"""Building a test, editing its definition, and exporting it."""

import csv
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile

from anchors import analyse_ratings, build_test, export_webmushra, read_ratings
from anchors.listening.sitting import Sitting
from anchors.listening.study import read_study
from remixer.core.errors import InputError

VERSION_1 = Path(__file__).with_name("version-1")


def load(folder, name):
    return soundfile.read(folder / name)[0]


def lufs(samples, rate_hz=16_000):
    return pyloudnorm.Meter(rate_hz, filter_class="DeMan").integrated_loudness(samples)


@pytest.mark.slow
def test_the_remix_study_of_real_systems(shared, run_cli, tmp_path):
    songs = shared / "data/songs"
    options = ["--only", "UHL3", "--only", "STL1", "--song", "al-james", "--mono", "--excerpt", 3]
    result = run_cli("listen", "build", songs, *options, "--align", "--low-pass", "-o", tmp_path)
    assert "2048 samples" in result.stderr
    quality, balance = read_study(tmp_path).tasks
    assert [page.offset_db for page in quality.pages] == [0, 6, 12]
    assert set(balance.pages[0].sounds) == {"reference", "anchor", "UHL3", "STL1"}
    assert set(quality.pages[1].sounds) - set(balance.pages[0].sounds) == {
        *("unchanged", "anchor35", "anchor70")
    }
    page = balance.pages[2]
    assert page.sounds["reference"] == page.reference
    sounds = {name: load(tmp_path, file) for name, file in page.sounds.items()}
    for samples in sounds.values():
        assert (samples.shape, lufs(samples, 44100)) == ((3 * 44100,), pytest.approx(-23, abs=0.05))
    likeness = {name: np.corrcoef(one, sounds["reference"])[0, 1] for name, one in sounds.items()}
    assert min(likeness["UHL3"], likeness["STL1"]) > likeness["unchanged"] > likeness["anchor"]


def test_a_live_separator_hears_the_excerpt_in_its_place(tmp_path, monkeypatch):
    class Quarter:
        name, stems, licence = "quarter", ("vocals", "accompaniment"), "none"

        def separate(self, blocks, rate_hz, stems):
            for block in blocks:
                yield {"vocals": block / 4, "accompaniment": block * 3 / 4}

    monkeypatch.setattr("assess.bench.estimates.loaded", lambda *_: Quarter())
    band = np.random.default_rng(0).normal(0, 0.02, 60 * 8000)
    voice = np.random.default_rng(1).normal(0, 0.02, 60 * 8000)
    voice[: 45 * 8000] = voice[52 * 8000 :] = 0
    (tmp_path / "song").mkdir()
    for name, samples in (("vocals", voice), ("drums", band)):
        soundfile.write(tmp_path / f"song/{name}.wav", samples, 8000, "FLOAT")
    folder = build_test(tmp_path / "song", tmp_path / "test", offsets_db=[6], excerpt_s=4).folder
    sounds = {k: load(folder, v) for k, v in read_study(folder).tasks[1].pages[0].sounds.items()}
    # Its stems are both the mix, so at equal loudness its remix is the unchanged excerpt.
    assert sounds["builtin"] == pytest.approx(sounds["unchanged"], abs=1e-5)
    # With voice all through it, (2v + b) and (v + b) correlate by 3/√10; without any, by 1.
    assert np.corrcoef(sounds["reference"], sounds["unchanged"])[0, 1] < 0.96


def test_a_bad_song_does_not_stop_the_rest(corpus, run_cli, tmp_path):
    shutil.copytree(corpus, tmp_path / "copy")
    (tmp_path / "copy/leaky/first-song/vocals.wav").write_text("not audio")
    estimates = f"leaky={tmp_path / 'copy/leaky'}"
    result = run_cli(
        "listen", "build", corpus / "songs", "--estimates", estimates, "-o", tmp_path / "t"
    )
    assert result.returncode == 1
    assert "vocals.wav" in result.stderr
    assert {page.song for page in read_study(tmp_path / "t").tasks[0].pages} == {"second-song"}
    assert sorted(path.name for path in (tmp_path / "t").iterdir()) == ["sounds", "test.json"]


def test_ready_stimuli_are_aligned_to_their_reference(tmp_path, save_tones, caplog):
    song = tmp_path / "a.b 歌"
    save_tones(song / "Ref.WAV", 1, 1)
    save_tones(song / "long.flac.wav", 0.1, 0.1, duration_s=1.5)
    soundfile.write(
        song / "fast.flac", np.random.default_rng(0).normal(0, 0.1, (40_000, 2)), 48_000
    )
    folder = build_test(song, tmp_path / "test").folder
    page = read_study(folder).tasks[0].pages[0]
    assert (page.song, set(page.sounds)) == ("a.b 歌", {"reference", "long.flac", "fast"})
    for file in page.files:
        samples = load(folder, file)
        assert (samples.shape, lufs(samples)) == ((16_000,), pytest.approx(-23, abs=0.05))
    assert all(word in caplog.text for word in ("resampled", "padded", "trimmed"))


def test_what_anchors_wrote_makes_a_test(corpus, run_cli, build, tmp_path, save_tones, balance_db):
    run_cli("anchors", corpus / "songs/first-song", "--offsets", "0,6", "-o", tmp_path / "song")
    save_tones(tmp_path / "song/mine+6dB.wav", 1.5, 1)
    folder = build(tmp_path / "song", "--scale", "balance")
    page = read_study(folder).tasks[0].pages[1]
    found = {name: round(balance_db(load(folder, file)), 1) for name, file in page.sounds.items()}
    assert (page.offset_db, found) == (6, {"reference": 6, "anchor": -8, "mine": 3.5})


def test_bursts_keep_their_levels_and_their_onsets(run_cli, build, tmp_path):
    run_cli("degrade", "--bursts", "-o", tmp_path / "bursts")
    folder = build(tmp_path / "bursts", "--design", "punch")
    (task,) = read_study(folder).tasks
    assert (len(task.pages), task.restart) == (45, True)
    assert {Path(page.reference).stem for page in task.pages} == {"burst-1000Hz-0ms"}
    played = load(folder, task.pages[0].sounds["burst-63Hz-0ms"])
    assert np.array_equal(
        played, np.pad(load(tmp_path, "bursts/burst-63Hz-0ms.wav"), (4800, 14400))
    )
    with pytest.raises(InputError, match="webMUSHRA cannot"):
        export_webmushra(folder, tmp_path / "export")


def test_nothing_is_left_to_clip_in_the_browser(stimuli, tmp_path, caplog):
    folder = build_test(stimuli, tmp_path, loudness_lufs=-1).folder
    sounds = [load(folder, file) for file in read_study(folder).tasks[0].pages[0].files]
    assert 0.98 < max(np.abs(samples).max() for samples in sounds) < 1
    assert np.ptp([lufs(samples) for samples in sounds]) < 0.05
    assert "turned down" in caplog.text


def test_a_rebuild_replaces_only_its_own_files(stimuli, tmp_path):
    build_test(stimuli, tmp_path)
    (tmp_path / "sounds/notes.txt").write_text("mine")
    build_test(stimuli, tmp_path, training_song="second-song", design="multi", songs=["first-song"])
    task = read_study(tmp_path).tasks[0]
    assert [page.song for page in task.training + task.pages] == ["second-song", "first-song"]
    build_test(stimuli, tmp_path, songs=["first-song"])
    assert {path.parent.name for path in tmp_path.rglob("*.wav")} == {"first-song"}
    assert (tmp_path / "sounds/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--scale", "zest"], 2, "is not a scale"),
        (["--design", "multi", "--scale", "balance"], 2, "needs a reference"),
        (["--design", "absolute", "--use-the-scale"], 2, "one sound a page"),
        (["--offsets", "6"], 2, "ready stimuli"),
        (["--song", "third-song"], 2, "no song is named"),
        (["--repeats", "0"], 2, "repeats must be"),
        (["--excerpt", "0"], 2, "an excerpt must"),
        (["--reference", "original"], 1, "has no file named original"),
    ],
)
def test_a_refused_build_leaves_nothing(stimuli, run_cli, tmp_path, options, status, cause):
    result = run_cli("listen", "build", stimuli, *options, "-o", tmp_path / "test")
    assert (result.returncode, len(result.stderr.splitlines())) == (status, 1)
    assert cause in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_reference_among_equals_screens_nobody(build, stimuli):
    folder = build(stimuli / "first-song", "--design", "multi", "--scale", "warmth=Cold..Warm")
    sitting = Sitting(folder)
    step = sitting.join("L")
    while step["kind"] != "done":
        answer = {"ratings": [[30]] * 4, "heard_s": [1] * 4, "seconds": 1}
        step = sitting.answer(step["code"], step["index"], answer)
    (scale,) = analyse_ratings(folder / "ratings.csv").scales
    assert (scale.scale, scale.reference, scale.kept) == ("warmth", None, 1)


@pytest.fixture
def version_1(tmp_path, save_tones):
    folder = shutil.copytree(VERSION_1, tmp_path / "test")
    for name in ("reference", "alpha"):
        save_tones(folder / f"sounds/{name}.wav", 1, 1)
    return folder


def test_a_test_of_version_1_resumes_where_it_stopped(version_1):
    database = sqlite3.connect(version_1 / "answers.sqlite")
    database.executescript((version_1 / "answers.sql").read_text("utf-8"))
    database.close()
    before = read_ratings(version_1 / "ratings.csv")
    assert [(one.condition, one.value) for one in before] == [("reference", 100), ("alpha", 40)]
    sitting = Sitting(version_1)
    assert read_ratings(version_1 / "ratings.csv") == before
    assert sitting.current_step("abcde 23456")["pages_done"] == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_definition_survives_an_editor(version_1, encoding):
    path, before = version_1 / "test.json", read_study(version_1)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert read_study(version_1) == before


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "has version 2"),
        ('"repeats": 2', '"repeats": 2,,', "is not valid JSON: line"),
        ('"repeats"', '"repaets"', "tasks[0].repaets is not a setting"),
        ('"repeats": 2', '"repeats": "two"', "tasks[0].repeats must be a whole number, not 'two'"),
        ('"song": "Café",', "", "tasks[0].pages[0].song is missing"),
        ('"alpha":', '"reference":', "'reference' is given twice"),
        ("sounds/alpha.wav", "sounds/gone.wav", "'sounds/gone.wav' is missing"),
        ("sounds/alpha.wav", "../outside.wav", "lies outside the test's folder"),
        ("sounds/alpha.wav", "slow.wav", "slow.wav has 8000 Hz"),
    ],
)
def test_a_mistake_in_a_definition_is_named(version_1, old, new, cause):
    for path in (version_1 / "slow.wav", version_1.parent / "outside.wav"):
        soundfile.write(path, np.zeros(8000), 8000)
    path = version_1 / "test.json"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError) as refusal:
        Sitting(version_1)
    assert cause in str(refusal.value)


def flattened(pages):
    for page in pages:
        if isinstance(page, list):
            yield from flattened(page)
        elif page != "random":
            yield page


@pytest.mark.parametrize(
    ("design", "kind"), [("remix", "mushra"), ("multi", "likert_multi_stimulus")]
)
def test_webmushra_gets_the_pages_and_its_results_come_back(
    build, stimuli, run_cli, tmp_path, need_module, balance_db, balances_db, design, kind
):
    folder, root = (
        build(stimuli, "--design", design, "--title", 'A: "b" #c'),
        tmp_path / "webMUSHRA",
    )
    path = Path(run_cli("listen", "export", folder, "-o", root).stdout.strip())
    config = need_module("yaml").safe_load(path.read_text("utf-8"))
    assert (path.parent, config["testname"]) == (root / "configs", 'A: "b" #c')
    pages = list(flattened(config["pages"]))
    assert (pages[-1]["type"], pages[-1]["writeResults"]) == ("finish", True)
    assert pages[-1]["showErrors"] is True  # Its FinishPage.js shows a failed upload only then.

    # What its write.php would store for a simulated listener, training pages and all.
    names = (
        ["rating_stimulus", "rating_score"] if kind == "mushra" else ["stimuli", "stimuli_rating"]
    )
    rows = [["session_test_id", "listener", "session_uuid", "trial_id", *names]]
    for page in (page for page in pages if page["type"] == kind):
        hidden = {"reference": page["reference"]} if kind == "mushra" else {}
        for name, file in [*page["stimuli"].items(), *hidden.items()]:
            rows.append(
                ["test", "L", "u", page["id"], name, round(50 + balance_db(load(root, file)))]
            )
    with (tmp_path / "results.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    ratings = read_ratings(tmp_path / "results.csv")
    assert len({(one.scale, one.song, one.condition) for one in ratings}) == len(ratings) == 16
    for one in ratings:
        assert one.value == 50 + balances_db[one.condition] + 2 * (one.song == "second-song")
