"""The meter against the standards' own signals, and the limiter against an independent meter."""

import csv

import numpy as np
import pyloudnorm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from remixer import Audio, measure_loudness
from remixer.core.blocks import join, split
from remixer.dsp.limiter import Limiter, Limiting
from remixer.dsp.loudness import LoudnessMeter, k_weighting_sos
from remixer.io.metering import integrated_lufs, normalise
from remixer.io.reader import open_audio
from remixer.mixing.mastering import Master


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def assert_complies(song, row):
    error = getattr(measure_loudness(song), row["measure"]) - float(row["expected"])
    assert -float(row["tolerance_below"]) <= error <= float(row["tolerance_above"]), row


def rendered(mix, limiter):
    return join(Master(open_audio(Audio(mix, 44100))).render(limiter), mix.shape[1])


def true_peak_db(samples):
    return 20 * np.log10(np.abs(signal.resample_poly(samples, 4, 1)).max())


@pytest.mark.slow
def test_compliance_recordings(shared):
    cases = rows(shared / "data/loudness/expected.csv")
    assert len(cases) == 8
    for row in cases:
        assert_complies(shared / "data/loudness" / row["file"], row)


@pytest.mark.slow
def test_compliance_tones(shared):
    cases = rows(shared / "data/loudness/tones.csv")
    assert len(cases) == 15
    for row in cases:
        rate = int(row["rate_hz"])
        gains, seconds, levels = (
            np.array(row[key].split(), float)
            for key in ("channel_gains_db", "durations_s", "peak_levels_dbfs")
        )
        envelope = np.repeat(10 ** (levels / 20), np.rint(seconds * rate).astype(int))
        if fade := round(float(row["fade_s"]) * rate):
            envelope[:fade] *= np.linspace(0, 1, fade)
            envelope[-fade:] *= np.linspace(1, 0, fade)
        angle = 2 * np.pi * float(row["frequency_hz"]) * np.arange(rate) / rate
        tone = envelope * np.resize(
            np.sin(angle + np.radians(float(row["phase_deg"]))), len(envelope)
        )
        assert_complies(Audio(tone[:, None] * 10 ** (gains / 20), rate), row)


def test_k_weighting_is_that_of_bs1770_tables_1_and_2():
    shelf = [1.53512485958697, -2.69169618940638, 1.19839281085285]
    shelf += [1, -1.69065929318241, 0.73248077421585]
    high_pass = [1, -2, 1, 1, -1.99004745483398, 0.99007225036621]
    np.testing.assert_allclose(k_weighting_sos(48000), [shelf, high_pass], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "channels"), [(8000, 1), (11025, 2), (44100, 2), (48000, 5), (192_000, 2)]
)
def test_agrees_with_pyloudnorm(make_stems, rate, channels):
    mix = sum(make_stems(3, rate, channels).values())
    mix[rate : 2 * rate] *= 0.05  # For the relative gate to remove.
    expected = pyloudnorm.Meter(rate, filter_class="DeMan").integrated_loudness(mix.astype(float))
    assert integrated_lufs(Audio(mix, rate)) == pytest.approx(expected, abs=0.01)


def test_surround_is_metered_without_the_lfe(make_stems):
    mix = sum(make_stems(1, 48000, 6).values())
    mix[:, 3] *= 3
    expected = pyloudnorm.Meter(48000, "DeMan").integrated_loudness(np.delete(mix, 3, axis=1))
    assert integrated_lufs(Audio(mix, 48000)) == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
@given(st.integers(20, 10_000))
def test_readings_do_not_depend_on_block_size(make_stems, block_samples):
    mix = sum(make_stems(0.8, 11025).values())
    meter = LoudnessMeter(11025, 2)
    for block in split(mix, block_samples):
        meter.add(block)
    whole = measure_loudness(Audio(mix, 11025))
    assert meter.result().integrated_lufs == pytest.approx(whole.integrated_lufs, abs=1e-3)
    assert meter.result().true_peak_dbtp == pytest.approx(whole.true_peak_dbtp, abs=1e-4)


@pytest.mark.parametrize(
    ("samples", "reason"), [(np.zeros(48000), "silent"), (np.full(19_000, 0.1), "400 ms")]
)
def test_undefined_loudness_has_a_reason(samples, reason):
    loudness = measure_loudness(Audio(samples, 48000))
    assert loudness.integrated_lufs is None
    assert reason in loudness.reason


def test_normalise(make_stems):
    louder = normalise(Audio(make_stems()["vocals"], 44100), -9)
    assert pyloudnorm.Meter(44100).integrated_loudness(louder.samples) == pytest.approx(-9, abs=0.1)


@pytest.mark.slow
@given(st.integers(1, 30_000), st.floats(0, 30))
def test_limiter_keeps_its_ceiling_and_the_length(make_stems, length, gain_db):
    mix = sum(make_stems(0.7).values())[:length]
    limited = rendered(mix, Limiter(44100, gain_db))
    assert limited.shape == mix.shape
    assert true_peak_db(limited) <= -1 + 0.05  # The two interpolators differ by this much.


def test_limiter_touches_only_the_surroundings_of_a_peak(make_stems):
    mix = make_stems(3)["vocals"]
    mix[22050] = 2
    limited = rendered(mix, Limiter(44100))
    np.testing.assert_array_equal(limited[:21_500], mix[:21_500])
    np.testing.assert_array_equal(limited[70_000:], mix[70_000:])
    assert 0.8 < limited[22050, 0] < 10 ** (-1 / 20)


@pytest.mark.slow
@given(st.integers(100, 9000))
def test_limiter_does_not_depend_on_block_size(make_stems, block_samples):
    mix, limiter = sum(make_stems(0.4).values()), Limiter(44100, 12)
    limiting, blocks, given = Limiting(limiter, 2), [], 0
    for block in split(mix, block_samples):
        blocks.append(limiting.process(block))
        given += len(block)
        assert given - sum(map(len, blocks)) <= limiting.delay_samples
    limited = join([*blocks, limiting.flush()], 2)
    np.testing.assert_allclose(limited, rendered(mix, limiter), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("target", [-30, -9, -7])
def test_match_loudness_makes_up_for_the_limiter(make_stems, target):
    master = Master(open_audio(Audio(sum(make_stems(3).values()), 44100)))
    result = np.concatenate(list(master.render(master.limiter_for(target))))
    measured = pyloudnorm.Meter(44100, "DeMan").integrated_loudness(result)
    assert measured == pytest.approx(target, abs=0.1)
    assert true_peak_db(result) <= -0.95
