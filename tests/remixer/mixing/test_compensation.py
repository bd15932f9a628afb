"""The compensation with separators far better than the built-in one, on real songs."""

import numpy as np
import pytest
from scipy import signal

import remixer
from remixer.mixing.compensation import Overlap

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def clips(shared):
    """Each real clip's vocals and mix."""
    songs = [path for path in sorted((shared / "data" / "songs").iterdir()) if path.is_dir()]
    return [
        (stems["vocals"].samples, sum(stem.samples for stem in stems.values()))
        for stems in map(remixer.read_stems, songs)
    ]


@pytest.mark.parametrize("gain_db", [-12, -6, 6, 12])
def test_an_exact_estimate_is_not_corrected(clips, gain_db):
    for vocals, mix in clips:
        for stem in (vocals, mix - vocals):
            corrected_db = Overlap.of(mix, stem).compensated_gain_db(gain_db)
            assert corrected_db == pytest.approx(gain_db, abs=0.05)


def test_the_ideal_ratio_mask_delivers_12_db(clips, delivered_db):
    errors_db = []
    for vocals, mix in clips:
        voice, band = (signal.stft(x.T, nperseg=4096)[2] for x in (vocals, mix - vocals))
        mask = abs(voice) ** 2 / (abs(voice) ** 2 + abs(band) ** 2 + 1e-30)
        estimate = signal.istft(mask * (voice + band))[1].T[: len(mix)]
        gain = 10 ** (Overlap.of(mix, estimate).compensated_gain_db(12) / 20)
        errors_db.append(delivered_db(mix + (gain - 1) * estimate, vocals, mix - vocals) - 12)
    assert np.median(np.abs(errors_db)) < 0.3
