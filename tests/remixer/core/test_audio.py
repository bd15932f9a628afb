"""`Audio` as an array, and as a player in a notebook."""

import base64
import io
import re

import numpy as np
import pytest
import soundfile

from remixer import Audio
from remixer.core import player


def tone(seconds, rate_hz, channels=2, level=0.25):
    wave = level * np.sin(2 * np.pi * 440 * np.arange(seconds * rate_hz) / rate_hz)
    return Audio(np.tile(wave[:, None], channels), rate_hz)


def played(audio):
    """What the player holds, its rate, and the caption."""
    data, caption = re.search(r'base64,([^"]+)".*<small>(.*?)<', audio._repr_html_()).groups()
    return *soundfile.read(io.BytesIO(base64.b64decode(data)), always_2d=True), caption


def test_numpy_takes_it_and_copies_only_when_asked():
    audio = tone(1, 8000)
    assert np.asarray(audio) is audio.samples
    assert not np.shares_memory(np.array(audio), audio.samples)
    assert np.asarray(audio, dtype=np.float64).dtype == np.float64
    assert np.abs(audio).max() == pytest.approx(0.25)


def test_a_clip_plays_as_it_is():
    samples, rate_hz, caption = played(audio := tone(1, 96000))
    np.testing.assert_allclose(samples, audio, atol=2**-14)
    assert (rate_hz, caption) == (96000, "Audio: 1.00 s, stereo, 96000 Hz")


def test_loud_surround_is_fitted_to_a_browser_and_that_is_said():
    samples, _, caption = played(tone(1, 8000, channels=6, level=2))
    np.testing.assert_allclose(samples, tone(1, 8000, channels=1, level=1), atol=2**-14)
    assert "in mono, 6.0 dB lower" in caption


@pytest.mark.parametrize(
    ("rate_hz", "seconds", "said"), [(48000, 3, "MP3"), (96000, 1, "first 1 s")]
)
def test_a_song_does_not_swell_the_notebook(monkeypatch, rate_hz, seconds, said):
    monkeypatch.setattr(player, "_MOST_WAV_SAMPLES", 2 * 96000)
    samples, _, caption = played(audio := tone(3, rate_hz))
    assert len(samples) / rate_hz == pytest.approx(seconds, abs=0.06)
    assert samples.std() == pytest.approx(audio.samples.std(), rel=0.05)
    assert said in caption
    assert len(audio._repr_html_()) < audio.samples.nbytes / 4


@pytest.mark.parametrize("samples", [np.zeros(0), np.full(9, np.nan)])
def test_what_cannot_be_played_gets_no_player(samples):
    assert "<audio" not in Audio(samples, 8000)._repr_html_()
