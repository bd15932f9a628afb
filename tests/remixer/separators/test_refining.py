"""Each case gives `refine` the best that a mask can do, knowing the true stems."""

import numpy as np
import pytest

from remixer.separators import features
from remixer.separators.refining import refine
from tests.remixer.separators.scores import sdr_db
from tests.signals import RATE_HZ, noise

LENGTH = 199 * features.HOP
TIME_S = np.arange(LENGTH) / RATE_HZ


def placed(mono, left=1.0, right=1.0):
    return np.outer(mono[:LENGTH], [left, right]).astype(np.float32)


def hiss(low_hz, high_hz, level_db, seed):
    return noise(low_hz, high_hz, level_db, seconds=7, seed=seed)


def kicks(levels):
    track, since_s = np.zeros(LENGTH), TIME_S[: RATE_HZ // 3]
    kick = np.sin(2 * np.pi * (55 * since_s - 2 * np.exp(-since_s / 0.03))) * np.exp(-20 * since_s)
    starts = np.arange(len(levels)) * 0.5 + np.random.default_rng(0).uniform(0.1, 0.15, len(levels))
    for start, level in zip((starts * RATE_HZ).astype(int), levels, strict=True):
        track[start : start + len(kick)] += level * kick
    return placed(track)


def masked_and_refined(rest, **stems):
    spectra = {name: features.mid_side_spectra(stem) for name, stem in stems.items()}
    mix = features.mid_side_spectra(rest + sum(stems.values()))
    total = sum(np.abs(part) ** 2 for part in (*spectra.values(), mix - sum(spectra.values())))
    parts = {name: mix * (np.abs(part) ** 2 / (total + 1e-20)) for name, part in spectra.items()}
    masked = {name: features.stereo_samples(part, LENGTH) for name, part in parts.items()}
    refine(parts, mix)
    return masked, {name: features.stereo_samples(part, LENGTH) for name, part in parts.items()}


def gain_db(rest, **stem):
    ((name, true),) = stem.items()
    masked, refined = masked_and_refined(rest, **stem)
    return sdr_db(true, refined[name]) - sdr_db(true, masked[name])


@pytest.mark.parametrize("sides", [(1, 0), (0.3, 1)])
def test_an_instrument_off_the_centre_is_cancelled_from_under_the_voice(sides):
    voice, guitar = hiss(200, 2000, -20, 0), hiss(200, 2000, -15, 1)
    assert gain_db(placed(guitar, *sides), vocals=placed(voice)) > 3


def test_a_held_note_is_cancelled_from_under_the_voice():
    voice = hiss(420, 470, -20, 0)[:LENGTH] * (TIME_S % 0.6 < 0.1)
    assert gain_db(placed(0.05 * np.sin(2 * np.pi * 443 * TIME_S)), vocals=placed(voice)) > 1


def test_what_nothing_predicts_is_left_as_it_is():
    voice, band = hiss(200, 2000, -20, 0), hiss(200, 2000, -20, 1)
    assert abs(gain_db(placed(band), vocals=placed(voice))) < 0.1


def test_a_drum_that_repeats_sheds_what_does_not():
    assert gain_db(placed(hiss(40, 200, -14, 0)), drums=kicks(np.ones(13))) > 1


def test_a_drummer_heard_alone_keeps_every_accent():
    drums = kicks(np.random.default_rng(1).uniform(0.5, 1, 13))
    assert sdr_db(drums, masked_and_refined(0 * drums, drums=drums)[1]["drums"]) > 40


def test_drums_and_bass_trade_with_each_other_and_not_with_a_silent_rest():
    drums, bass = kicks(np.ones(13)), placed(hiss(40, 200, -14, 0))
    masked, refined = masked_and_refined(0 * drums, drums=drums, bass=bass)
    assert sdr_db(masked["drums"], refined["drums"]) < 20
    assert sdr_db(drums + bass, refined["drums"] + refined["bass"]) > 40


def test_silence_stays_silent():
    silence = np.zeros((LENGTH, 2), np.float32)
    assert not np.any(list(masked_and_refined(silence, drums=silence, bass=silence)[1].values()))
