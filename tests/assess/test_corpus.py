"""Finding and reading songs, against the musdb package."""

import numpy as np
import pytest

from assess.corpus import find_songs, read_song
from remixer import InputError

FOUR = ("vocals", "drums", "bass", "other")


@pytest.mark.slow
def test_stem_files_read_as_musdb_reads_them_without_ffmpeg(shared, need_module, monkeypatch):
    root = shared / "data/musdb-sample"
    (track,) = need_module("musdb").DB(str(root), subsets="test")
    expected = {name: track.targets[name].audio for name in ("drums", "bass", "other", "vocals")}
    monkeypatch.setenv("PATH", "")
    songs = find_songs(root)
    assert [song.name for song in songs] == [track.name, "Music Delta - 80s Rock"]
    stems = read_song(songs[0]).stems
    for name, samples in expected.items():  # Two AAC decoders may round a sample apart.
        np.testing.assert_allclose(stems[name], samples, atol=1.1 / 32768)
        assert np.mean(stems[name] == samples) > 0.95


@pytest.mark.slow
def test_the_hq_layout_reads_as_musdb_reads_it(
    tmp_path, make_noise_stems, write_stems, need_module
):
    stems = make_noise_stems(FOUR, channels=2)
    write_stems(tmp_path / "test/Band - Song", stems | {"mixture": sum(stems.values())}, 44100)
    (track,) = need_module("musdb").DB(str(tmp_path), is_wav=True, subsets="test")
    (song,) = find_songs(tmp_path)
    assert (song.name, song.place) == (track.name, f"{track.subset}/{track.name}")
    accompaniment = read_song(song).split("vocals")[1]
    np.testing.assert_allclose(accompaniment, track.targets["accompaniment"].audio, atol=1e-4)


def test_songs_of_one_name_stay_apart_and_clutter_is_passed_over(
    tmp_path, make_noise_stems, write_stems
):
    stems = make_noise_stems(samples=10)
    for place in ("a/01", "b/01", "b/02", ".trash/03"):
        write_stems(tmp_path / place, stems)
    write_stems(tmp_path, {"preview 1": stems["vocals"], "preview 2": stems["vocals"]})
    (tmp_path / "b/up").symlink_to(tmp_path)
    assert [song.name for song in find_songs(tmp_path)] == ["a/01", "b/01", "02"]


def test_a_daws_tracks_are_summed_into_stems(tmp_path, make_noise_stems, write_stems):
    tracks = make_noise_stems(["01_Kick", "02_Snare", "03_Gtr", "04_LeadVox", "05_BV"], samples=99)
    truth = read_song(find_songs(write_stems(tmp_path, tracks))[0])
    vocals, rest = truth.split("vocals")
    np.testing.assert_allclose(vocals, tracks["04_LeadVox"] + tracks["05_BV"], atol=1e-6)
    np.testing.assert_allclose(vocals + rest, sum(tracks.values()), atol=1e-6)
    with pytest.raises(InputError, match="has no bass stem, only drums, other, vocals"):
        truth.split("bass")


def test_an_empty_corpus_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no songs"):
        find_songs(tmp_path)


def test_folders_nested_without_end_are_refused(tmp_path):
    tmp_path.joinpath(*"x" * 40).mkdir(parents=True)
    with pytest.raises(InputError, match="limit of 32 folders"):
        find_songs(tmp_path)
