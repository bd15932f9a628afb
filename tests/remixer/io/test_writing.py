"""The writer: depths, bit rates, tags, covers and pictures."""

import io
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path

import av
import mediafile
import mutagen
import numpy as np
import pytest
import soundfile as sf
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from remixer import Audio, OutputError, measure_loudness, read_audio, remix_file, write_audio
from remixer.io.formats import targets
from remixer.io.reader import open_audio
from remixer.io.writer import planned_extension
from remixer.mixing import delivery


@given(
    length=st.integers(1, 5000),
    channels=st.integers(1, 8),
    bits=st.sampled_from([16, 24]),
    extension=st.sampled_from(["wav", "flac", "aiff", "caf", "w64"]),
)
def test_lossless_round_trip(tmp_path, length, channels, bits, extension):
    top = 2 ** (bits - 1)
    samples = np.random.default_rng(length).integers(-top, top, (length, channels)) / top
    write_audio(path := tmp_path / f"a.{extension}", Audio(samples, 48000), subtype=f"PCM_{bits}")
    np.testing.assert_array_equal(read_audio(path).samples, samples)
    np.testing.assert_array_equal(sf.read(path, always_2d=True)[0], samples)


def test_dither_keeps_a_tone_under_the_last_bit_and_leaves_silence_silent(tmp_path):
    tone = 0.3 * np.sin(np.arange(100_000) * 0.1)
    audio = Audio(np.concatenate([tone, np.zeros(1000)]) / 32768, 44100)
    write_audio(tmp_path / "a.wav", audio, subtype="PCM_16")
    steps = sf.read(tmp_path / "a.wav", dtype="int16")[0]
    assert steps[:100_000] @ tone / (tone @ tone) == pytest.approx(1, abs=0.03)
    assert np.var(steps[:100_000] - tone) == pytest.approx(1 / 4, abs=0.01)  # Triangular dither.
    assert not steps[100_000:].any()


def test_overs_are_kept_as_float_and_refused_as_integers(tmp_path):
    loud = Audio(np.full(10, 1.5), 44100)
    with pytest.raises(OutputError, match="clip"):
        write_audio(tmp_path / "new" / "a.flac", loud)
    assert not list(tmp_path.iterdir())
    write_audio(tmp_path / "a.wav", loud)
    assert sf.read(tmp_path / "a.wav")[0].max() == 1.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", s) for s in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("a.flac", "PCM_16"), ("a.flac", "PCM_24"), ("a.aiff", "PCM_24")],
)
def test_depth_is_kept(make_song, bands, name, subtype):
    result = remix_file(make_song(name, subtype=subtype), f"out-{name}", vocals_db=3)
    assert sf.info(result.path).subtype == subtype


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "-c:a flac -sample_fmt s32 a.oga",
        "-c:a flac -strict -2 a.mp4",
        "-c:a alac -sample_fmt s32p a.m4a",
        "-c:a pcm_f32le a.mka",
        "-c:a pcm_s32le a.mka",
        "-c:a pcm_s24be a.mov",
        "-c:a pcm_f32le a.mov",
        "-sample_fmt fltp a.wv",
        "-sample_fmt s32p -bits_per_raw_sample 32 a.wv",
    ],
)
def test_lossless_stays_in_its_codec_at_its_depth(ff, again, probe, options):
    ff(f"SONG {options}")
    song = options.split()[-1]
    result = f"b{planned_extension(song)}"
    assert again(song, result) == []
    before, after = (probe(path)["streams"][0] for path in (song, result))
    for field in ("codec_name", "sample_fmt", "bits_per_raw_sample", "duration_ts"):
        assert after.get(field) == before.get(field)
    samples = read_audio(song).samples
    remixed = read_audio(result).samples
    np.testing.assert_allclose(remixed * np.std(samples) / np.std(remixed), samples, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kbps"),
    [
        ("a.mp3", 96),
        ("a.mp3", 320),
        ("a.m4a", 128),
        ("a.ogg", 224),
        ("a.opus", 96),
        ("a.aac", 128),
        ("a.ac3", 192),
    ],
)
def test_lossy_output_keeps_bit_rate_length_and_alignment(
    make_song, bands, ffmpeg, lag, name, kbps
):
    ffmpeg("-i", make_song(seconds=3), "-b:a", f"{kbps}k", name)
    result = remix_file(name, f"out-{name}", vocals_db=3)
    assert result.path.stat().st_size == pytest.approx(Path(name).stat().st_size, rel=0.2)
    before, after = (
        np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-"), np.float32).reshape(-1, 2)
        for path in (name, result.path)
    )
    assert len(after) == len(before)
    assert lag(before, after) == 0


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["wav", "flac", "ogg", "opus", "m4a"])
@pytest.mark.parametrize("layout", ["5.1(side)", "7.1"])
def test_surround_order_survives(make_song, bands, ffmpeg, extension, layout):
    tones_hz = [400, 500, 600, 60, 700, 800, 900, 1000][: 8 if layout == "7.1" else 6]
    tones = "|".join(f"0.1*sin(2*PI*{hz}*t)" for hz in tones_hz)
    ffmpeg("-f", "lavfi", "-i", f"aevalsrc={tones}:c={layout}:d=0.5:s=48000", "in.wav")
    result = remix_file("in.wav", f"out.{extension}", vocals_db=3)
    decoded = np.frombuffer(ffmpeg("-i", result.path, "-f", "f32le", "-"), np.float32)
    spectra = np.abs(np.fft.rfft(decoded.reshape(-1, len(tones_hz)), 48000, axis=0))
    assert spectra.argmax(axis=0).tolist() == tones_hz
    if extension in ("wav", "flac"):
        assert open_audio(result.path).layout == open_audio("in.wav").layout


def test_surround_is_never_folded_to_fit(make_song, bands):
    with pytest.raises(OutputError, match="6 channels"):
        remix_file(make_song(channels=6), "out.mp3", vocals_db=3)
    assert not bands.requests


TAGGED = ["mp3", "flac", "m4a", "ogg", "opus", "wav", "aiff"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [*zip(TAGGED, TAGGED, strict=True), *zip(TAGGED, np.roll(TAGGED, 2), strict=True)],
)
def test_tags_and_cover_survive_but_gain_tags_do_not(make_song, bands, ffmpeg, caplog, old, new):
    ffmpeg("-i", make_song(seconds=0.5, rate=48000), song := f"in.{old}")
    Image.new("RGB", (8, 8), "red").save(cover := io.BytesIO(), "JPEG")
    fields = {"title": "歌 <b>", "artist": "Zoë", "album": "B", "track": 3, "year": 1999}
    tags = mediafile.MediaFile(song)
    tags.update({**fields, "rg_track_gain": -7.0, "r128_track_gain": -3.0})
    tags.images = [mediafile.Image(cover.getvalue(), type=mediafile.ImageType.front)]
    tags.save()

    kept = mediafile.MediaFile(remix_file(song, f"out.{new}", vocals_db=3).path)
    assert {name: getattr(kept, name) for name in fields} == fields
    assert [image.data for image in kept.images] == [cover.getvalue()]
    assert kept.rg_track_gain is kept.r128_track_gain is None
    assert not caplog.text


def test_custom_tags_and_the_id3_version_survive(make_song, bands, ffmpeg):
    ffmpeg("-i", make_song(), "-metadata", "mood=calm", "-id3v2_version", "3", "a.mp3")
    tags = mutagen.File(remix_file("a.mp3", "b.mp3", vocals_db=3).path).tags
    assert (tags["TXXX:mood"].text, tags.version[1]) == (["calm"], 3)


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["wav", "flac", "mp3", "m4a"])
def test_a_wav_info_chunk_survives(make_song, bands, ffmpeg, extension):
    ffmpeg("-i", make_song(), "-metadata", "title=Été", "-metadata", "artist=X", "a.wav")
    with av.open(remix_file("a.wav", f"b.{extension}", vocals_db=3).path) as result:
        tags = {name.lower(): text for name, text in result.metadata.items()}
    assert (tags["title"], tags["artist"]) == ("Été", "X")


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["m4b", "mka"])
def test_chapters_survive(make_song, bands, ffmpeg, extension):
    Path("marks").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=1\ntitle=One\n")
    ffmpeg("-i", make_song(), "-i", "marks", old := f"a.{extension}")
    result = remix_file(old, f"b.{extension}", vocals_db=3)
    assert b"title=One" in ffmpeg("-i", result.path, "-f", "ffmetadata", "-")


def test_a_cover_in_the_first_stream_does_not_make_a_video(make_song, bands, ffmpeg):
    Image.new("RGB", (8, 8)).save("cover.png")
    streams = ["-map", "0", "-map", "1", "-c:v", "copy", "-disposition:v", "attached_pic"]
    ffmpeg("-i", "cover.png", "-i", make_song(), *streams, "a.m4a")
    assert not open_audio("a.m4a").origin.has_video
    assert mediafile.MediaFile(remix_file("a.m4a", "b.m4a", vocals_db=3).path).images


@pytest.mark.slow
@pytest.mark.parametrize("delay_s", [0, 0.3])
@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm", "avi", "ts"])
def test_a_video_keeps_its_picture_in_sync(make_song, bands, ffmpeg, lag, extension, delay_s):
    old, new = f"old.{extension}", f"new.{extension}"
    picture = ["-f", "lavfi", "-i", "testsrc=d=2:s=64x48:r=10"]
    ffmpeg(*picture, "-itsoffset", delay_s, "-i", make_song(rate=48000), "-b:a", "192k", old)
    remix_file(old, new, vocals_db=3)

    def frames(path):
        """Each picture's checksum, and the sound on the clock of the first picture."""
        with av.open(path) as video:
            pictures = [(f.time, f.to_ndarray(format="gray").sum()) for f in video.decode(video=0)]
        with av.open(path) as video:
            sound = list(video.decode(audio=0))
        start_s = pictures[0][0]
        samples = np.concatenate([frame.to_ndarray().T for frame in sound], dtype=float)
        return [(round(t - start_s, 3), s) for t, s in pictures], samples, sound[0].time - start_s

    (old_pictures, before, old_s), (new_pictures, after, new_s) = frames(old), frames(new)
    assert new_pictures == old_pictures
    # Matroska's clock ticks in milliseconds.
    assert lag(before, after) / 48000 + new_s - old_s == pytest.approx(0, abs=0.002)


@pytest.mark.slow
def test_a_video_keeps_its_rotation_subtitles_and_other_languages(make_song, bands, ffmpeg):
    Path("a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nHello\n")
    inputs = ["-f", "lavfi", "-i", "testsrc=d=1:s=64x48", "-i", make_song(), "-i", "a.srt"]
    ffmpeg(*inputs, *"-map 0 -map 1 -map 1 -map 2 -c:s mov_text flat.mp4".split())  # noqa: SIM905
    ffmpeg("-i", "flat.mp4", "-map", "0", "-c", "copy", "-metadata:s:v", "rotate=90", "a.mp4")
    remix_file("a.mp4", "b.mp4", vocals_db=3)
    for view in (["-map", "0:v", "-f", "md5"], ["-map", "0:a:1", "-f", "md5"], ["-f", "srt"]):
        assert ffmpeg("-i", "b.mp4", *view, "-") == ffmpeg("-i", "a.mp4", *view, "-")


@pytest.mark.slow
@pytest.mark.parametrize(("old", "new"), [("ogv", "mkv"), ("wmv", "mkv"), ("flv", "flv")])
def test_an_old_kind_of_video_keeps_its_picture(make_song, bands, ffmpeg, run_cli, old, new):
    ffmpeg("-f", "lavfi", "-i", "testsrc=d=1:s=64x48", "-i", make_song(seconds=1), f"a.{old}")
    assert run_cli(f"a.{old}", "--vocals", "3").returncode == 0
    assert open_audio(f"a.vocals+3dB.{new}").origin.has_video


def test_the_sound_of_a_video_can_be_written_alone(make_song, bands, ffmpeg):
    ffmpeg("-f", "lavfi", "-i", "testsrc=d=1:s=64x48", "-i", make_song(), "a.mp4")
    assert sf.info(remix_file("a.mp4", "b.wav", vocals_db=3).path).frames == 1.5 * 44100


@pytest.mark.parametrize(
    ("seconds", "rate", "channels"),
    [(3.2, 44100, 2), (0.5, 8000, 1), (0.5, 96000, 2), (0.002, 44100, 2)],
)
def test_an_mp3_metered_while_encoding_reads_as_the_file_does(make_song, seconds, rate, channels):
    song = make_song(seconds=seconds, rate=rate, channels=channels)
    result = remix_file(song, "out.mp3", loudness=-9)
    assert astuple(result.loudness) == pytest.approx(astuple(measure_loudness("out.mp3")), abs=1e-4)


@pytest.mark.parametrize("rate", [8000, 22050, 44100])
@pytest.mark.parametrize("past_a_frame", [0, 1, 46, 47, 600])
def test_an_mp3_is_as_long_as_its_song_and_in_step(make_song, lag, rate, past_a_frame):
    song = read_audio(make_song(rate=rate)).samples[: 8 * 1152 + past_a_frame]
    write_audio("a.mp3", Audio(song, rate))
    for decoded in (read_audio("a.mp3").samples, sf.read("a.mp3")[0]):  # FFmpeg, and mpg123.
        assert (len(decoded), lag(song, decoded)) == (len(song), 0)


@pytest.mark.slow
def test_an_mp3_that_passes_its_ceiling_starts_again_early(make_song, monkeypatch):
    monkeypatch.setattr(targets, "_CODEC_OVERSHOOT", ((0,), (0,)))  # Far too little headroom.
    lengths, encoding = [], delivery.encoding

    @contextmanager
    def counted(*arguments):
        lengths.append(0)
        with encoding(*arguments) as write:
            yield lambda block: (write(block), lengths.append(lengths.pop() + len(block)))

    monkeypatch.setattr(delivery, "encoding", counted)
    noise = np.random.default_rng(0).normal(0, 0.1, 600_000)
    sf.write("a.wav", np.convolve(noise, np.ones(4) / 4, "same"), 32000)
    remix_file("a.wav", "b.mp3", loudness=-11)
    assert lengths[0] < 300_000 and lengths[-1] == 600_000
    result = measure_loudness("b.mp3")
    assert result.true_peak_dbtp <= -0.99 and result.integrated_lufs == pytest.approx(-11, abs=0.15)
