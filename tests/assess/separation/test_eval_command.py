"""`remix eval` on folders as people have them."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from assess.separation import batch, sound_quality
from remixer.dsp.resample import resample

FOUR = ("vocals", "drums", "bass", "other")


def leaked(stems):
    rng = np.random.default_rng(9)
    mix = sum(stems.values())
    return {n: 0.8 * s + 0.1 * mix + 0.005 * rng.normal(size=s.shape) for n, s in stems.items()}


@pytest.fixture
def evaluate(run_cli, tmp_path, write_stems):
    """Run the command on stems in memory; give the targets by name, and standard error."""

    def run(true, estimated, *options):
        place = tmp_path / str(len(list(tmp_path.iterdir())))
        folders = [
            side if isinstance(side, Path) else write_stems(place / name, side)
            for name, side in (("true", true), ("estimated", estimated))
        ]
        done = run_cli("eval", *folders, "--json", *options)
        assert done.returncode == 0, done.stderr
        track = json.loads(done.stdout, parse_constant=pytest.fail)
        return {target["name"]: target for target in track["targets"]}, done.stderr

    return run


def frames(target):
    return np.array([list(frame["metrics"].values()) for frame in target["frames"]], float)


@pytest.mark.slow
def test_museval_reads_the_json_and_finds_its_own_scores(
    run_cli, tmp_path, make_noise_stems, write_stems, need_module
):
    museval = need_module("museval")
    true = make_noise_stems(FOUR)
    true["accompaniment"] = true["drums"] + true["bass"] + true["other"]
    estimated = leaked({name: true[name] for name in FOUR})
    estimated["accompaniment"] = estimated["drums"] + estimated["bass"] + estimated["other"]
    write_stems(tmp_path / "true/test/song", {name: true[name] for name in FOUR})
    write_stems(tmp_path / "mine/test/song", estimated)

    done = run_cli("eval", tmp_path / "true", tmp_path / "mine", "--quality", "-o", tmp_path)
    assert done.returncode == 0
    assert "vocals are scored against it alone" in done.stderr
    ours = museval.EvalStore()
    ours.add_eval_dir(tmp_path)
    checked = museval.TrackStore("song")
    checked.scores = json.loads((tmp_path / "test/song.json").read_text())
    checked.validate()

    targets = {name: type("Target", (), {"audio": audio}) for name, audio in true.items()}
    track = type("Track", (), {"name": "song", "rate": 8000, "targets": targets})
    theirs = museval.EvalStore()
    theirs.add_track(museval.eval_mus_track(track, estimated))
    expected = theirs.agg_frames_scores().to_dict()
    assert len(expected) == 20
    assert ours.agg_frames_scores().to_dict() == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["v4", "v3", "v3-sources"])
def test_both_engines_agree_with_a_silent_stem_and_a_missing_estimate(
    evaluate, make_noise_stems, need_module, mode
):
    need_module("museval")
    true = make_noise_stems(FOUR[:3], samples=9000)
    estimated = leaked(true)
    true["drums"] *= 0
    del estimated["bass"]
    ours, notes = evaluate(true, estimated, "--mode", mode)
    theirs, _ = evaluate(true, estimated, "--mode", mode, "--engine", "museval")
    np.testing.assert_allclose(frames(ours["vocals"]), frames(theirs["vocals"]), atol=1e-3)
    assert ours["vocals"]["median"]["SIR"] > 10
    assert "no estimate of bass" in notes
    for found in (ours, theirs):
        assert found["drums"]["median"] == dict.fromkeys(["SDR", "SIR", "SAR", "ISR"])
        assert found["drums"]["reason"] == "the true stem is silent"


def test_museval_reads_nulls_as_missing(
    run_cli, tmp_path, make_noise_stems, write_stems, need_module
):
    true = make_noise_stems()
    estimated = leaked(true)
    true["vocals"] *= 0
    folders = write_stems(tmp_path / "t", true), write_stems(tmp_path / "e", estimated)
    table = need_module("museval").json2df(
        json.loads(run_cli("eval", *folders, "--json").stdout), "t"
    )
    sdr = table[table.metric == "SDR"].groupby("target").score.count().to_dict()
    assert sdr == {"vocals": 0, "accompaniment": 2}


@pytest.mark.slow
@pytest.mark.parametrize("references", ["test", "test/song"])
@pytest.mark.parametrize("mode", ["v4", "v3-sources"])  # In the latter, every ISR is null.
def test_museval_finds_and_sums_up_a_subset_with_nulls(
    run_cli, tmp_path, make_noise_stems, write_stems, need_module, references, mode
):
    true = make_noise_stems()
    true["vocals"][:8000] = 0
    write_stems(tmp_path / "test/song", true)
    estimates = write_stems(tmp_path / "mine/song", leaked(true)).parent
    options = ["--mode", mode, "--json", "-o", tmp_path / "scores"]
    done = run_cli("eval", tmp_path / references, estimates, *options)
    store = need_module("museval").EvalStore()
    store.add_eval_dir(tmp_path / "scores")
    theirs = store.agg_frames_tracks_scores()
    for target in json.loads(done.stdout)["targets"]:
        assert theirs[target["name"], "SDR"] == pytest.approx(target["median"]["SDR"], abs=1e-4)
    assert "vocals" in repr(store)


def test_a_corpus_ends_with_the_median_over_songs(run_cli, corpus, tmp_path, write_stems):
    for song, gain in zip("abc", (0.5, 0.9, 0.99), strict=True):  # SDRs of 6, 20 and 40 dB.
        vocals, _ = soundfile.read(corpus / song / "vocals.wav")
        write_stems(tmp_path / "scaled" / song, {"vocals": gain * vocals})
    summary = run_cli("eval", corpus, tmp_path / "scaled").stdout.split("Median of 3 songs")[1]
    assert summary.split("\nvocals")[1].split()[0] == "20.00"


def test_quality_comes_on_request(evaluate, make_noise_stems):
    true = make_noise_stems(FOUR[:3], samples=6000)
    estimated = leaked(true)
    true["drums"] *= 0
    found, notes = evaluate(true, estimated, "--quality")
    for name in ("vocals", "bass"):
        expected = sound_quality(list(true.values()), estimated[name], rate_hz=8000)
        assert found[name]["quality"] == pytest.approx(expected, abs=1e-3)
    assert (found["drums"]["quality"], notes) == (None, "")
    assert "quality" not in evaluate(true, estimated)[0]["vocals"]


@pytest.mark.parametrize("references", ["musdb", "musdb/test", "musdb/test/a", "copied"])
def test_estimates_are_found_where_musdb_saves_them(
    run_cli, tmp_path, make_noise_stems, write_stems, references
):
    true = make_noise_stems(["vocals", "drums"], samples=2000)
    for place in ("musdb/test/a", "copied/a"):
        write_stems(tmp_path / place, true)
    write_stems(tmp_path / "mine/test/a", {"vocals": true["vocals"] / 2})
    write_stems(tmp_path / "mine/train/a", {"vocals": true["drums"]})
    done = run_cli("eval", tmp_path / references, tmp_path / "mine", "--json")
    assert json.loads(done.stdout)["targets"][0]["clip_sdr"] == pytest.approx(6.0206, abs=1e-3)


def test_an_unforeseen_fault_costs_one_song(run_cli, corpus, tmp_path, monkeypatch):
    def fail_on_b(references, *arguments, **options):
        return 1 / 0 if references.name == "b" else real(references, *arguments, **options)

    real = batch.evaluate
    monkeypatch.setattr(batch, "evaluate", fail_on_b)
    done = run_cli("eval", corpus, tmp_path / "leaky")
    assert done.returncode == 1 and "b: unexpected ZeroDivisionError" in done.stderr
    assert "Median of 2 songs" in done.stdout


def test_files_in_place_of_folders_are_explained(run_cli, corpus):
    done = run_cli("eval", corpus / "a/vocals.wav", corpus / "b/vocals.wav")
    assert done.returncode == 1 and "name the folder that holds the stems" in done.stderr


def test_names_and_formats_of_other_programs(evaluate, tmp_path, make_noise_stems):
    true = make_noise_stems()
    estimated = leaked(true)
    folder = tmp_path / "a.b 歌"
    folder.mkdir()
    soundfile.write(folder / "01 Vox.FLAC", estimated["vocals"], 8000, "PCM_24", format="FLAC")
    soundfile.write(folder / "no_vocals.aiff", estimated["accompaniment"], 8000, "PCM_24")
    soundfile.write(folder / "mixture.wav", sum(true.values()), 8000)
    (folder / "._01 Vox.FLAC").write_bytes(b"junk")
    (messy, notes), (clean, _) = evaluate(true, folder), evaluate(true, estimated)
    assert notes == ""
    for name in true:
        np.testing.assert_allclose(frames(messy[name]), frames(clean[name]), atol=1e-3)


def test_estimates_are_fitted_to_the_references_and_that_is_noted(
    evaluate, tmp_path, make_noise_stems, write_stems
):
    true = {name: resample(s, 4000, 8000) for name, s in make_noise_stems(samples=8000).items()}
    folder = write_stems(tmp_path / "odd", {"accompaniment": true["accompaniment"][:8000] / 2})
    longer = np.pad(resample(true["vocals"] / 2, 8000, 48000), ((0, 999), (0, 0)))
    write_stems(folder, {"vocals": np.hstack([longer, longer]), "piano": longer}, 48000)
    found, notes = evaluate(true, folder)
    assert found["vocals"]["clip_sdr"] == pytest.approx(6.02, abs=0.02)
    assert frames(found["accompaniment"])[0, 0] == pytest.approx(6.02, abs=0.01)
    assert found["accompaniment"]["frames"][1]["metrics"]["SDR"] is None
    for word in ("48000 Hz to 8000 Hz", "padded", "trimmed", "made mono", "piano has no true"):
        assert word in notes


@pytest.mark.slow
@pytest.mark.parametrize(("samples", "channels"), [(1, 1), (100, 2), (3000, 6)])
def test_tiny_clips_and_surround(evaluate, make_noise_stems, samples, channels):
    true = make_noise_stems(["vocals"], samples=samples, channels=channels)
    found, _ = evaluate(true, {"vocals": true["vocals"] / 2})
    assert found["vocals"]["median"]["SDR"] == pytest.approx(6.0206, abs=1e-3)


@pytest.mark.slow
def test_permute_pairs_stems_whatever_their_names(evaluate, make_noise_stems):
    true = make_noise_stems(samples=6000)
    estimated = leaked(true)
    blind = {"one": estimated["vocals"], "two": estimated["accompaniment"]}
    (found, _), (named, _) = evaluate(true, blind, "--permute"), evaluate(true, estimated)
    assert found["vocals"]["estimate"] == "one"
    assert found["vocals"]["frames"] == named["vocals"]["frames"]


def test_a_late_estimate_is_named(evaluate, make_noise_stems):
    true = make_noise_stems()
    _, notes = evaluate(true, {"vocals": np.roll(true["vocals"], 80)})
    assert "vocals is 80 samples (10.0 ms) late" in notes


def test_a_bad_song_is_named_and_the_rest_are_scored(run_cli, corpus, tmp_path):
    damaged = tmp_path / "leaky/b/vocals.wav"
    damaged.write_bytes(damaged.read_bytes()[:5000])
    done = run_cli("eval", corpus, tmp_path / "leaky")
    assert done.returncode == 1
    assert f"{damaged}: is truncated" in done.stderr
    assert done.stdout.count(": BSS Eval v4") == 2 and "Median of 2 songs" in done.stdout


@pytest.mark.parametrize(
    ("estimate", "options", "status", "cause"),
    [
        ({"vocals": np.full(9000, np.nan)}, [], 1, "NaN"),
        ({"piano": np.ones(9000)}, [], 1, "none of its stems (piano)"),
        ({"vocals": np.ones((9000, 3))}, [], 1, "3 channels"),
        ({}, [], 1, "has no stems"),
        ({}, ["--window", "0"], 2, "at least"),
        ({}, ["--engine", "matlab"], 2, "choose remix or museval"),
    ],
)
def test_refusals_are_one_line(
    run_cli, corpus, tmp_path, write_stems, estimate, options, status, cause
):
    done = run_cli("eval", corpus / "a", write_stems(tmp_path / "e", estimate), *options)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert cause in done.stderr
