"""Stem folders as DAWs and separators write them."""

from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from remixer import Audio, InputError, read_stems, remix
from remixer.io.stem_folders import find_stems, find_tracks


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ("Vocals.WAV|No_Vocals.wav|mixture.wav|._Vocals.WAV|notes.txt", "accompaniment vocals"),
        ("01 Drums.aif|02-Bass.flac|3_other.wav|10 Vox.wav|Master.wav", "drums bass other vocals"),
        ("1_Song_(Vocals).wav|1_Song_(Instrumental).wav", "accompaniment vocals"),
        ("Drum Song_vocals.wav|Drum Song_bass.wav|Drum Song_mix.wav", "bass vocals"),
        ("Kick.wav|Vox1.wav|Vox2.wav|a.vocals+6dB.wav", "Kick Vox1 Vox2"),
    ],
)
def test_names(tmp_path, files, names):
    for name in files.split("|"):
        (tmp_path / name).touch()
    assert list(find_stems(tmp_path)) == names.split()


def test_an_accompaniment_beside_its_own_parts_is_not_counted_twice(song_with_stems):
    song = song_with_stems
    sf.write("stems/accompaniment.wav", song.mix - song.stems["vocals"], 44100, subtype="FLOAT")
    total = sum(stem.samples for stem in read_stems("stems").values())
    np.testing.assert_allclose(total, song.mix, atol=1e-6)


@pytest.mark.parametrize(
    ("files", "cause"),
    [([], "no stems"), (["a.wav", "A.flac"], "twice"), ([f"{n}.wav" for n in range(257)], "limit")],
)
def test_folders_that_cannot_be_used(tmp_path, files, cause):
    for name in files:
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=cause):
        find_tracks(tmp_path)


def test_unequal_lengths_are_aligned_at_the_start_and_noted(caplog):
    stems = {"short": Audio(np.ones(5), 8000), "long": Audio(np.ones((70_000, 2)), 8000)}
    short = read_stems(stems)["short"].samples
    assert short.shape == (70_000, 2)
    assert short[:5].all() and not short[5:].any()
    assert "short: its length differs, so its end was padded" in caplog.text
    assert len(read_stems(stems, like=Audio(np.zeros(9), 8000))["long"].samples) == 9
    assert "long: its length differs, so its end was trimmed" in caplog.text


def test_a_stem_at_another_rate_is_resampled_and_noted(
    song_with_stems, make_stems, delivered_db, caplog
):
    song = song_with_stems
    sf.write("stems/vocals.wav", make_stems(rate=48000)["vocals"], 48000, subtype="FLOAT")
    result = remix(song.path, vocals_db=6, stems="stems").samples
    vocals = song.stems["vocals"]
    assert delivered_db(result, vocals, song.mix - vocals) == pytest.approx(6, abs=0.05)
    assert "from 48000 Hz to 44100 Hz" in caplog.text
    assert "length" not in caplog.text


def test_surround_stems_do_not_fit_a_stereo_song():
    with pytest.raises(InputError, match="6 channels"):
        read_stems({"a": Audio(np.ones((9, 6)), 8000)}, like=Audio(np.ones((9, 2)), 8000))


def test_tracks_go_under_their_faders(song_with_stems, caplog):
    song = song_with_stems
    for old, new in {"vocals": "07_LeadVox", "drums": "Bass Drum", "bass": "BassDI"}.items():
        Path(f"stems/{old}.wav").rename(f"stems/{new}.wav")
    result = remix(song.path, vocals_db="mute", drums_db="mute", stems="stems", loudness="off")
    np.testing.assert_allclose(result.samples, song.stems["bass"] + song.stems["other"], atol=1e-6)
    assert "vocals is taken to be 07_LeadVox" in caplog.text


def test_an_instrumental_alone_is_enough_to_move_the_voice(song_with_stems):
    song = song_with_stems
    stems = {"Instrumental": Audio(song.mix - song.stems["vocals"], 44100)}
    result = remix(song.path, vocals_db=20 * np.log10(2), stems=stems, loudness="off")
    np.testing.assert_allclose(result.samples, song.mix + song.stems["vocals"], atol=1e-6)


def test_a_missing_stem_is_named(song_with_stems):
    Path("stems/drums.wav").unlink()
    with pytest.raises(InputError, match=r"no drums among its stems \(bass, other, vocals\)"):
        remix(song_with_stems.path, drums_db=3, stems="stems")
