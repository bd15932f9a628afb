"""A result plays whole and sounds as its song did, or a note says why not. FFmpeg is the judge."""

from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from remixer import InputError, OutputError, read_audio
from remixer.io import writer


@pytest.fixture
def heard(ffmpeg):
    def decode(path, *options):
        return np.frombuffer(ffmpeg(*options, "-i", path, "-f", "f32le", "-"), np.float32)

    return decode


@pytest.fixture
def noise(make_song):
    samples = np.random.default_rng(0).normal(0, 0.05, (5 * 48000, 2))
    samples[100_000:150_000] *= 5
    sf.write("noise.wav", samples, 48000)
    return "noise.wav"


def level_db(samples):
    return 10 * np.log10(np.mean(samples**2))


@pytest.mark.parametrize("zeros", [8, 13, 4096])
def test_zeros_after_the_last_box(ff, again, heard, zeros):
    ff("SONG -metadata title=Song a.m4a")
    Path("b.m4a").write_bytes(Path("a.m4a").read_bytes() + bytes(zeros))
    assert not again("b.m4a", "c.m4a")
    assert len(heard("c.m4a")) == len(heard("a.m4a"))


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3", "a.m4a", "a.opus", "a.aac", "a.mka"])
def test_a_result_that_is_cut_short_gets_no_name(make_song, again, monkeypatch, name):
    def cut(path, target):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        return []

    monkeypatch.setattr(writer, "carry", cut)
    with pytest.raises(OutputError, match="the result would"):
        again(make_song(seconds=3), name)
    assert [path.name for path in Path().iterdir()] == ["song.wav"]


@pytest.mark.parametrize(
    "output",
    ["a.opus", "a.ogg", "a.oga", "a.flac", "a.mp3", "a.aac", "a.ac3", "a.avi", "a.ts", "a.webm"],
)
def test_a_lost_stretch_is_reported(noise, ffmpeg, caplog, output):
    ffmpeg("-i", noise, output)
    read_audio(output)
    assert not caplog.text
    data = bytearray(Path(output).read_bytes())
    data[len(data) // 2 : len(data) // 2 + 6000] = bytes(6000)
    Path(output).write_bytes(data)
    try:
        read_audio(output)
    except InputError as error:
        assert "damaged" in str(error)
    else:
        assert "damaged" in caplog.text


@pytest.mark.parametrize(
    "output", ["-c copy b.webm", "-c:a pcm_s16le b.mka", "b.opus", "-c:a alac b.m4a"]
)
def test_the_wobble_in_vorbis_timestamps_is_no_gap(ff, heard, caplog, output):
    bursts = "aevalsrc=random(0)*lt(mod(t\\\\,0.23)\\\\,0.1)*lt(mod(t\\\\,0.011)\\\\,0.002)/2"
    ff(f"-f lavfi -i {bursts}:s=48000:d=12 a.ogg")
    ff(f"-i a.ogg {output}")
    name = output.split()[-1]
    read = read_audio(name).samples.ravel()[: 11 * 48000]
    np.testing.assert_allclose(read, heard(name).ravel()[: len(read)], atol=1e-3)
    assert not caplog.text


def test_a_lost_ogg_page_keeps_its_time(noise, ffmpeg):
    ffmpeg("-i", noise, "a.opus")
    data = bytearray(Path("a.opus").read_bytes())
    data[len(data) // 4] ^= 0xFF
    Path("b.opus").write_bytes(data)
    whole, hurt = (read_audio(name).samples for name in ("a.opus", "b.opus"))
    np.testing.assert_allclose(hurt[-48000:], whole[-48000:], atol=1e-3)


@pytest.mark.parametrize(("codec", "rate"), [("ac3", "256k"), ("eac3", "1024k")])
def test_a_receiver_plays_it_as_loud(noise, ffmpeg, again, heard, probe, codec, rate):
    ffmpeg("-i", noise, "-c:a", codec, "-b:a", rate, "-dialnorm", "-20", "a.mka")
    assert not again("a.mka", "b.mka")
    turned_down_db = level_db(heard("b.mka")) - level_db(heard("b.mka", "-target_level", "-31"))
    assert turned_down_db == pytest.approx(11, abs=0.1)
    assert probe("b.mka")["streams"][0]["bit_rate"] == probe("a.mka")["streams"][0]["bit_rate"]
    assert "a receiver plays it 11 dB louder" in again("a.mka", "b.m4a")[0]


def test_he_aac_keeps_its_treble(shared, make_song, again, heard):
    def treble_db(path):
        power = np.abs(np.fft.rfft(heard(path)[: 4 * 44100 : 2])) ** 2  # Two bins a hertz.
        return 10 * np.log10(power[20000:28000].sum() / power[400:6000].sum())

    (note,) = again(song := shared / "faults/he_aac_48k.m4a", "a.m4a")
    assert "the song's was HE-AAC" in note
    assert treble_db("a.m4a") == pytest.approx(treble_db(song), abs=1.5)


def test_lost_treble_is_named(noise, ffmpeg, again):
    ffmpeg("-i", noise, "-b:a", "56k", "-cutoff", "18000", "a.m4a")
    assert "the treble above" in again("a.m4a", "b.m4a")[0]


@pytest.mark.parametrize("layout", ["2.1", "4.1", "quad", "5.1(side)", "6.0", "7.1"])
@pytest.mark.parametrize("output", ["b.wav", "b.flac", "b.ogg", "b.opus", "b.m4a", "b.aiff"])
def test_each_channel_plays_from_its_place_or_is_refused(ff, again, ffmpeg, layout, output):
    def sides_db(path):
        both = np.frombuffer(ffmpeg("-i", path, "-ac", "2", "-f", "f32le", "-"), np.float32)
        power = np.abs(np.fft.rfft(both.reshape(-1, 2)[4800:28800], axis=0)) ** 2
        tones = power[[50 * (number + 1) for number in range(8)]]
        return 10 * np.log10(tones / tones[0, 0] + 0.01)

    if (layout, output) == ("quad", "b.aiff"):
        pytest.skip("AIFF does not say which of two layouts four channels have")
    count = {"2.1": 3, "quad": 4, "4.1": 5, "7.1": 8}.get(layout, 6)
    tones = "|".join(f"sin({number + 1}*200*PI*t)/10" for number in range(count))
    ff(f"-f lavfi -i 'aevalsrc={tones}:c={layout}:d=1:s=48000' a.wav")
    try:
        again("a.wav", output)
    except OutputError:
        assert output != "b.wav" and layout != "5.1(side)"
    else:
        np.testing.assert_allclose(sides_db(output), sides_db("a.wav"), atol=1.5)


def test_sound_that_is_not_remixed_is_named(ff, again):
    ff("SONG SONG -map 0 -map 1 a.mka")
    assert "has 2 sound tracks, and only number 1 is used" in again("a.mka", "b.mka")[0]
