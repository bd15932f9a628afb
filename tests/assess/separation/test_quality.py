"""Sound quality, against real listeners' ratings and under damage of known size."""

import math
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from scipy import signal

from assess.separation import sound_quality
from assess.separation.quality import blend_qualities
from assess.statistics import pearson
from benchmarks.listener_agreement import read_ratings
from remixer import UsageError
from remixer.dsp.resample import resample

RATE_HZ = 44100


@pytest.fixture(scope="module")
def song(shared):
    """Two seconds of a true voice, its band, and a real estimate of the voice."""
    names = "vocals", "accompaniment", "estimates/UHL3"
    folder = shared / "data/songs/al-james"
    return [soundfile.read(folder / f"{n}.flac", 2 * RATE_HZ, dtype="float32")[0] for n in names]


def quality(song, sound):
    return sound_quality(song[:2], sound, rate_hz=RATE_HZ)


@pytest.mark.slow
def test_it_follows_real_listeners(shared):
    study = shared / "data/ratings/ward2018"
    rated, pairs = read_ratings(study)["quality"], []
    for page in sorted((study / "sounds").iterdir()):
        sounds = {path.stem: soundfile.read(path)[0] for path in page.glob("*.flac")}
        true = [sounds.pop("ref"), sounds.pop("Interferer")]
        del sounds["Quality"]
        for name, sound in sounds.items():
            pairs.append((sound_quality(true, sound, rate_hz=RATE_HZ), rated[page.name, name]))
    assert len(pairs) == 25
    assert pearson(*zip(*pairs, strict=True)).value == pytest.approx(0.865, abs=0.01)


def with_noise(voice, share):
    return voice + share * voice.std() * np.random.default_rng(0).normal(size=voice.shape)


def with_holes(voice, share, *, whole_frames):
    spectra = signal.stft(voice.T, nperseg=2048)[2]
    shape = spectra.shape[2:] if whole_frames else spectra.shape[1:]
    kept = np.random.default_rng(0).random(shape) >= share
    return signal.istft(spectra * kept)[1].T[: len(voice)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        with_noise,
        lambda voice, share: with_holes(voice, share, whole_frames=True),
        lambda voice, share: with_holes(voice, share, whole_frames=False),
    ],
    ids=["noise", "dropped frames", "musical noise"],
)
def test_it_falls_steadily_with_damage(song, damage):
    found = [quality(song, damage(song[0], share)) for share in (0, 0.04, 0.1, 0.25, 0.6)]
    assert found[0] == 10
    assert all(better > worse + 0.2 for better, worse in pairwise(found))


def test_level_balance_and_a_fixed_eq_count_for_little(song):
    voice, band, estimate = song
    plain = quality(song, estimate)
    assert quality(song, -1e-4 * estimate) == pytest.approx(plain, abs=1e-3)
    assert quality([voice / 100, band], estimate) == pytest.approx(plain, abs=1e-3)
    assert quality(song, voice + band) == quality(song, voice + 0.1 * band) == 10
    dull = signal.butter(2, 5000, fs=RATE_HZ, output="sos")
    assert quality(song, signal.sosfilt(dull, estimate, axis=0)) == pytest.approx(plain, abs=0.1)
    assert quality(song, signal.sosfilt(dull, voice, axis=0)) > 9


@pytest.mark.parametrize("rate_hz", [32000, 48000, 96000])
def test_any_rate_gives_the_same(song, rate_hz):
    *true, estimate = (resample(part, RATE_HZ, rate_hz) for part in song)
    expected = quality(song, song[2])
    assert sound_quality(true, estimate, rate_hz=rate_hz) == pytest.approx(expected, abs=0.02)


def test_two_equal_channels_are_mono_and_either_ear_hears_a_fault(song):
    mono = [part[:, 0] for part in song]
    twice = [np.column_stack([part, part]) for part in mono]
    both_ears = quality(twice, twice[2])
    assert both_ears == pytest.approx(quality(mono, mono[2]), abs=1e-3)
    assert both_ears < quality(twice, np.column_stack([mono[0], mono[2]])) < both_ears + 1.5


@pytest.mark.slow
def test_blends_in_any_blocks_score_as_their_sums_do(song):
    voice, band, estimate = song
    rest = voice + band - estimate
    rows = np.hstack([voice, band, estimate, rest]).T
    blends = np.array([[4, 1], [0.3, 1], [1, 1], [1, 0]])
    found = blend_qualities(lambda: np.array_split(rows, 37, axis=1), blends, 2, RATE_HZ)
    assert found == pytest.approx([quality(song, a * estimate + b * rest) for a, b in blends], 1e-3)


def test_what_has_no_quality_and_what_is_refused():
    true = np.random.default_rng(0).normal(size=(2, 4000, 2))
    assert math.isnan(sound_quality(true, 0 * true[0], rate_hz=8000))
    assert math.isnan(sound_quality(true[:, :99], true[0, :99], rate_hz=8000))
    assert sound_quality([true[0], 0 * true[1]], true[0], rate_hz=8000) == 10
    for references, estimate, rate_hz, cause in (
        (true, true[0, 1:], 8000, "shaped"),
        (true.transpose(0, 2, 1), true[0].T, 8000, "limit"),
        (true, true[0] * math.nan, 8000, "finite"),
        (true, true[0], 8, "rate_hz"),
    ):
        with pytest.raises(UsageError, match=cause):
            sound_quality(references, estimate, rate_hz=rate_hz)
