import numpy as np
import pytest
from scipy.signal import hilbert

from benchmarks.key_tempo import RATE_HZ, chord_figures, drum_figures, image_db, ours
from remixer.core.blocks import join, split
from remixer.core.key_tempo import KeyTempo
from remixer.dsp.stretch import stretch_blocks

CHANGES = [KeyTempo(0, 0.5), KeyTempo(0, 2), KeyTempo(-2), KeyTempo(7.5, 0.9), KeyTempo(-12, 1.2)]


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_chords_are_steady_drums_are_sharp_and_the_image_holds(change):
    cents, warble_db = chord_figures(ours, change)
    assert cents < 0.5 and warble_db < 0.5
    rise_ms, before_db, after_db = drum_figures(ours, change)
    assert rise_ms < 5 and before_db < -20 and after_db < -30
    assert image_db(ours, change) < -60


@pytest.mark.parametrize("change", [*CHANGES, KeyTempo(12, 2)], ids=str)
@pytest.mark.parametrize(("rate_hz", "channels"), [(4000, 1), (96000, 3)])
def test_a_sound_comes_when_it_should_whatever_the_blocks(change, rate_hz, channels):
    time_s = np.arange(rate_hz + 7)[:, None] / rate_hz
    burst = np.sin(2 * np.pi * 500 * time_s) * np.exp(-(((time_s - 0.6) / 0.01) ** 2))
    song = np.repeat(burst, channels, axis=1).astype(np.float32)
    whole, cut = (
        join(stretch_blocks(split(song, size), change, rate_hz, channels), channels)
        for size in (len(song), 333)
    )
    assert whole.shape == (round(len(song) / change.tempo), channels)
    np.testing.assert_allclose(cut, whole, atol=2e-3)
    power = np.abs(hilbert(whole[:, 0])) ** 2
    centre_s = power @ np.arange(len(power)) / power.sum() / rate_hz
    assert centre_s == pytest.approx(0.6 / change.tempo, abs=0.002)


def test_a_late_channel_stays_as_late():
    noise = np.random.default_rng(0).normal(0, 0.1, RATE_HZ + 20).astype(np.float32)
    left, right = ours(np.stack([noise[20:], noise[:-20]], axis=1), KeyTempo(0, 0.7)).T
    assert np.corrcoef(left[:-20], right[20:])[0, 1] > 0.99


@pytest.mark.parametrize("length", [0, 1, 5000])
def test_silence_of_any_length_stays_silent(length):
    made = ours(np.zeros((length, 2), np.float32), KeyTempo(3, 0.8))
    assert made.shape == (round(length / 0.8), 2) and not made.any()
