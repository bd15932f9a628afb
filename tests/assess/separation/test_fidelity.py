"""Fidelity against closed forms and a ladder of cheats; bleedless and fullness against torch."""

from itertools import pairwise

import numpy as np
import pytest

from assess.separation.bleed import bleedless_and_fullness
from assess.separation.fidelity import fidelity
from assess.signals import Signal
from benchmarks.cheat_ladder import ladders
from remixer import Audio, read_audio


def signals(*arrays, rate_hz=16000):
    return [Signal.of(Audio(samples, rate_hz)) for samples in arrays]


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("kept", [1, 0.5, 2, 0, -1])
def test_a_scaled_stem_has_a_closed_form(channels, kept):
    voice, band = np.random.default_rng(0).normal(size=(2, 30000, channels))
    likeness = max(1 - (1 - kept) ** 2 / (1 + kept**2 / 3), 0)
    found = fidelity(*signals(voice, band, kept * voice))
    assert found == pytest.approx(100 * likeness, abs=0.01)


def test_leakage_costs_its_share_and_sound_in_a_pause_its_energy():
    voice, band = np.random.default_rng(0).normal(size=(2, 64000, 1))
    expected = 100 * (1 - 0.04 / (1 + 1.04 / 3)) * (1 - 0.85 * 0.2 / 1.01)
    # Cells of noise are not all alike, which costs a little more.
    assert fidelity(*signals(voice, band, voice + 0.2 * band)) == pytest.approx(expected, abs=0.5)
    sings = np.arange(64000)[:, None] < 32000
    estimate = np.where(sings, voice, band)
    assert fidelity(*signals(sings * voice, band, estimate)) == pytest.approx(50, abs=1)


def test_no_score_without_a_stem():
    band = np.random.default_rng(0).normal(size=(8000, 2))
    assert np.isnan(fidelity(*signals(0 * band, band, band)))
    assert np.isnan(fidelity(*signals(band[:99], band[:99], band[:99])))


@pytest.mark.slow
@pytest.mark.parametrize(("song", "system"), [("al-james", "TAU1"), ("enda-reilly", "TAK2")])
def test_more_damage_to_a_real_estimate_never_scores_higher(shared, song, system):
    voice, band, estimate = (
        read_audio(shared / "data/songs" / song / f"{name}.flac").samples[:176400]
        for name in ("vocals", "accompaniment", f"estimates/{system}")
    )
    plain = fidelity(*signals(voice, band, estimate, rate_hz=44100))
    for kind, ladder in ladders(estimate, voice + band, 44100).items():
        scores = [plain, *(fidelity(*signals(voice, band, s, rate_hz=44100)) for s in ladder)]
        assert all(worse < better for better, worse in pairwise(scores)), (kind, scores)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:At least one mel filterbank")
@pytest.mark.parametrize(("rate_hz", "channels"), [(44100, 2), (16000, 1)])
def test_bleedless_and_fullness_are_those_of_torchs_transforms(need_module, rate_hz, channels):
    torch, audio = need_module("torch"), need_module("torchaudio.transforms")
    true, hiss = np.random.default_rng(0).normal(size=(2, 70001, channels)).astype(np.float32)
    true *= np.geomspace(1, 1e-6, len(true), dtype=np.float32)[:, None]  # It passes the floor.
    true[:, 1:] /= 30
    estimate = 0.6 * true + 0.002 * hiss
    mel = audio.MelSpectrogram(
        rate_hz,
        4096,
        hop_length=1024,
        n_mels=512,
        power=1,
        pad_mode="constant",
        norm="slaney",
        mel_scale="slaney",
    )
    to_db = audio.AmplitudeToDB("magnitude", top_db=80)
    gap = to_db(mel(torch.tensor(estimate.T))) - to_db(mel(torch.tensor(true.T)))
    expected = 100 / (1 + gap[gap > 0].mean().item()), 100 / (1 - gap[gap < 0].mean().item())
    found = bleedless_and_fullness(*signals(true, estimate, rate_hz=rate_hz))
    assert found == pytest.approx(expected, abs=1e-3)


def test_half_the_level_lacks_6_db_and_adds_nothing():
    true = np.random.default_rng(0).normal(size=(9000, 2))
    found = bleedless_and_fullness(*signals(true, true / 2))
    assert found == pytest.approx((100, 100 / (1 + 20 * np.log10(2))))
