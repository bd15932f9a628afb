"""Other programs' stems are held against the song. The true stems give the right result."""

import numpy as np
import pytest
import soundfile as sf
from scipy import signal

from assess.scoring import score
from assess.separation import evaluate
from remixer import InputError, read_audio, read_stems, remix, remix_files

RATE = 44100


@pytest.fixture(scope="module")
def songs(shared):
    """The vocals and accompaniment of two real songs."""
    folders = (shared / "data/songs" / name for name in ("al-james", "enda-reilly"))
    return [
        [read_stems(folder)[name].samples[: 5 * RATE] / 2 for name in ("vocals", "accompaniment")]
        for folder in folders
    ]


@pytest.fixture
def karaoke(tmp_path, monkeypatch, songs, caplog):
    """Mutes the first song's voice with these files as stems; gives the error in dB, and notes."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stems").mkdir()
    vocals, band = songs[0]

    def mute(files, song=vocals + band, right=band, rate=RATE):
        sf.write("song.wav", song, RATE, "FLOAT")
        for name, samples in files.items():
            sf.write(f"stems/{name}.wav", samples, rate, "FLOAT")
        made = remix("song.wav", stems="stems", vocals_db="mute", loudness="off").samples
        error = np.sum((made - right)[: 4 * RATE] ** 2) / np.sum(vocals**2)
        return 10 * np.log10(error + 1e-20), caplog.text

    return mute


def late(samples, count):
    return np.pad(samples, ((count, 0), (0, 0)))


def mastered(mix):
    rumble_gone = signal.sosfilt(signal.butter(4, 35, "high", fs=RATE, output="sos"), mix, axis=0)
    bright = rumble_gone + 0.4 * np.diff(rumble_gone, axis=0, prepend=0)
    return np.tanh(6 * bright).astype(np.float32) / 2


@pytest.mark.parametrize("lags", [(1, 1), (1105, 1105), (2112, 0), (150_000, 150_000), (40, 300)])
def test_late_stems_are_moved(karaoke, songs, lags):
    vocals, band = map(late, songs[0], lags)
    error_db, notes = karaoke({"vocals": vocals, "no_vocals": band})
    assert error_db < -80 and f"moved {lags[0]} samples" in notes


def test_a_clip_is_put_where_it_is_heard(karaoke, songs):
    vocals, band = songs[0]
    clip = vocals[2 * RATE :]
    error_db, notes = karaoke({"vocals": clip}, song=band + late(clip, 2 * RATE))
    assert error_db < -80 and "(2000.0 ms) later" in notes


@pytest.mark.parametrize("gains", [(0.85, 0.75), (0.5, 0.5), (3, 1), (-1, 1), (0.98, 1)])
def test_rescaled_stems_get_their_level_back(karaoke, songs, gains):
    vocals, band = (late(stem, 500) * gain for stem, gain in zip(songs[0], gains, strict=True))
    error_db, notes = karaoke({"vocals": vocals, "instrumental": band})
    assert error_db < -70 and "to fit the song" in notes


@pytest.mark.parametrize(("name", "side"), [("vocals", 0), ("instrumental", 1)])
@pytest.mark.parametrize("gain", [1, 0.6, 1.5])
def test_one_side_alone_gets_its_level_back(karaoke, songs, name, side, gain):
    error_db, notes = karaoke({name: songs[0][side] * gain})
    assert error_db < (-100 if gain == 1 else -30) and bool(notes) == (gain != 1)


def test_lossy_stems_are_fitted_too(karaoke, songs, tmp_path, ffmpeg):
    files = {}
    for name, stem, gain in zip(("vocals", "music"), songs[0], (0.7, 1), strict=True):
        sf.write(tmp_path / "stem.wav", stem * gain, RATE, "FLOAT")
        ffmpeg("-i", "stem.wav", "-b:a", "256k", "-write_xing", "0", "stem.mp3")
        files[name] = read_audio("stem.mp3").samples
    assert karaoke(files)[0] < -25


def test_the_stems_of_a_mastered_song_are_used_as_they_are(karaoke, songs):
    vocals, band = songs[0]
    song = mastered(vocals + band)
    error_db, notes = karaoke({"vocals": vocals, "accompaniment": band}, song, song - vocals)
    assert error_db < -100 and "as if mastered" in notes and "to fit" not in notes


def test_late_stems_of_a_mastered_song_are_only_moved(karaoke, songs):
    vocals, band = songs[0]
    song = mastered(vocals + band)
    files = {"vocals": late(vocals, 3000), "accompaniment": late(band, 3000)}
    assert karaoke(files, song, song - vocals)[0] < -100


def both_songs(songs):
    return {
        f"{title}_({label})_model": stem
        for title, stems in zip("AB", songs, strict=True)
        for label, stem in zip(("Vocals", "Instrumental"), stems, strict=True)
    }


def test_another_songs_stems_are_left_out(karaoke, songs):
    error_db, notes = karaoke(both_songs(songs))
    assert error_db < -100 and "not in it: B_(Instrumental)_model.wav, B_(Vocals)" in notes
    for measure in (score, read_stems, lambda folder: evaluate(folder, folder)):
        with pytest.raises(InputError, match=r"several songs \(A, B\)"):
            measure("stems")


def test_only_another_songs_stems_are_refused(karaoke, songs):
    with pytest.raises(InputError, match="is not the song of these stems"):
        karaoke(dict(zip(("vocals", "accompaniment"), songs[1], strict=True)))


def test_two_versions_of_a_stem_are_refused(karaoke, songs):
    vocals, band = songs[0]
    with pytest.raises(InputError, match="two versions of its vocals"):
        karaoke({"S_(Vocals)_a": vocals + 0.1 * band, "S_(Vocals)_b": 0.9 * vocals})


def test_score_holds_stems_against_their_mixture(karaoke, songs):
    vocals, band = songs[0]
    karaoke({"vocals": vocals, "accompaniment": band})
    right = score("stems").voice_against_band_lu
    karaoke({"vocals": late(vocals, 999) / 2, "mixture": vocals + band})
    assert score("stems").voice_against_band_lu == pytest.approx(right, abs=0.05)


@pytest.mark.parametrize("sides", [(".L", ".R"), ("_L", "_R"), ("%L", "%R"), (" L", " R")])
def test_a_file_for_each_channel(karaoke, songs, sides):
    files = {
        name + side: channel
        for name, stem in zip(("Vocals", "Piano"), songs[0], strict=True)
        for side, channel in zip(sides, stem.T, strict=True)
    }
    assert karaoke(files)[0] < -100
    (result,) = remix_files([], "sum.wav", stems="stems", vocals_db="mute", loudness="off")
    np.testing.assert_allclose(read_audio(result.path).samples, songs[0][1], atol=1e-6)
    assert len(read_stems("stems")) == (4 if sides[0] == " L" else 2)


def test_a_surround_track_in_six_files(tmp_path):
    order = ["L", "R", "C", "LFE", "Ls", "Rs"]
    for number, side in enumerate(order):
        sf.write(tmp_path / f"DX.{side}.wav", np.full(100, number / 8), RATE)
    assert read_stems(tmp_path)["DX"].samples[0].tolist() == [number / 8 for number in range(6)]


@pytest.mark.parametrize(
    "names",
    [
        ("Show_DX", "Show_M&E"),
        ("DIA", "MX"),
        ("Song [VOC]", "Song [INSTR]"),
        ("vocals_1", "song"),
        ("a_vocals_split_by_x", "a_no_vocals_split_by_x"),
    ],
)
def test_the_names_of_broadcasters_and_games(karaoke, songs, names):
    assert karaoke(dict(zip(names, songs[0], strict=True)))[0] < -100


def test_a_stems_file_may_end_in_m4a_and_order_its_stems_otherwise(shared, tmp_path):
    (original,) = (shared / "data/four-stems/falcon-69").glob("*.stem.mp4")
    data = original.read_bytes()
    assert data.count(b'"Drums"') == data.count(b'"Other"') == 1
    swapped = data.replace(b'"Drums"', b'"Synth"').replace(b'"Other"', b'"Drums"')
    (copy := tmp_path / "a.STEM.m4a").write_bytes(swapped)
    np.testing.assert_array_equal(
        read_stems(copy)["drums"].samples, read_stems(original)["other"].samples
    )
