"""`--key` and `--tempo`, and all that has to follow them."""

import json
import subprocess
from pathlib import Path

import mediafile
import numpy as np
import pytest
import soundfile as sf
from mutagen import id3

import remixer
from remixer import Recipe
from tests.signals import level_db, lufs

CHAPTERS = ";FFMETADATA1\ntitle=Song\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={end}\ntitle={title}\n"
    for start, end, title in ((0, 400, "Verse"), (400, 1500, "Chorus"))
)


@pytest.fixture
def chapters_of(need_program):
    def read(path):
        command = [need_program("ffprobe"), "-v", "error", "-show_chapters", "-of", "json", path]
        found = json.loads(subprocess.check_output(command))["chapters"]
        return [(round(float(each["start_time"]), 2), each["tags"]["title"]) for each in found]

    return read


def test_they_go_with_a_remix_whose_times_are_the_songs(run_cli, song_with_stems):
    words = "--stems", "stems", "--vocals", "mute", "--from", 1, "--key", "-2", "--tempo", "50%"
    assert run_cli("song.wav", *words, "--save-recipe", "r.toml").returncode == 0
    made = remixer.read_audio("song.vocals-mute.1s-end.key-2.tempo0.5x.wav")
    assert len(made.samples) == 2 * len(song_with_stems.mix)
    assert lufs(made) == pytest.approx(lufs(remixer.read_audio("song.wav")), abs=0.2)
    early, late = made.samples[10000:80000, 0], made.samples[98000:128000, 0]
    assert level_db(late, 3100 * 2 ** (-2 / 12)) > level_db(late, 3100) + 40
    voice = [np.sum(np.abs(np.fft.rfft(x, 44100))[700:900] ** 2) for x in (early, late)]
    assert voice[0] > 1000 * voice[1]
    again = remixer.remix("song.wav", recipe="r.toml", stems="stems")
    np.testing.assert_array_equal(again.samples, made.samples)


def test_alone_they_need_no_separator_and_their_results_are_known_again(run_cli, make_song, bands):
    make_song("set/a.wav")
    for _ in range(2):
        assert run_cli("set", "--key", "+1", "--tempo", "1,25").returncode == 0
    assert sorted(path.name for path in Path("set").iterdir()) == [
        "a.key+1.tempo1.25x.wav",
        "a.wav",
    ]
    assert not bands.loads


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--key 13", "--key must be a number from -12 to 12"),
        ("--tempo 80", "--tempo must be a number from 0.5 to 2"),
        ("--tempo 40%", "--tempo must be a number from 0.5 to 2"),
        ("--key 2 --from 1", "key and tempo hold for the whole song"),
        ("--tempo 0.8 --add-track -o a.mka", "must keep time with the original"),
    ],
)
def test_what_cannot_be_is_refused(run_cli, make_song, words, cause):
    done = run_cli(make_song(), *words.split())
    assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (2, 1, True)


def test_live_sound_keeps_its_tempo():
    with pytest.raises(remixer.UsageError, match="another key or tempo"):
        remixer.Live(Recipe.from_dict({"song": {"tempo": 0.9}}), rate_hz=8000)


def test_a_video_may_change_its_key_but_not_its_tempo(run_cli, make_song, ffmpeg):
    ffmpeg("-f", "lavfi", "-i", "color=s=32x32:d=1.5", "-i", make_song(), "-c:v", "mpeg4", "a.mp4")
    done = run_cli("a.mp4", "--tempo", 0.8)
    assert (done.returncode, done.stderr.count("\n"), "is a video" in done.stderr) == (1, 1, True)
    assert run_cli("a.mp4", "--key", 2, "-o", "b.mp4").stderr == ""
    assert ffmpeg("-i", "b.mp4", "-map", "0:v", "-f", "md5", "-")
    assert "the picture" in run_cli("a.mp4", "--tempo", 0.8, "--format", "m4a").stderr


@pytest.mark.parametrize("extension", ["mp3", "m4a", "opus", "mka"])
def test_chapters_follow(make_song, ffmpeg, chapters_of, caplog, extension):
    Path("chapters.txt").write_text(CHAPTERS)
    ffmpeg("-i", make_song(), "-i", "chapters.txt", "-map_metadata", 1, song := f"a.{extension}")
    for result in (f"b.{extension}", "c.wav", "d.flac", "e.aiff"):
        remixer.remix_file(song, result, tempo=0.8)
        remixer.remix_file(result, again := f"again-{result}", tempo=0.5)
        remixer.remix_file(again, "last.mka", vocals_db=0)
        assert chapters_of("last.mka") == [(0, "Verse"), (1, "Chorus")]
    assert chapters_of(f"b.{extension}") == [(0, "Verse"), (0.5, "Chorus")]
    assert "could not take" not in caplog.text


@pytest.mark.parametrize("extension", ["mp3", "m4a", "flac", "ogg", "aiff", "wav"])
def test_tags_follow(make_song, caplog, extension):
    remixer.remix_file(make_song(), song := f"a.{extension}", vocals_db=0)
    tags = mediafile.MediaFile(song)
    tags.update({"title": "Song", "bpm": 120, "initial_key": "Am", "lyrics": "[00:01.00]la"})
    tags.save()
    remixer.remix_file(song, result := f"b.{extension}", tempo="80%", key_semitones=-2)
    tags = mediafile.MediaFile(result)
    assert (tags.title, tags.bpm, tags.initial_key, tags.lyrics) == (
        "Song",
        96,
        "Gm",
        "[00:01.25]la",
    )
    assert "could not take" not in caplog.text


@pytest.mark.parametrize("version", [3, 4])
def test_timed_lyrics_follow_and_what_cannot_is_named(make_song, caplog, version):
    remixer.remix_file(make_song(), "a.mp3", vocals_db=0)
    tag = id3.ID3()
    tag.add(id3.SYLT(1, "eng", 2, 1, "", [("là", 400), ("la", 1000)]))
    tag.add(id3.GEOB(0, "application/octet-stream", "", "Serato BeatGrid", b"\1\0"))
    tag.add(id3.TKEY(0, "Am")), tag.add(id3.POPM("me", 200))
    tag.save("a.mp3", v2_version=version)
    remixer.remix_file("a.mp3", "b.mp3", tempo=0.5, key_semitones=0.5)
    made = id3.ID3("b.mp3")
    assert made.getall("SYLT")[0].text == [("là", 800), ("la", 2000)]
    assert sorted(name[:4] for name in made) == ["POPM", "SYLT"]
    assert "Serato BeatGrid" in caplog.text and "the tag initialkey" in caplog.text


def test_a_loop_follows(make_song):
    with sf.SoundFile(song := make_song("a.flac")):
        tags = mediafile.mutagen.File(song)
    tags.update(LOOPSTART="1000", LOOPLENGTH="4000")
    tags.save()
    remixer.remix_file(song, "b.flac", tempo=2)
    made = mediafile.mutagen.File("b.flac")
    assert (made["loopstart"], made["looplength"]) == (["500"], ["2000"])
