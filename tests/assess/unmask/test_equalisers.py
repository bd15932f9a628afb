"""Hafezi and Reiss's two equalisers, on signals built to mask one another."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import sosfreqz, welch

from assess.unmask import LiveEq, LiveEqualiser, OfflineEq, unmask
from assess.unmask.autoeq.band_masking import masking_db, select_cuts, strongest
from remixer.core.audio import Audio
from remixer.core.errors import UsageError
from remixer.dsp.biquad import peaking_sos
from tests.signals import RATE_HZ, band, level_db, noise, tones

BIN_HZ = RATE_HZ / 1024
TEN_PEAKS = {k * BIN_HZ: -26 for k in range(150, 250, 10)}
THREE_BANDS = {31.5: -10, 63: -10, 125: -10}


def equalise(method, **signals):
    return unmask({name: Audio(x, RATE_HZ) for name, x in signals.items()}, method=method)


def cuts(result, name):
    return [(b.frequency_hz, b.gain_db, b.q) for b in result.settings.tracks[name].eq]


@given(st.integers(0, 1000))
def test_masking_is_equation_1_over_every_pair(seed):
    levels = np.random.default_rng(seed).uniform(-60, 0, (4, 10))
    rank = 1 + (levels[:, None, :] > levels[:, :, None]).sum(axis=2)
    expected = np.zeros_like(levels)
    for masker, maskee, f in np.ndindex(4, 4, 10):
        if rank[maskee, f] <= 3 < rank[masker, f]:
            expected[masker, f] = max(expected[masker, f], levels[masker, f] - levels[maskee, f])
    np.testing.assert_allclose(masking_db(levels, strongest(levels, 3)), expected)


def test_the_largest_maskings_are_chosen_and_sorted_by_frequency():
    columns, amounts = select_cuts(np.array([[1.0, 5, 0, 2, 9], [0, 0, 0, 4, 0]]), 3)
    assert (columns[0].tolist(), amounts.tolist()) == ([1, 3, 4], [[5, 2, 9], [4, 0, 0]])


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "cut_db"), [(0, -8), (1, -16), (-1, -4)])
def test_offline_cuts_a_masking_tone_by_equation_2(strength, cut_db):
    shared_hz = 23 * BIN_HZ
    masker, maskee = tones({**TEN_PEAKS, shared_hz: -32}), tones({shared_hz: -40})
    result = equalise(OfflineEq(strength=strength), masker=masker, maskee=maskee)
    assert cuts(result, "masker") == [pytest.approx((shared_hz, cut_db, 2), abs=0.1)]
    assert cuts(result, "maskee") == []
    heard_db = level_db(result.stems()["masker"].samples, shared_hz)
    assert heard_db - result.settings.output_gain_db == pytest.approx(-32 + cut_db, abs=0.1)


def test_offline_keeps_the_three_largest_cuts():
    shared = {10 * BIN_HZ: -31, 25 * BIN_HZ: -38, 50 * BIN_HZ: -35, 90 * BIN_HZ: -33}
    result = equalise(
        OfflineEq(), masker=tones(TEN_PEAKS | shared), maskee=tones(dict.fromkeys(shared, -40))
    )
    expected = [(10 * BIN_HZ, -9, 2), (50 * BIN_HZ, -5, 2), (90 * BIN_HZ, -7, 2)]
    np.testing.assert_allclose(cuts(result, "masker"), expected, atol=0.1)


def test_offline_cuts_a_masking_noise_by_the_difference_of_the_spectra():
    masker = noise(4000, 9000, -15, 3, seed=1) + noise(500, 2000, -28, 3, seed=2)
    maskee = noise(950, 1050, -46, 3, seed=3)
    (hz, masker_power), (_, maskee_power) = (
        welch(x, RATE_HZ, nperseg=1024) for x in (masker, maskee)
    )
    [(frequency_hz, gain_db, _)] = cuts(equalise(OfflineEq(), a=masker, b=maskee), "a")
    assert 950 < frequency_hz < 1050
    expected_db = -10 * np.log10(np.interp(frequency_hz, hz, masker_power / maskee_power))
    assert expected_db < -4
    assert gain_db == pytest.approx(expected_db, abs=1)  # Means of some 130 noisy frames.


def test_offline_spares_a_frequency_that_is_essential_to_both():
    result = equalise(OfflineEq(), loud=tones({1000: -10}), soft=tones({1000: -30}))
    assert cuts(result, "loud") == []


@pytest.mark.slow
@pytest.mark.parametrize("method", [OfflineEq(), LiveEq()], ids=["eq", "live-eq"])
@pytest.mark.parametrize(
    "high",
    [tones({6000: -25}), noise(5000, 9000, -25), np.zeros(RATE_HZ), noise(50, 9000, -90)],
    ids=["tone", "noise", "silence", "hiss"],
)
def test_tracks_that_do_not_overlap_are_left_alone(method, high):
    low = noise(100, 250, -20, seed=5)
    stems = equalise(method, low=low, high=high).stems()
    assert np.array_equal(stems["low"].samples[:, 0], low)
    assert np.array_equal(stems["high"].samples[:, 0], high.astype(np.float32))


@pytest.mark.parametrize("rate_hz", [44100, 96000])
@pytest.mark.parametrize(("constrained", "cut_db"), [(False, -10), (True, -6)])
def test_live_cuts_the_maskee_s_three_bands_by_the_difference(constrained, cut_db, rate_hz):
    shared = (2000, 4000, 8000)
    masker = tones(THREE_BANDS | dict.fromkeys(shared, -22), rate_hz=rate_hz)
    maskee = tones(dict.fromkeys(shared, -32), rate_hz=rate_hz)
    live = LiveEqualiser(2, rate_hz, channels=1, constrained=constrained, time_constant_s=0.1)
    out = live.process(np.stack([masker, maskee])[..., None])
    np.testing.assert_allclose(live.frequency_hz[0, :3], shared, rtol=1e-3)
    np.testing.assert_allclose(live.gain_db[0], [cut_db] * 3 + [0, 0], atol=0.05)
    assert np.array_equal(out[1, :, 0], maskee)
    heard_db = level_db(out[0, rate_hz // 2 :], 4000, rate_hz) + 22
    bells = np.vstack([peaking_sos(hz, cut_db, 5 if constrained else 1, rate_hz) for hz in shared])
    assert heard_db == pytest.approx(
        20 * np.log10(abs(sosfreqz(bells, [4000], fs=rate_hz)[1][0])), abs=0.1
    )


def test_live_lets_go_when_the_maskee_stops():
    masker = tones(THREE_BANDS | {4000: -22})
    live = LiveEqualiser(2, RATE_HZ, channels=1, time_constant_s=0.05)
    live.process(np.stack([masker, tones({4000: -32})])[..., None])
    assert live.gain_db.min() < -9
    out = live.process(np.stack([masker, 0 * masker])[..., None])
    assert np.array_equal(out[0, -1000:, 0], masker[-1000:])


def stereo_band(seconds):
    return np.stack([audio.samples * np.float32([1, 0.5]) for audio in band(seconds).values()])


@given(st.lists(st.integers(0, 12000), max_size=40).map(sorted))
def test_live_gives_the_same_samples_at_any_block_size(edges):
    tracks = stereo_band(0.3)
    whole, pieced = (LiveEqualiser(3, RATE_HZ, time_constant_s=0.05) for _ in range(2))
    expected = whole.process(tracks)
    pieces = [pieced.process(block) for block in np.split(tracks, edges, axis=1)]
    assert np.array_equal(np.concatenate(pieces, axis=1), expected)
    assert abs(expected - tracks).max() > 0.01


def test_live_is_causal_and_keeps_the_stereo_image():
    tracks = stereo_band(0.3)
    cut_short = tracks * (np.arange(tracks.shape[1]) < 9000)[:, None]
    a, b = (LiveEqualiser(3, RATE_HZ, time_constant_s=0.05).process(x) for x in (tracks, cut_short))
    assert np.array_equal(a[:, :9000], b[:, :9000])
    np.testing.assert_allclose(a[..., 1], a[..., 0] / 2, atol=1e-7)


def test_live_makes_no_clicks_when_a_maskee_comes_and_goes():
    masker = tones(THREE_BANDS | {1000: -16}, 2)
    maskee = tones({1000: -45}, 2) * (np.arange(2 * RATE_HZ) // 9000 % 2)
    out = LiveEqualiser(2, RATE_HZ, channels=1).process(np.stack([masker, maskee])[..., None])[0]
    assert level_db(out[-9000:], 1000) < -22
    hz, power = welch(out[:, 0].astype(float), RATE_HZ, "blackmanharris", 4096, scaling="spectrum")
    assert 10 * np.log10(power[hz > 1500].sum()) < -100


@pytest.mark.parametrize("bad", [np.full((3, 8, 2), np.nan), np.zeros((2, 8, 2)), np.zeros((8, 2))])
def test_live_refuses_a_bad_block_and_goes_on(bad):
    tracks = stereo_band(0.1)
    live = LiveEqualiser(3, RATE_HZ)
    with pytest.raises(UsageError):
        live.process(bad)
    assert np.array_equal(live.process(tracks), LiveEqualiser(3, RATE_HZ).process(tracks))
