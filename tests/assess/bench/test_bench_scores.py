"""What `remix bench` measures, against closed forms, plain arithmetic and published scores."""

import csv
import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import remixer
from assess.bench import Standing
from assess.bench.balance import Balance
from assess.bench.excerpt import choose_excerpt
from assess.bench.ideal_mask import ideal_ratio_mask, ideally_masked
from assess.bench.trial import Outcome
from assess.separation import si_sdr, sound_quality
from assess.separation.alignment import find_misalignment
from assess.signals import Signal

QUICK = ("--no-hearing", "--no-excerpts", "--no-quality")
FOUR = ("vocals", "drums", "bass", "other")


def decibels(numerator, denominator):
    return 10 * np.log10(np.sum(np.square(numerator)) / np.sum(np.square(denominator)))


def by_hand(remix, target, rest, offset_db):
    true = 10 ** (offset_db / 20) * target + rest
    basis = np.column_stack([target.ravel(), rest.ravel()])
    weights = np.linalg.lstsq(basis, remix.ravel())[0]
    fitted = basis @ weights
    return (
        decibels(true, remix - true),
        si_sdr(true, remix),
        decibels(*weights),
        decibels(remix.ravel() - fitted, fitted),
    )


@pytest.fixture
def bench(run_cli, tmp_path, read_results, no_report):
    def run(corpus, *options):
        done = run_cli("bench", corpus, "-o", tmp_path / "out", *options)
        assert done.returncode == 0, done.stderr
        return read_results(tmp_path / "out"), done

    return run


@given(st.floats(-40, 40))
def test_inner_products_give_what_the_samples_give(offset_db):
    target, rest, noise, hiss = np.random.default_rng(0).normal(size=(4, 500, 2))
    estimates = 0.7 * target + 0.2 * rest + 0.1 * noise, 0.9 * rest + 0.1 * hiss
    remix = 10 ** (offset_db / 20) * estimates[0] + estimates[1]
    found = Balance(target, rest, *estimates).score(offset_db)
    assert found == pytest.approx(by_hand(remix, target, rest, offset_db), abs=1e-6)


def test_a_leaky_estimate_and_the_yardsticks(bench, corpus, tmp_path):
    options = "--estimates", f"leaky={tmp_path / 'leaky'}", "--offsets", "-6,0,12"
    found, done = bench(corpus / "a", *options, *QUICK)
    for offset in (-6, 0, 12):
        change = 10 ** (offset / 20) - 1
        delivered = 20 * np.log10((1 + 0.8 * change) / (1 + 0.1 * change))
        assert found["a", "leaky", str(offset), "delivered_db"] == pytest.approx(
            delivered, abs=1e-3
        )
        assert found["a", "leaky", str(offset), "artefacts_db"] == -100
        assert found["a", "do-nothing", str(offset), "delivered_db"] == 0
    # Delivered is 1 dB short where 0.2 + 0.8·g = c·g·(0.9 + 0.1·g), with c = 10^(−1/20).
    c = 10 ** (-1 / 20)
    gain = np.roots([0.1 * c, 0.9 * c - 0.8, -0.2]).max()
    assert found["a", "leaky", "", "max_boost_db"] == pytest.approx(20 * np.log10(gain), abs=0.01)
    assert found["a", "do-nothing", "", "max_cut_db"] == -1
    assert (
        found["a", "leaky", "0", "remix_sdr"] == found["a", "do-nothing", "0", "remix_sdr"] == 100
    )
    vocals, rest = (soundfile.read(corpus / f"a/{n}.wav")[0] for n in ("vocals", "accompaniment"))
    untouched_db = by_hand(vocals + rest, vocals, rest, 12)[0]
    assert found["a", "do-nothing", "12", "remix_sdr"] == pytest.approx(untouched_db, abs=1e-3)
    assert found["a", "ideal-ratio-mask", "", "sdr"] > found["a", "do-nothing", "", "sdr"] + 3
    rows = [line.split()[0] for line in done.stdout.splitlines()[3:6]]
    assert rows == ["1.", "(ideal-ratio-mask)", "(do-nothing)"]


@pytest.fixture
def rivals(corpus, tmp_path, write_stems):
    """`timid` barely moves the voice, `clean` leaks much, and `hissy` is close but adds noise."""
    options = []
    for name, shares in (
        ("timid", (0.2, 0.1, 0.01)),
        ("clean", (0.6, 0.1, 0.08)),
        ("hissy", (1, 0, 0.35)),
    ):
        for song in "abc":
            stems = [
                soundfile.read(corpus / song / f"{n}.wav")[0] for n in ("vocals", "accompaniment")
            ]
            hiss = np.random.default_rng(9).normal(0, 0.05, 16000)
            write_stems(tmp_path / name / song, {"vocals": np.dot(shares, [*stems, hiss])})
        options += ["--estimates", tmp_path / name]
    return [*options, "--offsets", "9", *QUICK[:2]]


@pytest.mark.slow
def test_quality_is_of_the_stem_and_of_the_remix_at_equal_delivered_boost(bench, corpus, rivals):
    found, done = bench(corpus / "a", *rivals)
    true = [soundfile.read(corpus / f"a/{n}.wav")[0] for n in ("vocals", "accompaniment")]
    estimate = soundfile.read(corpus.parent / "hissy/a/vocals.wav")[0]

    def remix(gain_db):
        return sum(true) + (10 ** (gain_db / 20) - 1) * estimate

    matched = remix(found["a", "hissy", "9", "matched_gain_db"])
    assert by_hand(matched, *true, 9)[2] == pytest.approx(9, abs=1e-3)
    sounds = {
        ("", "quality"): estimate,
        ("9", "quality"): remix(9),
        ("9", "matched_quality"): matched,
    }
    for key, sound in sounds.items():
        expected = sound_quality(true, sound, rate_hz=8000)
        assert found["a", "hissy", *key] == pytest.approx(expected, abs=2e-3)
    # (1 + 0.6·c) / (1 + 0.1·c) is 9 dB at this change c; 0.2 against 0.1 never passes 6 dB.
    change = (10**0.45 - 1) / (0.6 - 0.1 * 10**0.45)
    assert found["a", "clean", "9", "matched_gain_db"] == pytest.approx(
        20 * np.log10(1 + change), abs=0.05
    )
    assert found["a", "do-nothing", "9", "quality"] == 10
    for system in ("timid", "do-nothing"):
        assert found["a", system, "9", "reachable"] == 0
        assert ("a", system, "9", "matched_quality") not in found
    assert "timid: no gain makes it deliver +9 dB (a)" in done.stderr
    assert done.stdout.count("out of reach") == 2


@pytest.mark.slow
def test_the_ranking_follows_the_chosen_metric_without_new_work(bench, corpus, rivals, monkeypatch):
    def order(*options):
        ranking = json.loads(bench(corpus / "a", *rivals, "--json", *options)[1].stdout)["ranking"]
        return [row["separator"] for row in ranking if not row["yardstick"]]

    assert order() == ["hissy", "clean", "timid"]
    monkeypatch.setattr("assess.bench.run.run_trial", pytest.fail)
    assert order("--rank-by", "matched_quality") == ["clean", "hissy", "timid"]
    assert order("--rank-by", "remix_sdr") == ["hissy", "clean", "timid"]
    assert order("--rank-by", "delivered_db") == ["hissy", "clean", "timid"]
    assert order("--rank-by", "quality") == ["timid", "clean", "hissy"]
    assert order("--rank-by", "artefacts_db") == ["timid", "clean", "hissy"]


def test_a_song_out_of_reach_counts_against_a_separator():
    def song(quality):
        reached = [] if quality is None else [(6, "matched_quality", quality)]
        return Outcome([(6, "reachable", len(reached)), *reached])

    standing = Standing("x", {"a": song(5.0), "b": song(3.0), "c": song(None)})
    assert standing.median("matched_quality", 6)[:3] == (3, -np.inf, 5)


@pytest.mark.parametrize("name", ["guitar", "music"])
@pytest.mark.slow
def test_any_stem_of_the_corpus_can_be_the_target(
    bench, tmp_path, make_noise_stems, write_stems, program, name
):
    stems = make_noise_stems([*FOUR, f"05 {name.title()}"], samples=4000)
    write_stems(tmp_path / "songs/x", stems)
    write_stems(tmp_path / "half/x", {name: stems[f"05 {name.title()}"] / 2})
    spec = program("soundfile.write(out / 'dialogue.wav', mix / 2, rate)", f"{name}.wav")
    options = "--estimates", tmp_path / "half", "--separator", f"p={spec}"
    found, _ = bench(tmp_path / "songs", *options, "--target", name.upper(), *QUICK)
    assert found["x", "half", "", "clip_sdr"] == pytest.approx(6.0206, abs=1e-3)
    delivered_db = 20 * np.log10(1 + (10**0.6 - 1) / 2)
    assert found["x", "half", "12", "delivered_db"] == pytest.approx(delivered_db, abs=1e-3)
    assert found["x", "p", "0", "remix_sdr"] == 100


def test_the_ideal_mask_is_the_same_in_stretches(make_noise_stems):
    stems = {n: remixer.Audio(s, 8000) for n, s in make_noise_stems(samples=50_001).items()}
    whole = ideal_ratio_mask({name: stem.samples for name, stem in stems.items()}, 8000)
    for name, stem in ideally_masked({n: Signal.of(s) for n, s in stems.items()}).items():
        np.testing.assert_allclose(stem[:], whole[name], atol=1e-6)


@pytest.mark.slow
def test_the_remix_is_the_sum_of_the_estimates_even_at_0_db(
    bench, tmp_path, make_noise_stems, write_stems
):
    stems = make_noise_stems(FOUR, samples=9000)
    write_stems(tmp_path / "songs/x", stems)
    write_stems(tmp_path / "quiet/x", {name: stem / 2 for name, stem in stems.items()})
    options = "--estimates", tmp_path / "quiet", "--target", "drums"
    found, _ = bench(tmp_path / "songs", *options, *QUICK)
    for key in (("0", "remix_sdr"), ("12", "remix_sdr"), ("", "sdr"), ("", "bass_sdr")):
        assert found["x", "quiet", *key] == pytest.approx(6.0206, abs=1e-3)
    assert found["x", "quiet", "12", "delivered_db"] == pytest.approx(12, abs=1e-3)


@pytest.mark.slow
def test_other_is_the_band_if_it_sounds_like_it(bench, tmp_path, make_noise_stems, write_stems):
    true = make_noise_stems(FOUR, samples=9000)
    write_stems(tmp_path / "songs/x", true)
    band = true["drums"] + true["bass"] + true["other"]
    for name, other in (("two", band), ("part", true["other"])):
        write_stems(tmp_path / name / "x", {"vocals": true["vocals"], "other": 0.9 * other})
    options = "--estimates", tmp_path / "two", "--estimates", tmp_path / "part"
    write_stems(tmp_path / "swapped/x", {"vocals": band, "accompaniment": true["vocals"]})
    options += "--estimates", tmp_path / "swapped"
    found, done = bench(tmp_path / "songs", *options, *QUICK)
    assert found["x", "two", "", "accompaniment_clip_sdr"] == pytest.approx(20, abs=1e-3)
    assert found["x", "part", "", "other_clip_sdr"] == pytest.approx(20, abs=1e-3)
    assert ("x", "two", "", "other_clip_sdr") not in found
    assert "two: its other is the whole band" in done.stderr and "part: " not in done.stderr
    assert "swapped: the estimate of accompaniment fits the true vocals far" in done.stderr


def test_a_boost_is_not_reached_by_turning_the_song_upside_down():
    target, rest = np.random.default_rng(0).normal(size=(2, 4000, 1))
    estimate = -0.2 * target - 0.1 * rest  # (1 − 0.2·c) / (1 − 0.1·c) is 4 at c = 15.
    assert Balance(target, rest, estimate, target + rest - estimate).matched_gain_db(12) is None


@pytest.mark.slow
def test_a_program_with_only_the_target_is_scored_on_that_alone(
    bench, tmp_path, make_noise_stems, write_stems, program
):
    write_stems(tmp_path / "songs/x", make_noise_stems(FOUR, samples=9000))
    options = "--separator", f"mine={program(name='drums.wav')}", "--target", "drums"
    found, _ = bench(tmp_path / "songs", *options, *QUICK)
    assert found["x", "mine", "0", "remix_sdr"] == 100
    assert ("x", "mine", "", "sdr") in found
    assert ("x", "mine", "", "other_sdr") not in found


@pytest.mark.slow
@pytest.mark.parametrize(("target", "offset"), [("vocals", 6), ("accompaniment", -4)])
def test_plain_and_compensated_are_what_remix_really_gives(bench, corpus, program, target, offset):
    spec = program()
    options = "--separator", f"mine={spec}", "--target", target, "--offsets", offset
    found, _ = bench(corpus / "a", *options, *QUICK)
    stems = {name: stem.samples for name, stem in remixer.read_stems(corpus / "a").items()}
    moved, (rest,) = stems.pop(target), stems.values()
    artefacts_db = []
    for prefix, compensate in (("", False), ("compensated_", True)):
        remix = remixer.remix(
            remixer.Audio(moved + rest, 8000),
            separator=spec,
            compensate=compensate,
            loudness="off",
            **{f"{target}_db": offset},
        )
        measured = [
            found["a", "mine", str(offset), prefix + m] for m in ("delivered_db", "artefacts_db")
        ]
        assert measured == pytest.approx(by_hand(remix.samples, moved, rest, offset)[2:], abs=0.01)
        artefacts_db.append(measured[1])
    cost_db = found["a", "mine", str(offset), "compensation_cost_db"]
    assert 0 < cost_db == pytest.approx(artefacts_db[1] - artefacts_db[0], abs=1e-3)


@pytest.mark.slow
def test_clarity_and_punch_change_only_when_the_remix_does(bench, tmp_path, shared, write_stems):
    song = remixer.read_stems(shared / "data/songs/al-james")
    stems = {name: stem.samples[:66150, 0] for name, stem in song.items()}
    write_stems(tmp_path / "x", stems, 44100)
    write_stems(tmp_path / "quiet/x", {name: stem / 4 for name, stem in stems.items()}, 44100)
    found, _ = bench(tmp_path / "x", "--estimates", tmp_path / "quiet", "--offsets", "12", QUICK[1])
    assert found["x", "quiet", "12", "clarity_change_db"] == pytest.approx(0, abs=0.01)
    assert found["x", "quiet", "12", "punch_change_db"] == pytest.approx(0, abs=0.01)
    assert found["x", "do-nothing", "12", "punch_change_db"] > 1  # The drums stay in front.


@pytest.mark.slow
def test_published_scores_and_the_late_system(bench, shared):
    song = shared / "data/songs/al-james"
    with (song.parent / "published_sdr.csv").open() as file:
        published = {
            r["Algo"]: float(r["SDR"]) for r in csv.DictReader(file) if r["Folder"] == song.name
        }
    options = "--only", "STL1", "--only", "TAK2", *QUICK
    found, done = bench(song, *options)
    for system in ("STL1", "TAK2"):
        assert found[song.name, system, "", "clip_sdr"] == pytest.approx(
            published[system], abs=0.01
        )
    assert "STL1: its vocals estimate is 2048 samples (46.4 ms) late" in done.stderr
    assert "TAK2: its" not in done.stderr
    aligned, _ = bench(song, *options[:2], *QUICK, "--align")
    assert 6 < aligned[song.name, "STL1", "", "clip_sdr"] - published["STL1"] < 12


@pytest.mark.slow
def test_only_stl1_is_out_of_place_among_the_real_estimates(shared):
    paths = sorted(shared.glob("data/songs/*/estimates/*.flac"))
    assert len(paths) == 24
    for path in paths:
        true, estimate = (
            soundfile.read(p, 132300, dtype="float32")[0]
            for p in (path.parents[1] / "vocals.flac", path)
        )
        assert find_misalignment(true, estimate, 44100) == (2048 * (path.stem == "STL1"), False)


@given(st.integers(-3900, 3900), st.booleans())
def test_any_lag_and_polarity_is_found_and_undone(lag, inverted):
    true, noise = np.random.default_rng(0).normal(size=(2, 20_000, 1)).astype(np.float32)
    estimate = np.roll(true + noise, lag) * (-1 if inverted else 1)
    fault = find_misalignment(true, estimate, 8000)
    assert fault == (lag, inverted)
    np.testing.assert_array_equal(
        fault.undo(Signal.of(remixer.Audio(estimate, 8000)))[4000:-4000], (true + noise)[4000:-4000]
    )
    assert not find_misalignment(true, noise, 8000)


@pytest.mark.slow
def test_align_mends_a_late_program_and_what_it_leaves_over(bench, corpus, program):
    on_time, _ = bench(corpus / "a", "--separator", f"p={program()}", *QUICK)
    late = program("vocals = np.roll(vocals, 7, 0)")
    mended, _ = bench(corpus / "a", "--separator", f"p={late}", "--align", *QUICK)
    assert mended["a", "p", "", "lag_samples"] == 7
    for key in (("12", "remix_sdr"), ("", "accompaniment_sdr")):
        assert mended["a", "p", *key] == pytest.approx(on_time["a", "p", *key], abs=0.02)


@pytest.mark.slow
def test_a_silent_stem_is_left_out_and_that_is_said(bench, corpus, tmp_path, write_stems):
    write_stems(corpus / "b", {"vocals": np.zeros(16000)})
    found, done = bench(corpus, "--estimates", tmp_path / "leaky", "--json", *QUICK)
    assert {key[0] for key in found} == {"a", "c"}
    assert json.loads(done.stdout)["songs"] == ["a", "c"]
    assert "left out of the averages, as the vocals stem is silent (b)" in done.stderr


@pytest.mark.slow
def test_systems_are_ranked_on_the_songs_that_all_have(bench, corpus, tmp_path, write_stems):
    write_stems(tmp_path / "few/b", {"vocals": np.zeros(16000)})
    options = "--estimates", tmp_path / "leaky", "--estimates", tmp_path / "few", "--json"
    found, done = bench(corpus, *options, *QUICK)
    leaky = json.loads(done.stdout)["ranking"][0]
    medians = {(m["offset_db"], m["metric"]): m["value"] for m in leaky["medians"]}
    assert medians[12, "remix_sdr"] == found["b", "leaky", "12", "remix_sdr"]
    assert ("a", "leaky", "12", "remix_sdr") in found
    assert "no estimates by few (a, c)" in done.stderr
    assert "the estimate is silent" in done.stderr


def test_the_excerpt_is_strong_but_typical_and_never_a_rest():
    rising = np.linspace(0.5, 1, 6300, dtype=np.float32)[:, None]
    assert choose_excerpt(rising, 100) == slice(4200, 4900)  # The 25th of 33 windows.
    sparse = np.zeros((6000, 1), np.float32)
    sparse[3000:3400] = 1
    assert sparse[choose_excerpt(sparse, 100)].sum() == 400
