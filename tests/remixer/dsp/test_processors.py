"""The compressor and the peaking filters, against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import sosfilt, sosfreqz

from remixer.core.errors import UsageError
from remixer.dsp.biquad import peaking_sos
from remixer.dsp.compressor import Compressor, Dynamics
from remixer.dsp.equaliser import Bell, Equaliser, bell_response_db
from remixer.dsp.gliding import GlidingEqualiser
from tests.signals import RATE_HZ, noise, tones

cuts = st.lists(st.integers(0, 4000), max_size=8).map(sorted)


def steady(level_db, seconds, rate_hz):
    return np.full((round(seconds * rate_hz), 1), 10 ** (level_db / 20), np.float32)


@pytest.mark.parametrize("ratio", [1, 2, 6])
@pytest.mark.parametrize("level_db", [-40, -20, -12, 0, 6])
def test_static_curve(level_db, ratio):
    dynamics = Dynamics(threshold_db=-20, ratio=ratio, attack_s=0.005, release_s=0.1)
    out = Compressor(dynamics, 8000).process(steady(level_db, 0.2, 8000))
    expected_db = min(level_db, -20 + (level_db + 20) / ratio)
    assert 20 * np.log10(out[-1, 0]) == pytest.approx(expected_db, abs=1e-3)


@pytest.mark.parametrize("rate_hz", [8000, 96000])
@pytest.mark.parametrize(("attack_s", "release_s"), [(0.005, 0.3), (0.05, 0.005)])
def test_attack_and_release_are_exponentials_in_decibels(attack_s, release_s, rate_hz):
    dynamics = Dynamics(threshold_db=-30, ratio=3, attack_s=attack_s, release_s=release_s)
    compressor = Compressor(dynamics, rate_hz)
    time_s = np.arange(1, rate_hz + 1) / rate_hz
    rise_db = -20 * np.log10(compressor.gain(steady(0, 1, rate_hz))[:, 0])
    # The release heads for the new level's reduction, not for 0: that is the smooth branch.
    fall_db = -20 * np.log10(compressor.gain(steady(-24, 1, rate_hz))[:, 0])
    np.testing.assert_allclose(rise_db, 20 * (1 - np.exp(-time_s / attack_s)), atol=1e-3)
    np.testing.assert_allclose(fall_db, 4 + 16 * np.exp(-time_s / release_s), atol=1e-3)


def test_channels_share_the_gain_of_the_louder():
    dynamics = Dynamics(threshold_db=-20, ratio=2, attack_s=0.001, release_s=0.1)
    out = Compressor(dynamics, 8000).process(steady(0, 0.1, 8000) * np.float32([0.01, -1]))
    assert out[-1] == pytest.approx(np.array([0.01, -1]) * 10 ** (-10 / 20), rel=1e-4)


@given(cuts)
def test_compressor_ignores_block_size(edges):
    dynamics = Dynamics(threshold_db=-25, ratio=4, attack_s=0.005, release_s=0.02)
    signal = noise(100, 5000, -15, 0.1)[:, None]
    compressor = Compressor(dynamics, RATE_HZ)
    pieces = [compressor.process(block) for block in np.split(signal, edges)]
    assert np.array_equal(np.vstack(pieces), Compressor(dynamics, RATE_HZ).process(signal))


@pytest.mark.parametrize("wrong", [{"ratio": 0.5}, {"attack_s": 0}, {"threshold_db": np.nan}])
def test_senseless_dynamics_are_refused(wrong):
    with pytest.raises(UsageError, match=next(iter(wrong))):
        Dynamics(**{"threshold_db": -9, "ratio": 2, "attack_s": 1, "release_s": 1, **wrong})


@given(st.floats(20, 20000), st.floats(-40, 12), st.floats(0.2, 5))
def test_closed_form_response_is_the_filter_s(frequency_hz, gain_db, q):
    at_hz = np.geomspace(20, 21000, 30)
    _, response = sosfreqz(peaking_sos(frequency_hz, gain_db, q, RATE_HZ), at_hz, fs=RATE_HZ)
    found_db = bell_response_db(at_hz, frequency_hz, gain_db, q, RATE_HZ)
    np.testing.assert_allclose(found_db, 20 * np.log10(abs(response)), atol=1e-4)


def test_flat_bells_and_those_above_nyquist_change_nothing():
    signal = noise(100, 3000, -20, 0.1, rate_hz=8000)[:, None]
    assert Equaliser([Bell(500, 0, 1), Bell(7500, 6, 1)], 8000).process(signal) is signal


@pytest.mark.slow
def test_gliding_bells_come_to_rest_on_the_fixed_ones():
    signal = np.stack([noise(50, 15000, -20, seed=seed) for seed in (1, 2)], axis=1)
    bells = GlidingEqualiser((1, 2, 2), RATE_HZ, q=2, time_constant_s=0.01)
    bells.aim([[63, 9000]], [[-12, 5]])
    sos = np.vstack([peaking_sos(63, -12, 2, RATE_HZ), peaking_sos(9000, 5, 2, RATE_HZ)])
    error = bells.process(signal[None])[0] - sosfilt(sos, signal, axis=0)
    assert abs(error[RATE_HZ // 2 :]).max() < 1e-6


def test_a_glide_covers_63_percent_in_its_time_constant():
    bells = GlidingEqualiser((1, 1, 1), 32000, q=1, time_constant_s=0.5)
    half_second = np.zeros((1, 16000, 1), np.float32)
    bells.aim([[1000]], [[-10]])
    bells.process(half_second)
    assert bells.gain_db == pytest.approx(-10 * (1 - 1 / np.e))
    bells.aim([[2000]], [[-10]])
    bells.process(half_second)
    assert bells.frequency_hz == pytest.approx(2000 - 1000 / np.e)


def test_fast_sweeps_are_40_db_cleaner_than_switching_a_biquad():
    bells = GlidingEqualiser((1, 1, 1), RATE_HZ, q=1, time_constant_s=0.05)
    random, state, glided, switched = np.random.default_rng(0), np.zeros((1, 2)), [], []
    for block in np.split(tones({207: -6}), 20):
        frequency_hz, gain_db = random.choice([63, 250, 4000]), random.choice([0, -6, -30])
        bells.aim([[frequency_hz]], [[gain_db]])
        glided.append(bells.process(block[None, :, None]).ravel())
        out, state = sosfilt(peaking_sos(frequency_hz, gain_db, 1, RATE_HZ), block, zi=state)
        switched.append(out)

    def worst_click(pieces):
        # A sine obeys this recurrence, so what is left is the filter's own disturbance.
        return abs(
            np.convolve(np.hstack(pieces), [1, -2 * np.cos(2 * np.pi * 207 / RATE_HZ), 1], "valid")
        ).max()

    assert worst_click(glided) < worst_click(switched) / 100
    assert min(piece.std() for piece in glided) < 0.25  # It did cut.
