"""Whatever a transfer did to the channels, the voice is found, and comes back in that form."""

from pathlib import Path

import numpy as np
import pytest

import remixer
from remixer import Audio
from remixer.separators.stereo import hear_straightened
from tests.remixer.separators.scores import sdr_db, vocals_of

EXAMPLE = Path(__file__).parents[3] / "examples" / "song.flac"


def transferred(stereo, gain, lag=0):
    return np.stack([stereo[:, 0], np.float32(gain) * np.roll(stereo[:, 1], lag)], axis=1)


@pytest.fixture(scope="module")
def song():
    return remixer.read_audio(EXAMPLE).samples[40000:130000]


@pytest.fixture(scope="module")
def clip(shared):
    stems = remixer.read_stems(shared / "data" / "songs" / "enda-reilly")
    return [stems[name].samples[:180000] for name in ("vocals", "accompaniment")]


@pytest.mark.parametrize(("gain", "lag"), [(1, 0), (-1, 0), (1, 3), (-1, -400)])
def test_the_model_hears_the_song_as_it_was_mixed(song, gain, lag):
    heard = []
    odd = transferred(song, gain, lag)
    stems = hear_straightened(lambda chunk: heard.append(chunk) or {"all": chunk}, odd)
    np.testing.assert_array_equal(heard, [song])
    np.testing.assert_array_equal(stems["all"], odd)


@pytest.mark.parametrize("length", [1, 100, 5000])
@pytest.mark.parametrize("gains", [(0, 0), (0, 1), (1, -1), (1e-30, 1e-30), (1e5, 3e5)])
def test_any_chunk_comes_back_whole(song, length, gains):
    chunk = song[:length] * np.float32(gains)
    np.testing.assert_allclose(hear_straightened(lambda x: {"all": x}, chunk)["all"], chunk, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "lag"), [(-1, 0), (0, 0), (0.3, 0), (-0.02, 0), (1, 300)])
def test_a_real_voice_is_found_as_well_as_ever(clip, gain, lag):
    usual = sdr_db(clip[0], vocals_of(sum(clip)))
    vocals, band = (transferred(part, gain, lag) for part in clip)
    assert sdr_db(vocals, vocals_of(vocals + band)) > usual - 1


@pytest.mark.slow
def test_an_inverted_channel_gives_the_same_remix_inverted(clip):
    usual, inverted = (
        remixer.remix(Audio(transferred(sum(clip), gain), 44100), vocals_db=6).samples
        for gain in (1, -1)
    )
    np.testing.assert_allclose(inverted, transferred(usual, -1), atol=1e-5)


@pytest.mark.parametrize("silent", [0, 1])
def test_a_silent_channel_stays_silent(song, silent):
    song = song.copy()
    song[:, silent] = 0
    made = remixer.remix(Audio(song, 44100), vocals_db=6).samples
    assert not made[:, silent].any()
    assert sdr_db(song, made) < 30  # The other channel was remixed.
