"""`from_s` and `to_s`: the passage changes, and nothing else does."""

import numpy as np
import pyloudnorm
import pytest
import soundfile as sf

from remixer import Audio, read_audio, remix, remix_file

RATE = 44100


def lufs(samples):
    return pyloudnorm.Meter(RATE, "DeMan").integrated_loudness(samples)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", "PCM_16"), ("a.flac", "PCM_24"), ("a.wav", "FLOAT"), ("a.wav", "PCM_U8")],
)
@pytest.mark.parametrize("level", [1, 6])
def test_only_the_passage_changes(make_song, make_stems, bands, name, subtype, level):
    mix = level * sum(make_stems(2.5).values()) * np.linspace(1, 0.4, 110_250)[:, None]
    sf.write(name, np.clip(mix, -1, 0.9999), RATE, subtype=subtype)
    result = remix_file(name, f"out{name}", vocals_db=9, from_s="0:00.9", to_s=1.9)
    before, after = (sf.read(path)[0] for path in (name, result.path))
    inside = slice(39_690, 83_790)
    np.testing.assert_array_equal(np.delete(after, inside, 0), np.delete(before, inside, 0))
    assert np.abs(after[inside] - before[inside]).max() > 0.03
    assert np.abs(after).max() <= 1 and not result.warnings


@pytest.mark.parametrize(("from_s", "to_s"), [(0.5, 1.0), (None, 1.0), (0.5, None), (0.5, 0.52)])
def test_the_gain_fades_inside_the_passage_but_not_at_the_songs_ends(from_s, to_s):
    voice = Audio(np.full(12_000, 0.25), 8000)
    options = {"vocals_db": "mute", "loudness": "off", "from_s": from_s, "to_s": to_s}
    gain = 4 * remix(voice, stems={"vocals": voice}, **options).samples[:, 0]
    start, stop = round(8000 * (from_s or 0)), round(8000 * (to_s or 1.5))
    fade = min(400, (stop - start) // 2)
    assert (np.delete(gain, slice(start, stop)) == 1).all()
    assert not gain[start + fade * bool(from_s) : stop - fade * bool(to_s)].any()
    assert gain.min() < 1e-3 and np.abs(np.diff(gain)).max() < 1.6 / fade


def test_only_the_passage_is_separated(make_stems, bands, delivered_db):
    stems, heard, separate = make_stems(20, 8000, 1), [], bands.separate
    bands.separate = lambda blocks, *a: separate((heard.append(len(b)) or b for b in blocks), *a)
    mix = sum(stems.values())
    result = remix(Audio(mix, 8000), vocals_db=6, from_s=9, to_s=11).samples
    assert sum(heard) == 5 * 8000
    voice, mix, result = (x[73_000:87_000] for x in (stems["vocals"], mix, result))
    assert delivered_db(result, voice, mix - voice) == pytest.approx(6, abs=0.7)


def test_a_loudness_target_is_the_passages(make_stems, bands):
    mix = sum(make_stems(2).values())
    result = remix(Audio(mix, RATE), loudness=-25, to_s=1.5).samples
    assert lufs(result[:63_000]) == pytest.approx(-25, abs=0.1)
    np.testing.assert_array_equal(result[66_150:], mix[66_150:])


@pytest.mark.parametrize("gain_db", [6, "mute"])
def test_the_band_does_not_step_at_an_edge(make_stems, gain_db):
    stems = {name: Audio(part, RATE) for name, part in make_stems(2).items()}
    mix, voice = sum(stem.samples for stem in stems.values()), stems["vocals"].samples
    result = remix(Audio(mix, RATE), stems=stems, vocals_db=gain_db, from_s=0.5, to_s=1.5).samples
    for start in range(0, 2 * RATE, RATE // 10):
        parts = [x[start : start + RATE // 10].ravel() for x in (voice, mix - voice, result)]
        band_gain = np.linalg.lstsq(np.stack(parts[:2], axis=1), parts[2])[0][1]
        assert band_gain == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["mp3", "ogg", "wav"])
def test_the_rest_of_a_loud_lossy_song_is_not_limited(shared, tmp_path, bands, ffmpeg, extension):
    song = shared / "data/whole-songs/jonathan-coulton-mr-fancy-pants.mp3"
    ffmpeg("-ss", 10, "-t", 12, "-i", song, "-c:a", "copy", "-vn", tmp_path / "a.mp3")
    result = remix_file(tmp_path / "a.mp3", tmp_path / f"b.{extension}", vocals_db=4, to_s=2)
    before, after = (
        read_audio(path).samples[3 * RATE : 11 * RATE].reshape(80, -1)
        for path in (tmp_path / "a.mp3", result.path)
    )
    gains_db = 20 * np.log10((after * before).sum(1) / (before**2).sum(1))
    assert np.abs(before).max() > 1 and np.abs(gains_db).max() < 0.3


@pytest.mark.parametrize("name", ["a.wav", "a.aiff", "a.w64", "a.caf"])
@pytest.mark.parametrize("subtype", ["PCM_32", "DOUBLE"])
def test_samples_wider_than_float32_stay_exact_too(make_song, bands, name, subtype):
    sf.write(name, np.random.default_rng(0).uniform(-0.3, 0.3, (8000, 2)), 8000, subtype=subtype)
    result = remix_file(name, f"out{name}", vocals_db=6, from_s=0.25, to_s=0.75)
    before, after = (sf.read(path)[0] for path in (name, result.path))
    changed = np.flatnonzero((before != after).any(axis=1))
    assert changed[0] >= 2000 and changed[-1] < 6000 and len(changed) > 3900
    assert "rounded" not in str(result.warnings)
