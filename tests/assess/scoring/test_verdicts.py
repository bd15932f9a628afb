"""No fault is called an improvement, and no remedy a fault."""

import json

import numpy as np
import pytest
import soundfile

from assess.scoring import Limits, compare, missed_limits, overall_reading, score
from assess.scoring.changes import tone_changes
from remixer.core.audio import Audio
from remixer.dsp.biquad import Biquad, peaking_sos

RATE_HZ = 44100


def verdicts(new, original):
    return {key: c.verdict for key, c in compare(new, original).items() if c.verdict}


@pytest.fixture(scope="module")
def original(release):
    return score(Audio(release, RATE_HZ))


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        lambda x: x * [1, -1],
        lambda x: x * [1, 0],
        lambda x: np.clip(x, -0.1, 0.1),
        lambda x: x + 0.05,
    ],
)
def test_a_fault_is_worse_and_mending_it_is_better(fault, release, original):
    faulty = score(Audio(fault(release), RATE_HZ))
    assert overall_reading(faulty, original).verdict == "worse"
    assert overall_reading(original, faulty).verdict == "better"
    assert "better" not in verdicts(faulty, original).values()
    assert "worse" not in verdicts(original, faulty).values()


def test_clarity_passes_no_limit_in_a_mix_that_cancels(release, original):
    inverted = score(Audio(release * [1, -1], RATE_HZ))
    limits = Limits(max_clarity_loss_db=9, max_masking_score_db=9)
    missed = missed_limits(inverted, limits, original=original)
    assert ["cancels in mono" in miss for miss in missed] == [True, True]
    assert "masking_score_db" not in inverted.as_dict()["standing"]


@pytest.mark.slow
def test_what_cannot_be_heard_gets_no_verdict(release, original, tmp_path):
    soundfile.write(tmp_path / "a.mp3", release, RATE_HZ, compression_level=0.1)
    for same in (tmp_path / "a.mp3", Audio(release[123:], RATE_HZ)):
        assert overall_reading(score(same), original).verdict == "same"
    assert overall_reading(score(Audio(0.7 * release, RATE_HZ)), original).verdict == "different"


def test_added_noise_is_less_clear(release, original, pink_noise):
    noise = np.stack([0.12 * pink_noise(len(release), seed) for seed in range(2)], axis=1)
    noisy = score(Audio(release + noise, RATE_HZ))
    assert verdicts(noisy, original) == {"masking_score_db": "worse"}
    assert overall_reading(noisy, original).verdict == "worse"


def test_the_change_in_tone_is_the_equalisers_curve(release, original):
    boosted = 0.5 * Biquad(peaking_sos(1131, 4, 1.4, RATE_HZ)).process(release)
    new = score(Audio(boosted, RATE_HZ))
    # The bell's mean over each octave, less its median over the octaves.
    expected = [-0.1, -0.1, 0, 0.7, 3.1, 0.7, 0, -0.1]
    assert [c.change_db for c in tone_changes(new, original)] == pytest.approx(expected, abs=0.45)
    assert "800 Hz to 1.6 kHz" in overall_reading(new, original).text


@pytest.mark.slow
def test_a_buried_voice_is_worse_whatever_the_band_gains(short_stems):
    vocals = short_stems["vocals"].samples
    usual, low, lower = (
        score(short_stems | {"vocals": Audio(gain * vocals, RATE_HZ)}) for gain in (1, 0.2, 0.05)
    )
    for new, old in ((low, usual), (lower, low)):
        assert verdicts(new, old)["voice_mur_percent"] == "worse"
        assert "better" not in verdicts(new, old).values()
        assert overall_reading(new, old).verdict == "worse"
        assert overall_reading(old, new).verdict == "better"


@pytest.mark.slow
def test_panning_two_guitars_apart_is_better(pink_noise):
    guitars = [0.2 * pink_noise(2 * RATE_HZ, seed, 200, 4000) for seed in range(2)]
    keys = Audio(0.1 * pink_noise(2 * RATE_HZ, 2), RATE_HZ)
    centre, wide = (
        score(
            {f"gtr{n}": Audio(np.outer(guitars[n], pans[n]), RATE_HZ) for n in range(2)}
            | {"keys": keys}
        )
        for pans in (np.ones((2, 2)), 2**0.5 * np.eye(2))
    )
    for name in ("gtr0", "gtr1"):
        assert wide.masking.tracks[name].mur_percent > centre.masking.tracks[name].mur_percent + 5
    assert verdicts(wide, centre) == {"mur_percent": "better"}
    assert "mono" in compare(wide, centre)["objective"].withheld
    assert overall_reading(wide, centre).verdict == "better"


def test_tracks_that_cancel_in_mono_are_still_heard(band):
    usual, inverted = (
        score({n: Audio(np.outer(t[:RATE_HZ], [1, sign]), RATE_HZ) for n, t in band.items()})
        for sign in (1, -1)
    )
    assert inverted.voice_mur_percent == pytest.approx(usual.voice_mur_percent, abs=0.01)
    assert inverted.masking.objective is None
    assert "cancel" in inverted.masking.reason


def test_the_command_gives_the_reading_first_and_in_the_json(release, run_cli, save):
    old, new = save("old.wav", release[:90000]), save("new.wav", release[:90000] * [1, -1])
    arguments = ("score", new, "--against", old, "--no-separate")
    against = json.loads(run_cli(*arguments, "--json").stdout)["against"]
    lines = run_cli(*arguments).stdout.splitlines()
    assert against["overall"] == {"verdict": "worse", "text": lines[2]}
    assert [band["change_db"] for band in against["tone"]] == [0] * 8
    assert not any("better" in line for line in lines)
