import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter
from scipy.signal import fftconvolve
from scipy.stats import spearmanr

from assess.hearing.clarity import measure_clarity, split_residual
from assess.hearing.constants import RATE_HZ
from assess.hearing.medians import running_median
from remixer.core.audio import Audio
from remixer.dsp.resample import resample

# From an independent implementation. Moving a song by part of a frame moves it by the tolerance.
TOLERANCE_DB = {"l2pm": 0.15, "l3pm": 0.35, "l3pm-modified": 0.15}
REFERENCE_DB = {
    "al-james": (-3.82, -10.37, -3.76),
    "angels-in-amplifiers": (-3.00, -9.80, -2.90),
    "ben-carrigan": (-3.44, -10.90, -3.45),
    "enda-reilly": (-3.69, -11.24, -3.65),
    "hollow-ground": (-2.72, -9.98, -2.64),
    "james-elder": (-2.80, -8.38, -2.75),
    "signe-jakobsen": (-2.54, -9.07, -2.46),
}


def score(signal, model="l2pm", rate_hz=RATE_HZ):
    return measure_clarity(Audio(signal, rate_hz), model=model).masking_score_db


@pytest.mark.slow
@pytest.mark.parametrize("song", REFERENCE_DB)
def test_real_mixes_score_as_the_reference_does(song, song_mix):
    for model, expected_db in zip(TOLERANCE_DB, REFERENCE_DB[song], strict=True):
        assert score(song_mix(song), model) == pytest.approx(expected_db, abs=TOLERANCE_DB[model])


def test_white_noise_splits_evenly_and_scores_at_the_ceiling():
    noise = np.random.default_rng(0).normal(0, 0.1, 7 * RATE_HZ)
    structure, residual = (np.sum(part**2) for part in split_residual(noise))
    assert residual / (structure + residual) == pytest.approx(0.52, abs=0.03)
    assert score(noise) == pytest.approx(-0.5, abs=0.15)
    assert score(noise, "l3pm-modified") == pytest.approx(-0.45, abs=0.15)
    assert -2.1 - 0.35 < score(noise, "l3pm") < -1.5 + 0.35


@pytest.mark.slow
@pytest.mark.parametrize("song", ["al-james", "james-elder"])
@pytest.mark.parametrize(("fault", "least_rho"), [("noise", 0.97), ("reverb", 0.76)])
def test_noise_and_reverb_make_a_mix_less_clear(song, fault, least_rho, song_mix, pink_noise):
    mix = song_mix(song)
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ
    hall = np.random.default_rng(0).normal(size=len(time_s)) * 10 ** (-time_s)
    reverb = fftconvolve(mix, hall / np.linalg.norm(hall))[: len(mix)]
    added = pink_noise(len(mix)) if fault == "noise" else reverb
    gains = [0, *(10 ** (np.arange(-36, 1, 6) / 20))]

    scores = [score(mix + gain * added) for gain in gains]

    assert spearmanr(gains, scores).statistic >= least_rho
    assert scores[-1] > scores[0] + 0.4


@pytest.mark.slow
@pytest.mark.parametrize("model", TOLERANCE_DB)
def test_level_and_rate_hardly_matter(model, song_mix):
    mix = song_mix("ben-carrigan")
    original = score(mix, model)
    assert score(mix * 1e-4, model) == pytest.approx(original, abs=0.01)
    assert score(resample(mix, RATE_HZ, 48000), model, 48000) == pytest.approx(original, abs=0.5)


def test_silence_and_hiss_between_passages_are_left_out(song_mix, pink_noise):
    mix = song_mix("al-james")
    music = np.pad(mix, (0, 10 * RATE_HZ - len(mix)))
    signal = np.concatenate([music, 0 * music, 1e-4 * pink_noise(5 * RATE_HZ)])

    clarity = measure_clarity(Audio(signal, RATE_HZ))

    assert [(w.start_s, w.end_s) for w in clarity.windows] == [(0, 10), (10, 20), (20, 25)]
    assert [w.masking_score_db is None for w in clarity.windows] == [False, True, True]
    assert "silent" in clarity.windows[1].reason
    assert "quieter" in clarity.windows[2].reason
    assert clarity.masking_score_db == pytest.approx(score(mix), abs=0.1)


@given(st.integers(1, 40), st.integers(1, 900))
def test_running_median_is_scipys(rows, columns):
    values = np.random.default_rng(columns).integers(0, 30, (rows, columns)).astype(np.float32)
    padded = np.pad(values, ((0, 0), (8, 8)), mode="symmetric")
    np.testing.assert_array_equal(running_median(values), median_filter(padded, (1, 17))[:, 8:-8])
