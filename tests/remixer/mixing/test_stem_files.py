"""Stems as files: in any format, with the song's tags, unclipped and in balance."""

import json
import struct
from pathlib import Path

import mediafile
import numpy as np
import pytest
import soundfile as sf

from remixer import Audio, read_audio, read_stems, separate, separate_files


def level_db(samples, against):
    return 10 * np.log10((samples**2).sum() / (against**2).sum())


def tag(path):
    tags = mediafile.MediaFile(path)
    tags.update({"title": "Größe", "artist": "Anon"})
    tags.save()


@pytest.fixture
def loud_song(make_song, make_stems, bands):
    """A tagged master whose stems pass full scale, and those stems."""
    sf.write("loud.flac", np.clip(10 * sum(make_stems(0.8).values()), -1, 0.9999), 44100)
    tag("loud.flac")
    stems = {name: stem.samples for name, stem in separate("loud.flac").items()}
    assert np.abs(list(stems.values())).max() > 1.1
    return stems


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["flac", ".AIFF", "mp3", "m4a", "ogg", "wav"])
def test_stems_have_the_songs_tags_and_one_gain(loud_song, caplog, extension):
    (result,) = separate_files("loud.flac", "out", extension=extension)
    assert (result.gain_db < 0) == (extension != "wav") == ("turned down" in caplog.text)
    for name, path in result.stems.items():
        assert path == Path(f"out/loud/{name}.{extension.strip('.').lower()}")
        assert mediafile.MediaFile(path).title == "Größe"
        samples, expected = read_audio(path).samples, loud_song[name] * 10 ** (result.gain_db / 20)
        assert extension == "wav" or np.abs(samples).max() < 1
        if extension in ("flac", ".AIFF", "wav"):
            np.testing.assert_allclose(samples, expected, atol=1e-6)
        else:
            assert level_db(samples, expected) == pytest.approx(0, abs=0.3)


def test_stems_that_fit_are_not_turned_down(make_song, bands):
    (result,) = separate_files(make_song(), "out", extension="flac")
    total = sum(sf.read(path)[0] for path in result.stems.values())
    np.testing.assert_allclose(total, sf.read("song.wav")[0], atol=1e-6)


def test_only_some_stems_are_made(make_song, bands, run_cli):
    result = run_cli(
        "separate", make_song(), "-o", "out", "--only", "Drums", "--only", "instrumental"
    )
    assert (result.stdout, result.stderr) == (f"{Path('out/song')}\n", "")
    assert sorted(p.stem for p in Path("out/song").iterdir()) == ["accompaniment", "drums"]
    assert bands.requests == [["drums", "vocals"]]


def atom(data, *path):
    for name in path:
        while data[4:8] != name:
            assert data, f"no {name}"
            data = data[struct.unpack(">I", data[:4])[0] :]
        data = data[8 : struct.unpack(">I", data[:4])[0]]
    return data


def form(value):
    if isinstance(value, dict):
        return {key: form(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(form, value))
    return float if type(value) is int else type(value)


@pytest.mark.slow
def test_a_stem_mp4_is_read_by_stempeg_as_the_real_ones_are(
    loud_song, shared, need_module, need_program, lag
):
    need_program("ffprobe")
    stempeg = need_module("stempeg")
    (result,) = separate_files("loud.flac", "out", extension="stem.mp4")
    assert list(Path("out").iterdir()) == [result.path] == [Path("out/loud.stem.mp4")]
    names = ["Mixture", "Drums", "Bass", "Other", "Vocals"]
    assert stempeg.Info(str(result.path)).title_streams == names

    tracks, rate_hz = stempeg.read_stems(str(result.path))
    assert rate_hz == 44100
    true = {"mixture": sum(loud_song.values()), **loud_song}
    for name, track in zip(names, tracks, strict=True):
        expected = true[name.lower()] * 10 ** (result.gain_db / 20)
        assert level_db(track, expected) == pytest.approx(0, abs=0.3)
        assert lag(expected, track) == 0 and np.abs(track).max() < 1

    (real,) = shared.glob("data/four-stems/falcon-69/*.stem.mp4")
    ours, theirs = (atom(path.read_bytes(), b"moov") for path in (result.path, real))
    stem, real_stem = (json.loads(atom(moov, b"udta", b"stem")) for moov in (ours, theirs))
    assert form(stem) == form(real_stem)
    assert [each["name"] for each in stem["stems"]] == names[1:]
    for moov in (ours, theirs):  # Only the mix is enabled.
        assert [header[3] & 1 for header in moov.split(b"tkhd")[1:]] == [1, 0, 0, 0, 0]
    assert mediafile.MediaFile(result.path).title == "Größe"


@pytest.mark.slow
def test_a_stem_mp4_is_stereo_at_a_djs_rate_and_replaces_no_input(make_song, bands):
    make_song(rate=22050, channels=1, seconds=0.5)
    (result,) = separate_files(".", ".", extension="stem.mp4")
    (again,) = separate_files(".", ".", extension="stem.mp4")  # It might be a bought one.
    assert "never overwritten" in again.cause
    voice = read_stems(result.path)["vocals"]
    assert isinstance(voice, Audio) and (voice.rate_hz, voice.samples.shape) == (44100, (22050, 2))
    (failure,) = separate_files(make_song(channels=6), "one.stem.mp4")
    assert "a .stem.mp4 is stereo" in failure.cause
