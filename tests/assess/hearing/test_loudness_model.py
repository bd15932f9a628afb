import numpy as np
import pytest

from assess.hearing import excitation as ear
from assess.hearing import sones
from assess.hearing.constants import RATE_HZ, table


def exact_excitation(frequency_hz, power):
    level_db = 10 * np.log10(np.maximum(power @ ear.erb_weights(frequency_hz), 1e-10))
    return power @ ear.filter_shapes(frequency_hz, level_db)


def stationary_sones(frequency_hz, level_db):
    frequency_hz = np.array(frequency_hz, dtype=float)
    power = 10 ** ((level_db + ear.ear_gain_db(frequency_hz)) / 10)
    pattern = exact_excitation(frequency_hz, power)
    return sones.instantaneous_loudness(sones.specific_loudness(pattern))


def test_a_one_kilohertz_tone_has_the_standards_loudness_at_every_level():
    scale = table("loudness-phon")
    for phon, sone in zip(scale["phon"], scale["sone"], strict=True):
        tolerance = 0.011 if phon >= 10 else 0.02
        assert stationary_sones([1000], phon) == pytest.approx(sone, rel=tolerance), phon


def test_the_standards_tones_and_noises(golden):
    for row in golden("loudness-ansi.csv"):
        hz, level_db = np.array(row["frequencies_hz"].split(), float), float(row["level_db"])
        if row["kind"] != "tones":
            hz, level_db = np.arange(hz[0] + 5, hz[1], 10), level_db + 10
        if row["kind"] == "pink":
            level_db -= 10 * np.log10(hz / 1000)
        assert stationary_sones(hz, level_db) == pytest.approx(float(row["sone"]), rel=0.011), row


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hz", "level_db", "sone"), [(1000, 40, 1.07), (3000, 40, 2.06), (100, 50, 0.38)]
)
def test_tones_from_samples_agree_with_wards_loudness_library(hz, level_db, sone):
    tone = (
        np.sqrt(2) * 10 ** (level_db / 20) * np.sin(2 * np.pi * hz * np.arange(RATE_HZ) / RATE_HZ)
    )
    spectra = ear.short_term_spectra(ear.ear_filter(tone), start=RATE_HZ // 4, count=50)
    patterns = ear.excitation(ear.component_powers(spectra)[None])
    loudness = sones.instantaneous_loudness(sones.specific_loudness(patterns))
    assert loudness.mean() == pytest.approx(sone, abs=0.01)


@pytest.mark.parametrize("level_db", [0, 40, 80, 110])
def test_tabulated_filters_agree_with_the_formula(level_db):
    hz = ear.component_frequencies_hz()
    power = 10 ** ((level_db - np.random.default_rng(0).uniform(0, 60, len(hz))) / 10)
    tabulated = ear.excitation(power[None, None])[0, 0]
    np.testing.assert_allclose(tabulated, exact_excitation(hz, power), rtol=0.005)


def test_smoothing_has_the_published_time_constants():
    burst = np.repeat([1.0, 0.0], 500)
    short, long = sones.short_term_loudness(burst), sones.long_term_loudness(burst)
    assert short[1] == pytest.approx(1 - (1 - 0.045) ** 20)
    assert short[504] == pytest.approx((1 - 0.02) ** 50)
    assert long[9] == pytest.approx(1 - (1 - 0.01) ** 100)
    assert long[599] == pytest.approx((1 - 0.0005) ** 1000)
