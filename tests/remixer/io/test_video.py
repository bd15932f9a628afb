"""A video plays where it played before, with its sound in step."""

import struct
from pathlib import Path

import av
import numpy as np
import pytest

from remixer import read_audio
from remixer.io.formats.timestamps import in_step
from remixer.io.writer import planned_extension
from tests.fixtures import file_parts as parts

H264 = "-c:v libx264 -preset ultrafast -pix_fmt yuv420p"


def streams(seen, *fields):
    return [tuple(stream.get(field) for field in fields) for stream in seen["streams"]]


@pytest.mark.parametrize(
    ("old", "tag", "new"),
    [("mov", "hvc1", "mov"), ("mp4", "hev1", "mp4"), ("mov", "hvc1", "mp4"), ("mkv", "0", "mp4")],
)
@pytest.mark.slow
def test_hevc_keeps_the_tag_that_players_go_by(ff, again, probe, old, tag, new):
    hevc = "-c:v libx265 -preset ultrafast -x265-params log-level=none:pools=1 -pix_fmt yuv420p"
    ff(f"PICTURE SONG {hevc} -tag:v {tag} -c:a aac a.{old}")
    assert again(f"a.{old}", f"b.{new}") == []
    assert probe(f"b.{new}")["streams"][0]["codec_tag_string"] == tag.replace("0", "hvc1")
    assert ff(f"-i b.{new} -an -f md5 -") == ff(f"-i a.{old} -an -f md5 -")


@pytest.mark.slow
@pytest.mark.parametrize("new", ["mov", "mp4", "mkv"])
def test_a_cameras_keys_timecode_and_date_come_along(ff, again, probe, new):
    keys = "-movflags use_metadata_tags -metadata com.apple.quicktime.model=X"
    times = "-timecode 01:02:03:04 -metadata creation_time=2020-02-02T02:02:02Z"
    ff(f"PICTURE SONG {H264} {keys} {times} a.mov")
    assert again("a.mov", f"b.{new}") == []
    tags = probe(f"b.{new}")["tags"]
    assert (tags["com.apple.quicktime.model"], tags["timecode"]) == ("X", "01:02:03:04")
    assert tags["creation_time"].startswith("2020-02-02T02:02:02")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tag", "new", "is_kept"), [("abcd", "mov", 1), ("abcd", "mkv", 0), ("apac", "mov", 0)]
)
def test_a_track_in_an_unknown_codec_is_kept_or_named(ff, again, probe, tag, new, is_kept):
    ff(f"PICTURE SONG -map 0 -map 1 -map 1 {H264} -c:a:0 pcm_s16le -c:a:1 aac a.mov")
    Path("a.mov").write_bytes(Path("a.mov").read_bytes().replace(b"sowt", tag.encode()))
    used, *notes = again("a.mov", f"b.{new}")
    assert used == "a.mov: has 2 sound tracks, and only number 2 is used"
    assert notes == [
        f"b.{new}: could not take from the song: the sound track (stream 1, {tag})"
    ] * (not is_kept)
    assert len(probe(f"b.{new}")["streams"]) == 2 + is_kept
    assert read_audio(f"b.{new}").duration_s == pytest.approx(1, abs=0.003)


def test_a_sound_field_is_still_marked_as_one(ff, again):
    ff("SONG -ac 4 a.m4a")
    mark = parts.box(b"SA3D", struct.pack(">2xI2x5I", 1, 4, 0, 1, 2, 3))
    path = b"trak mdia minf stbl stsd mp4a".split()
    Path("a.m4a").write_bytes(parts.with_atoms(Path("a.m4a").read_bytes(), mark, *path))
    assert again("a.m4a", "b.m4a") == []
    assert mark in Path("b.m4a").read_bytes() and read_audio("b.m4a").samples.shape == (48000, 4)


def test_streams_that_the_output_cannot_hold_are_named(ff, again, probe):
    Path("a.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nHello\n")
    ff(f"PICTURE SONG -i a.srt {H264} -c:a aac -metadata:s:s language=fre a.mkv")
    assert again("a.mkv", "b.mkv") == []
    assert b"Hello" in ff("-i b.mkv -f srt -")
    (note,) = again("a.mkv", "b.mp4")
    assert note.endswith(": the subtitles (stream 2, ass, fre)")
    assert streams(probe("b.mp4"), "codec_name") == [("h264",), ("aac",)]
    for output in ("b.wav", "b.avi"):  # The latter would need the picture framed otherwise.
        (note,) = again("a.mkv", output)
        assert note.endswith(": the picture (stream 0, h264), the subtitles (stream 2, ass, fre)")


@pytest.mark.parametrize("extension", ["m4a", "mka"])
def test_a_song_keeps_its_other_sound_tracks(ff, again, extension):
    ff(f"SONG -map 0 -map 0 -c:a alac a.{extension}")
    assert again(f"a.{extension}", f"b.{extension}") == [
        f"a.{extension}: has 2 sound tracks, and only number 1 is used"
    ]
    np.testing.assert_array_equal(
        read_audio(f"b.{extension}", stream=1).samples, read_audio("song.wav").samples
    )


@pytest.mark.parametrize(
    ("options", "extension"),
    [
        ("-c:v wmv2 -c:a wmav2 a.wmv", ".wmv"),
        ("-c:v h263 -c:a aac a.3gp", ".3gp"),
        (f"{H264} -c:a libopus -f matroska a.webm", ".mkv"),
        (f"{H264} -c:a aac -f mp4 a.avi", ".mp4"),
        (f"{H264} -c:a aac -movflags frag_keyframe+empty_moov a.mp4", ".mp4"),
        (f"{H264} -c:a pcm_bluray a.m2ts", ".mkv"),  # MPEG-TS would make its sound lossy.
        ("-r 25 -c:v mpeg2video -bf 2 a.mpg", ".mkv"),
        ("-c:v mpeg4 -bf 2 -tag:v XVID a.avi", ".avi"),
    ],
)
@pytest.mark.slow
def test_the_container_chosen_holds_the_picture(ff, again, options, extension):
    ff(f"PICTURE SONG {options}")
    song = options.split()[-1]
    assert planned_extension(song) == extension
    notes = again(song, f"b{extension}")
    assert ["the song's was WMAV2" in note for note in notes] == [True] * (extension == ".wmv")
    pictures = "-an -fps_mode passthrough -f rawvideo -"
    assert ff(f"-i b{extension} {pictures}") == ff(f"-i {song} {pictures}")


@pytest.mark.slow
def test_a_matroska_video_keeps_its_shape_and_can_be_sought_in(ff, again, probe):
    ff(f"PICTURE SONG {H264} -g 1 -c:a flac flat.mkv")
    ff("-i flat.mkv -c copy -aspect 2:1 a.mkv")
    assert again("a.mkv", "b.mkv") == []
    fields = ("display_aspect_ratio", "avg_frame_rate", "codec_name")
    assert streams(probe("b.mkv"), *fields) == streams(probe("a.mkv"), *fields)
    with av.open("b.mkv") as video:
        video.seek(600_000)
        assert next(video.decode(video=0)).time == pytest.approx(0.6)


def clicks_s(path):
    """When each click is played, after the first picture."""
    with av.open(path) as video:
        start_s = next(video.decode(video=0)).time
    with av.open(path) as video:
        frames = list(video.decode(audio=0))
    times_s = np.concatenate([f.time + np.arange(f.samples) / f.sample_rate for f in frames])
    levels = np.abs(np.concatenate([frame.to_ndarray()[0] for frame in frames]))
    loud = times_s[levels > 0.5 * levels.max()] - start_s
    return [now for last, now in zip([-1, *loud], loud, strict=False) if now - last > 0.05]


@pytest.mark.parametrize(
    ("extension", "step_s"), [("mkv", 0.02), ("mkv", 61), ("mp4", 0.3), ("mkv", -0.1)]
)
@pytest.mark.slow
def test_sound_follows_a_step_in_its_timestamps(ff, again, extension, step_s):
    sound = (
        "-f lavfi -i aevalsrc=0.5*sin(6000*t)*between(mod(t\\\\,0.7)\\\\,0.2\\\\,0.21):s=8000:d=1.5"
    )
    ff(f"PICTURE {sound} {H264} -c:a aac steady.{extension}")
    with av.open(f"steady.{extension}") as old, av.open(f"a.{extension}", "w") as new:
        copies = [new.add_stream_from_template(stream, opaque=True) for stream in old.streams]
        for packet in (packet for packet in old.demux() if packet.size):
            if packet.stream.type == "audio" and packet.pts * packet.time_base > 0.45:
                packet.pts = packet.dts = packet.pts + round(step_s / float(packet.time_base))
            packet.stream = copies[packet.stream.index]
            new.mux(packet)
    before = clicks_s(f"a.{extension}")
    assert np.diff(before) == pytest.approx([0.7 + step_s], abs=0.002)
    again(f"a.{extension}", f"b.{extension}")
    assert clicks_s(f"b.{extension}") == pytest.approx(before, abs=0.003)


@pytest.mark.slow
def test_broadcasts_joined_end_to_end_stay_whole_and_in_step(ff, again):
    sound = "-f lavfi -i aevalsrc=0.5*sin(6000*t)*between(t\\\\,0.4\\\\,0.41):s=48000:d=0.95"
    ff(f"PICTURE {sound} {H264} -c:a aac half.ts")
    Path("a.ts").write_bytes(Path("half.ts").read_bytes() * 2)
    again("a.ts", "b.ts")
    with av.open("b.ts") as video:
        times_s = [frame.time for frame in video.decode(video=0)]
    assert len(times_s) == 10
    assert clicks_s("b.ts") == pytest.approx([0.4, times_s[5] - times_s[0] + 0.4], abs=0.003)


def test_jitter_is_left_alone_and_drift_is_kept_within_40_ms():
    frame, count = np.ones((200, 1), np.float32), 500

    def laid_out(times_s):
        return np.concatenate(
            list(in_step(((t, frame) for t in times_s), 10000, 60, mend_drift=True, gaps=[]))
        )

    steady_s = 0.02 * np.arange(count)
    shaken = laid_out(steady_s + np.random.default_rng(0).uniform(-0.015, 0.015, count))
    assert len(shaken) == 200 * count and shaken.all()
    for speed in (0.98, 1.02):
        assert len(laid_out(steady_s * speed)) == pytest.approx(200 * count * speed, abs=410)
