"""BSS Eval of arrays, against museval, mir_eval and their stored results."""

import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from assess.bench.ideal_mask import ideal_ratio_mask
from assess.separation import bss_eval, bss_eval_v3, clip_sdr, si_sdr
from assess.separation.correlation import correlate
from assess.separation.streams import windows
from remixer import UsageError, read_stems

_MIR_EVAL_KEYS = {
    "sdr": "Source to Distortion",
    "isr": "Image to Spatial",
    "sir": "Source to Interference",
    "sar": "Source to Artifact",
}


@pytest.fixture
def museval(need_module):
    return need_module("museval")


def assert_close(ours, theirs):
    np.testing.assert_allclose(np.array(ours), np.array(theirs), atol=1e-3, rtol=0, equal_nan=True)


def masked(stems, samples=None):
    """True stems and the ideal mask's estimates, as museval takes them."""
    true = {name: stem.samples[:samples] for name, stem in stems.items()}
    return (np.array(list(s.values()), float) for s in (true, ideal_ratio_mask(true, 44100)))


def noisy(seed, shape):
    rng = np.random.default_rng(seed)
    true = rng.normal(size=shape)
    return true, true + 0.3 * np.roll(true, (1, 3), (0, 1)) + 0.2 * rng.normal(size=shape)


@pytest.mark.slow
def test_mono_as_stereo_and_silent_frames_agree_with_museval(shared, museval):
    true, estimated = masked(read_stems(shared / "data/songs/hollow-ground"), 5 * 44100)
    assert any((stem[:, 0] == stem[:, 1]).all() for stem in true)
    true[0, 44100:88200] = estimated[1, 132300:176400] = 0
    scores = bss_eval(true, estimated)
    assert np.isnan(scores.sdr).tolist() == [[False, True, False, True, False]] * 2
    assert_close(scores, museval.evaluate(true, estimated))


@pytest.mark.slow
def test_a_nearly_mono_bass_agrees_with_museval(shared, museval):
    stems = read_stems(shared / "data/four-stems/80s-rock")
    true, estimated = masked({n: stems[n] for n in ("bass", "drums", "vocals")}, 2 * 44100 + 99)
    assert_close(bss_eval(true, estimated), museval.evaluate(true, estimated))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("samples", "window", "hop"),
    [(9000, 2000, 700), (9000, 1500, 4000), (3000, 8000, 8000), (140_000, 60_000, 40_000)],
)
def test_any_framing_agrees_with_museval(museval, samples, window, hop):
    true, estimated = noisy(0, (2, samples, 1))
    ours = bss_eval(true, estimated, window_samples=window, hop_samples=hop)
    assert_close(ours, museval.evaluate(true, estimated, win=window, hop=hop))


def test_musevals_stored_scores(shared):
    folder = shared / "data/bss-eval/museval"
    true = [soundfile.read(folder / f"{name}.flac")[0] for name in ("vocals", "accompaniment")]
    rng = np.random.RandomState(0)
    scores = bss_eval(true, [rng.random_sample((300032, 2)) for _ in true])
    for index, target in enumerate(json.loads((folder / "expected.json").read_text())["targets"]):
        for metric, ours in scores._asdict().items():
            assert_close(ours[index], [f["metrics"][metric.upper()] for f in target["frames"]])


@pytest.mark.slow
@pytest.mark.parametrize("case", ["01", "02", "03", "05", "06", "07", "08", "09"])
@pytest.mark.parametrize("kind", ["Sources", "Framewise", "Images"])
def test_mir_evals_stored_scores(shared, case, kind):
    folder = shared / "data/bss-eval/mir_eval"
    expected = json.loads((folder / f"output{case}.json").read_text())[kind]
    true, estimated = (
        np.array([soundfile.read(p, always_2d=True)[0].mean(axis=1) for p in sorted(paths)])
        for paths in (folder.glob(f"{side}{case}/*.wav") for side in ("ref", "est"))
    )
    if kind == "Images":
        gains = np.array([1] + [expected["gain"]] * (expected["nchan"] - 1))
        true, estimated = true[..., None] * np.ones_like(gains), estimated[..., None] * gains
    scores, order = bss_eval_v3(
        true,
        estimated,
        images=kind == "Images",
        permute=kind != "Framewise",
        window_samples=expected.get("win"),
        hop_samples=expected.get("hop"),
    )
    assert order.ravel().tolist() == np.ravel(expected["Source permutation"]).tolist()
    for metric, key in _MIR_EVAL_KEYS.items():
        if key in expected:  # Past 100 dB, both measure their own rounding.
            ours, theirs = getattr(scores, metric).ravel(), np.ravel(expected[key])
            assert_close(np.minimum(ours, 100), np.minimum(theirs, 100))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_shuffled_images_agree_with_mir_eval(need_module):
    true, estimated = noisy(1, (3, 5000, 1))
    *theirs, their_order = need_module("mir_eval.separation").bss_eval_images(
        true, estimated[[2, 0, 1]]
    )
    scores, order = bss_eval_v3(true, estimated[[2, 0, 1]])
    assert order[:, 0].tolist() == their_order.tolist() == [1, 2, 0]
    assert_close(np.array(scores)[..., 0], theirs)


def test_a_stem_that_is_silent_throughout_leaves_the_others_as_they_were():
    true, estimated = noisy(2, (3, 6000, 1))
    true[1] = 0
    scores = np.array(bss_eval(true, estimated, window_samples=3000))
    assert np.isnan(scores[:, 1]).all()
    assert_close(scores[:, ::2], bss_eval(true[::2], estimated[::2], window_samples=3000))


@pytest.mark.slow
def test_where_museval_disagrees_with_itself_that_is_said_and_sdr_is_exact(shared, museval, caplog):
    tracks = read_stems(shared / "data/multitracks/potassium")  # Decoded Vorbis.
    true, estimated = masked(dict(list(tracks.items())[-3:]), 4 * 44100)
    theirs = np.array(museval.evaluate(true, estimated))
    reordered = np.array(museval.evaluate(true[::-1], estimated[::-1]))[:, ::-1]
    assert np.nanmax(np.abs(theirs - reordered)) > 1e-3
    scores = bss_eval(true, estimated)
    assert "ill-conditioned" in caplog.text
    assert_close(scores.sdr, theirs[0])
    assert (np.isfinite(scores) == np.isfinite(theirs)).all()


@pytest.mark.slow
@pytest.mark.parametrize("level", [1e-6, 1e4])
def test_level_does_not_matter(level, caplog):
    true, estimated = noisy(3, (2, 4000, 1))
    assert_close(bss_eval(true * level, estimated * level), bss_eval(true, estimated))
    assert not caplog.text


@pytest.mark.parametrize(
    ("true", "estimated", "cause"),
    [
        (np.ones((2, 900, 1)), np.ones((2, 800, 1)), r"\(2, 900, 1\).*\(2, 800, 1\)"),
        (np.ones((900, 2)), np.ones((900, 2)), r"\(sources, samples, channels\)"),
        (np.ones((2, 0, 1)), np.ones((2, 0, 1)), "some samples"),
        (np.ones((2, 900)), np.full((2, 900), np.nan), "NaN"),
    ],
)
def test_bad_arrays_are_refused(true, estimated, cause):
    with pytest.raises(UsageError, match=cause):
        bss_eval(true, estimated)


@given(st.sampled_from([1, 511, 8192, 8193, 131_072, 131_300, 140_000]), st.integers(1000, 99_000))
def test_correlation_is_the_plain_sum_however_the_signal_is_cut(samples, block):
    rows = np.random.default_rng(samples).normal(size=(2, samples))
    found = correlate(np.split(rows, range(block, samples, block), axis=1), 1, 512)
    for lag in (0, 1, 300, 511):
        plain = rows[:, lag:] @ rows[0, : max(samples - lag, 0)]
        np.testing.assert_allclose(found[lag, 0], plain, atol=1e-8)


@given(st.integers(1, 60), st.integers(1, 25), st.integers(1, 25), st.integers(1, 25))
def test_windows_do_not_depend_on_the_blocks(samples, block, size, hop):
    rows = np.arange(samples)[None]
    found = windows(np.split(rows, range(block, samples, block), axis=1), size, hop)
    assert [w.tolist() for w in found] == [
        rows[:, start : start + size].tolist() for start in range(0, samples, hop)
    ]


def test_si_sdr_ignores_gain_and_clip_sdr_does_not():
    phase = 2 * np.pi * np.arange(20_000) / 100
    true, estimate = np.sin(phase), 2 * (np.sin(phase) + 0.1 * np.cos(phase))
    assert si_sdr(true, estimate) == pytest.approx(20)
    assert clip_sdr(true, estimate) == pytest.approx(-10 * np.log10(1.04))
    assert np.isnan(
        [si_sdr(0 * true, true), clip_sdr(0 * true, true), si_sdr(true, 0 * true)]
    ).all()


def test_a_factor_too_large_to_keep_gives_the_same_scores(monkeypatch):
    true, noise = np.random.default_rng(0).normal(size=(2, 3, 4000, 1))
    kept = bss_eval(true, true + noise, window_samples=4000)
    monkeypatch.setattr("assess.separation.projection._KEPT_UP_TO", 0)
    np.testing.assert_allclose(bss_eval(true, true + noise, window_samples=4000), kept, rtol=1e-12)
