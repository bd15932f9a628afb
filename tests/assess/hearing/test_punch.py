import numpy as np
import pytest
import soundfile
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from assess.hearing.constants import RATE_HZ
from assess.hearing.levels import reference_gain
from assess.hearing.onsets import onset_times_ms
from assess.hearing.punch import measure_punch, octave_band_sos, punch_weight, punch_weighting_sos
from remixer.core.audio import Audio
from remixer.dsp.biquad import response

TIME_S = np.arange(3 * RATE_HZ) / RATE_HZ
SINCE_HIT_S = TIME_S % 0.5 - 0.2


def hits(attack_s):
    return np.clip(SINCE_HIT_S / max(attack_s, 1e-6), 0, 1) * np.exp(-np.abs(SINCE_HIT_S) / 0.08)


def bursts():
    """The paper's: 80 ms long, fading over the last 40."""
    return (SINCE_HIT_S >= 0) * np.clip((0.08 - SINCE_HIT_S) / 0.04, 0, 1)


def at_equal_loudness(signal, **options):
    punch = measure_punch(Audio(signal * reference_gain(signal), RATE_HZ), **options)
    return punch.mean_db, punch.p95_db


def test_a_full_scale_pink_burst_reads_minus_three_with_the_weights_off(pink_noise):
    readings = []
    for seed in range(100, 112):
        burst = (pink_noise(len(TIME_S), seed) * bursts())[: RATE_HZ // 2]
        audio = Audio(burst / np.abs(burst).max(), RATE_HZ)
        readings.append(measure_punch(audio, weighted=False).curve_db.max())
    # One burst differs from the next by about 0.7 dB.
    assert np.mean(readings) == pytest.approx(-3, abs=0.5)


def test_weights_are_the_papers_regression():
    assert punch_weight(1, 1) == pytest.approx(0.695)
    assert punch_weight(5, 1) == pytest.approx(0.011)
    assert punch_weight(5, 5) == 0


def test_filters_have_their_stated_shapes():
    weighting_db = 20 * np.log10(abs(response(punch_weighting_sos(48000), [200, 1e3, 1e4], 48000)))
    assert weighting_db == pytest.approx([-0.3, 5, 10], abs=0.1)
    octave = abs(response(octave_band_sos(1000, 48000), [707.1, 1414.2], 48000)) ** 2
    assert octave == pytest.approx([0.5, 0.5], abs=0.01)


@pytest.mark.parametrize("level", ["power", "loudness"])
def test_punch_falls_from_63_hz_to_1_khz_and_in_each_octave_above_125(level, pink_noise):
    readings = []
    for hz in (63, 125, 250, 500, 1000):
        burst = pink_noise(len(TIME_S), 0, hz / 2**0.5, hz * 2**0.5) * bursts()
        gain = 0.03 / burst.std() if level == "power" else reference_gain(burst)
        readings.append(measure_punch(Audio(gain * burst, RATE_HZ)).mean_db)
    assert readings[0] > readings[-1] + 6
    assert np.all(np.diff(readings[1:]) < 0)


@pytest.mark.parametrize("onsets", [False, True])
@pytest.mark.parametrize("sound", ["kick", "noise"])
def test_softer_attacks_have_less_punch(sound, onsets, pink_noise):
    carrier = np.sin(2 * np.pi * 63 * SINCE_HIT_S) if sound == "kick" else pink_noise(len(TIME_S))
    readings = [at_equal_loudness(carrier * hits(s), onsets=onsets) for s in (0, 0.02, 0.06)]
    assert np.all(np.diff(readings, axis=0) < 0)


@pytest.mark.parametrize("song", ["80s-rock", "falcon-69"])
def test_softening_real_drums_lowers_their_punch(song, shared):
    drums = soundfile.read(shared / "data" / "four-stems" / song / "drums.flac")[0].mean(axis=1)
    envelope = maximum_filter1d(np.abs(drums), 441) + 1e-6
    pole = np.exp(-1 / (0.03 * RATE_HZ))
    softened = drums * np.minimum(1, lfilter([1 - pole], [1, -pole], envelope) / envelope)
    assert np.all(np.subtract(at_equal_loudness(drums), at_equal_loudness(softened)) > 1.5)


@pytest.mark.parametrize("attack_ms", [5, 10, 20, 60])
def test_the_side_chain_measures_a_linear_attack(attack_ms):
    signal = np.sin(2 * np.pi * 1000 * TIME_S) * np.clip((TIME_S - 1) * 1000 / attack_ms, 0, 1)
    power = (np.arange(300) == 100 + attack_ms // 20).astype(float)
    assert onset_times_ms(signal, power)[100] == pytest.approx(attack_ms, rel=0.1)


def test_a_loop_reads_the_same_across_the_seam_between_segments(pink_noise):
    bar = (pink_noise(len(TIME_S)) * hits(0))[: RATE_HZ * 3 // 2]
    curve_db = measure_punch(Audio(np.tile(bar, 8), RATE_HZ)).curve_db
    assert len(curve_db) == 1200
    np.testing.assert_allclose(
        10 ** (curve_db[900:1050] / 20), 10 ** (curve_db[300:450] / 20), atol=0.02
    )
