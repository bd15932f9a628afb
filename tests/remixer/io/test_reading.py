"""The reader, on files from other encoders, whole and damaged."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from mutagen.ogg import OggPage

from remixer import InputError, read_audio
from remixer.io.reader import open_audio
from remixer.io.writer import planned_extension
from tests.fixtures import file_parts as parts


def truth(path):
    return sf.read(path, dtype="float32", always_2d=True)[0]


def patch(path, offset, data):
    content = bytearray(Path(path).read_bytes())
    content[offset : offset + len(data)] = data
    Path(path).write_bytes(content)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["a.flac", "a.aiff", "a.caf", "a.w64", "a.au", "a.wv", "a.m4a -c:a alac", "a.mka -c:a flac"],
)
def test_lossless_formats_are_exact(make_song, ffmpeg, name):
    name, *options = name.split()
    ffmpeg("-i", song := make_song(), *options, name)
    np.testing.assert_array_equal(read_audio(name).samples, truth(song))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.mp3", "a.m4a", "a.ogg", "a.opus"])
def test_encoder_delay_and_padding_are_left_out(make_song, ffmpeg, lag, name):
    ffmpeg("-i", song := make_song(rate=48000), "-b:a", "192k", name)
    decoded = read_audio(name).samples
    assert decoded.shape == truth(song).shape
    assert lag(truth(song), decoded) == 0


@pytest.mark.slow
@pytest.mark.parametrize("channels", [6, 8])
@pytest.mark.parametrize("name", ["a.flac", "a.ogg", "a.opus", "a.m4a"])
def test_surround_channels_come_in_wav_order(make_song, ffmpeg, name, channels):
    tones_hz = [400, 500, 600, 60, 700, 800, 900, 1000][:channels]
    sf.write(
        "in.wav", 0.2 * np.sin(np.outer(np.arange(48000), tones_hz) * 2 * np.pi / 48000), 48000
    )
    ffmpeg("-i", "in.wav", name)
    spectra = np.abs(np.fft.rfft(read_audio(name).samples, 48000, axis=0))
    assert spectra.argmax(axis=0).tolist() == tones_hz


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000])
def test_a_streaming_wav_is_read_to_the_end(make_song, size):
    expected = truth(song := make_song(subtype="PCM_24"))
    patch(song, 4, struct.pack("<I", size))
    patch(song, 40, struct.pack("<I", size))
    np.testing.assert_array_equal(read_audio(song).samples, expected)


@pytest.mark.slow
@pytest.mark.parametrize("container", ["wav", "flac", "aiff", "au", "caf", "w64", "matroska"])
def test_files_written_to_a_pipe_are_read_to_the_end(make_song, ffmpeg, container):
    codec = ["-c:a", "flac"] if container == "matroska" else []
    Path("piped").write_bytes(ffmpeg("-i", song := make_song(), *codec, "-f", container, "-"))
    np.testing.assert_array_equal(read_audio("piped").samples, truth(song))


@pytest.mark.parametrize(("name", "offset", "order"), [("a.wav", 40, "<I"), ("a.flac", 22, ">I")])
def test_a_header_that_claims_too_little_is_named(make_song, caplog, name, offset, order):
    expected = truth(song := make_song(name))
    patch(song, offset, struct.pack(order, 4000))
    np.testing.assert_array_equal(read_audio(song).samples, expected)
    assert f"{name}: its header states" in caplog.text


def test_chunks_and_tags_after_the_audio_are_not_audio(make_song, caplog):
    expected = truth(song := make_song())
    clean = song.read_bytes()
    for tail in (b"LIST" + struct.pack("<I", 100) + bytes(100), b"TAG" + b"x" * 125, bytes(512)):
        song.write_bytes(clean + tail)
        np.testing.assert_array_equal(read_audio(song).samples, expected)
    assert not caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    "extension", ["wav", "flac", "aiff", "caf", "w64", "au", "mp3", "ogg", "opus", "m4a", "mka"]
)
def test_a_truncated_file_is_refused(make_song, ffmpeg, extension):
    ffmpeg("-i", make_song(seconds=4), path := Path(f"cut.{extension}"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=rf"^cut\.{extension}: is truncated"):
        read_audio(path)


def test_damage_inside_a_flac_file_is_refused(make_song):
    song = make_song("a.flac")
    patch(song, song.stat().st_size // 2, b"damage")
    with pytest.raises(InputError, match="damaged"):
        read_audio(song)


def test_an_mp3_without_a_length_is_counted_by_decoding(make_song, ffmpeg, caplog):
    ffmpeg("-i", make_song(), "-af", "adelay=3000|3000", "-q:a", "2", "-write_xing", "0", "a.mp3")
    expected = len(ffmpeg("-i", "a.mp3", "-f", "f32le", "-")) // 8
    assert len(read_audio("a.mp3").samples) == expected
    assert not caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["ogg", "mp3"])
def test_files_joined_end_to_end_are_read_whole(make_song, ffmpeg, extension):
    song, halves = make_song(), [Path(f"{n}.{extension}") for n in "ab"]
    for part in halves:
        ffmpeg("-i", song, part)
    Path("both").write_bytes(b"".join(part.read_bytes() for part in halves))
    assert read_audio("both").duration_s == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e30])
def test_samples_that_are_not_audio_are_located(make_song, value):
    samples = truth(make_song())
    samples[44100, 1] = value
    sf.write("bad.wav", samples, 44100, subtype="FLOAT")
    with pytest.raises(InputError, match=r"bad\.wav: has (NaN|absurd).* at 1\.00 s"):
        read_audio("bad.wav")


@pytest.mark.parametrize(("rate", "channels"), [(1000, 1), (1_000_000, 1), (8000, 33)])
def test_limits_are_enforced_on_opening(make_song, rate, channels):
    sf.write("odd.wav", np.zeros((10, channels)), rate)
    with pytest.raises(InputError, match="limit"):
        open_audio("odd.wav")


def test_a_day_long_file_is_refused_on_opening(make_song):
    patch(song := make_song("a.flac"), 22, struct.pack(">I", 25 * 3600 * 44100))
    with pytest.raises(InputError, match="24 hours"):
        open_audio(song)


def test_content_decides_the_format_not_the_name(make_song):
    expected = truth(song := make_song("a.flac"))
    np.testing.assert_array_equal(read_audio(song.rename("take:1.wav")).samples, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "extension"),
    [
        ("-f flac a.mp3", ".flac"),
        ("-f mp3 a.wav", ".mp3"),
        ("-f ipod a.aac", ".m4a"),
        ("-f ogg -c:a flac a.opus", ".ogg"),
        ("-f aiff a.AIF", ".AIF"),
        ("-f wav -c:a libmp3lame a.mp3", ".mp3"),
        ("a.mp2", ".mp3"),
        ("a.tta", ".wav"),
    ],
)
def test_content_decides_the_format_that_is_written(ff, options, extension):
    ff(f"SONG {options}")
    assert planned_extension(options.split()[-1]) == extension


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["a.voc", "a.sox", "a.ircam", "a.nut -c:a flac", "a.mlp -strict -2"]
)
def test_whatever_ffmpeg_plays_is_read(ff, name):
    name, _, options = name.partition(" ")
    ff(f"SONG {options} {name}")
    expected = np.frombuffer(ff(f"-i {name} -f f32le -"), np.float32).reshape(-1, 2)
    np.testing.assert_array_equal(read_audio(name).samples, expected)


def test_dts_in_a_wav_file_is_decoded_and_not_taken_for_pcm(ff, lag):
    ff("SONG -strict -2 -f spdif -c:a dca a.raw")
    ff("-f s16le -ar 48000 -ac 2 -i a.raw a.wav")
    song, decoded = truth("song.wav"), read_audio("a.wav").samples
    error = decoded[lag(song, decoded) :][:40000] - song[:40000]
    assert np.std(error) < 0.1 * np.std(song)


def test_the_tags_between_joined_mp3s_are_no_damage(ff, again):
    ff("SONG -id3v2_version 0 -q:a 5 bare.mp3")
    cover = b"\0image/png\0\3\0" + np.random.default_rng(0).bytes(200_000)
    half = parts.id3(3, (b"APIC", cover)) + Path("bare.mp3").read_bytes() + parts.id3v1(b"T")
    Path("a.mp3").write_bytes(half * 2)
    assert again("a.mp3", "b.wav") == [
        "b.wav: could not take from the song: the tags of the files joined to it"
    ]
    # The second keeps its encoder's delay and padding, as in any player.
    assert 0 <= sf.info("b.wav").frames - 96000 <= 3 * 1152


def test_mp3s_of_unlike_rates_joined_are_read_at_the_first(ff, caplog):
    halves = [
        ff(f"-stream_loop 1 SONG -ar {rate} -ac {channels} -f mp3 -")
        for rate, channels in [(48000, 2), (32000, 1)]
    ]
    Path("a.mp3").write_bytes(b"".join(halves))
    song = read_audio("a.mp3")
    assert (song.rate_hz, song.channels, song.duration_s) == (48000, 2, pytest.approx(4.1, abs=0.1))
    assert "changes its sample rate" in caplog.text


def test_a_flac_with_an_id3v1_tag_is_whole(make_song):
    expected = truth(song := make_song("a.flac"))
    song.write_bytes(song.read_bytes() + parts.id3v1(b"Title"))
    np.testing.assert_array_equal(read_audio(song).samples, expected)


def test_a_playlist_is_not_followed(make_song):
    Path("list.mp3").write_text(f"ffconcat version 1.0\nfile {make_song()}\n")
    with pytest.raises(InputError, match="not audio"):
        read_audio("list.mp3")


def test_stem_mp4_needs_no_system_ffmpeg(shared, monkeypatch):
    monkeypatch.setenv("PATH", "")
    folder = shared / "data/four-stems/80s-rock"
    vocals = read_audio(next(folder.glob("*.stem.mp4")), stream=4).samples
    assert len(vocals) == 6.8 * 44100
    np.testing.assert_allclose(vocals, truth(folder / "vocals.flac")[: len(vocals)], atol=1e-4)


def test_joined_ogg_streams_of_unlike_channels_are_named(make_song, ffmpeg):
    for channels in "12":
        ffmpeg("-i", make_song(), "-ac", channels, f"{channels}.ogg")
    Path("both.ogg").write_bytes(Path("1.ogg").read_bytes() + Path("2.ogg").read_bytes())
    with pytest.raises(InputError, match="sample rate or channels"):
        read_audio("both.ogg")


def test_vorbis_that_starts_before_time_zero_is_not_damaged(make_song):
    """As in some released games: the headers again and one packet, at a negative position."""
    samples = truth(make_song())
    sf.write("whole.ogg", samples, 44100)
    with Path("whole.ogg").open("rb") as file:
        pages = [OggPage(file) for _ in range(Path("whole.ogg").read_bytes().count(b"OggS\0"))]
    pages.insert(2, first := OggPage())
    first.serial, first.position = pages[0].serial, -104
    first.packets = [*pages[0].packets, *pages[1].packets, pages[3].packets.pop(0)]
    for sequence, page in enumerate(pages[2:], start=2):
        page.sequence = sequence
    Path("cut.ogg").write_bytes(b"".join(page.write() for page in pages))
    assert sf.info("cut.ogg").frames > len(truth("cut.ogg"))
    np.testing.assert_array_equal(read_audio("cut.ogg").samples, truth("cut.ogg"))
