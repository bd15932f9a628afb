import numpy as np
import pytest
import soundfile

from assess.hearing import mpeg
from remixer.core.errors import UsageError


@pytest.mark.parametrize(("model", "layer"), [("l2pm", "layer2"), ("l3pm", "layer3")])
@pytest.mark.parametrize("clip", ["al-james", "hollow-ground", "noise", "tone"])
def test_model_matches_the_iso_reference_encoder(shared, clip, model, layer):
    folder = shared / "methods" / "golden"
    signal, _ = soundfile.read(folder / f"mpeg-{clip}.flac")
    table = np.loadtxt(folder / f"mpeg-{clip}-{layer}.csv", delimiter=",", skiprows=1)
    expected_db = np.array(np.hsplit(table[:, 1:], 2))

    error_db = np.abs(10 * np.log10(mpeg.analyse(signal, model)) - expected_db)

    if model == "l3pm" and clip in ("noise", "tone"):
        error_db = error_db[..., 2:]  # The encoder leaks lines above 20 kHz into these bands.
    assert error_db.max() < 0.1
    assert np.mean(error_db < 0.05) >= 0.999


def test_modified_layer_three_has_layer_twos_bands_and_threshold_in_quiet():
    silence = np.zeros(10 * mpeg.HOP)
    modified, layer_two = (mpeg.analyse(silence, model) for model in ("l3pm-modified", "l2pm"))
    np.testing.assert_allclose(modified, layer_two)


def test_energies_alone_are_those_of_the_whole_model(pink_noise):
    noise = pink_noise(8192)
    np.testing.assert_allclose(mpeg.band_energies(noise), mpeg.analyse(noise, "l3pm").energy)


@pytest.mark.parametrize(("model", "bands"), [("l2pm", 32), ("l3pm", 21), ("l3pm-modified", 32)])
def test_less_than_a_hop_has_no_frames(model, bands):
    assert mpeg.analyse(np.ones(100), model).threshold.shape == (0, bands)


def test_an_unknown_model_is_refused():
    with pytest.raises(UsageError, match="l2pm, l3pm, l3pm-modified"):
        mpeg.analyse(np.zeros(1000), "layer2")
