"""Albums, libraries and films."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import mediafile
import numpy as np
import pytest
import soundfile as sf

import remixer
from remixer import Failure, Remixed, Skipped
from remixer.io.batch import find_jobs
from tests.signals import level_db

LOUDER = ("--vocals", "+9dB")


@pytest.fixture
def programme(make_stems, make_song, bands):
    """A loud song that runs into a quiet one with no voice, whole and as `album/`."""
    stems = make_stems(3)
    stems["vocals"][66150:] = 0
    whole = sum(stems.values()) * np.linspace(1.5, 0.2, 132300, dtype=np.float32)[:, None]
    Path("album").mkdir()
    sf.write("whole.wav", whole, 44100, subtype="FLOAT")
    for name, part in zip(("2 loud", "10 quiet"), np.split(whole, [70001]), strict=True):
        sf.write(f"album/{name}.wav", part, 44100, subtype="FLOAT")
    return whole


@pytest.mark.parametrize(
    "options", [{"vocals_db": 9}, {"vocals_db": -9, "tempo": 0.9, "loudness": -9}]
)
def test_an_album_is_its_one_file_cut_apart(programme, options):
    results = list(remixer.remix_files("album", "out", album=True, **options))
    parts = [remixer.read_audio(result.path).samples for result in results]
    assert len(parts[0]) == round(70001 / options.get("tempo", 1))
    whole = remixer.remix("whole.wav", **options).samples
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=2e-3)
    for result in results:
        assert result.loudness == remixer.measure_loudness(result.path)


def test_tags_give_an_albums_order(programme, bands):
    whole = remixer.remix("whole.wav", vocals_db=9).samples
    for name, new, number in (("2 loud", "b", 9), ("10 quiet", "a", 10)):
        remixer.write_audio(f"tagged/{new}.flac", remixer.read_audio(f"album/{name}.wav"))
        tags = mediafile.MediaFile(f"tagged/{new}.flac")
        tags.track = number
        tags.save()
    results = list(remixer.remix_files("tagged", "out", album=True, vocals_db=9))
    assert [mediafile.MediaFile(result.path).track for result in results] == [9, 10]
    parts = [remixer.read_audio(result.path).samples for result in results]
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=2e-3)


def test_an_album_of_mixed_formats_has_one_gain_and_survives_a_bad_track(
    run_cli, programme, make_song
):
    make_song("album/3.flac", rate=48000), make_song("album/4.mp3", rate=22050, channels=1)
    Path("album/5.wav").write_text("no sound")
    cut = make_song("album/6.flac", seconds=4).read_bytes()
    Path("album/6.flac").write_bytes(cut[: len(cut) // 2])
    done = run_cli("album", "--album", *LOUDER, "-o", "out")
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "remix: 4 done, 2 failed")
    gains_db = []
    for result in Path("out").iterdir():
        song, made = map(
            remixer.read_audio, (f"album/{result.name.replace('.vocals+9dB', '')}", result)
        )
        assert (made.samples.shape, made.rate_hz) == (song.samples.shape, song.rate_hz)
        gains_db.append(np.diff([level_db(x.samples[:, 0], 55, x.rate_hz) for x in (song, made)]))
    assert np.ptp(gains_db) < 0.3 and np.mean(gains_db) < -2


def test_one_surround_track_does_not_cost_an_album_the_others(programme, make_song):
    make_song("album/1 bonus.wav", rate=48000, channels=6)
    failure, *done = remixer.remix_files("album", "out", album=True, vocals_db=9)
    assert (Path(failure.song).name, len(done)) == ("1 bonus.wav", 2)
    parts = [remixer.read_audio(result.path).samples for result in done]
    whole = remixer.remix("whole.wav", vocals_db=9).samples
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=2e-3)


def test_a_song_that_is_only_named_like_a_remix_is_named(make_song, caplog):
    for name in ("a", "a.key-1", "a.vocals+3dB", "Intro.key-1", "b.vocals-mute", ".Intro"):
        make_song(f"set/{name}.wav", seconds=0.01)
    assert [job.song.name for job in find_jobs("set", None)] == ["a.wav"]
    hidden, doubtful = caplog.messages
    assert ".Intro.wav: is hidden" in hidden
    assert "remixes: b.vocals-mute.wav, Intro.key-1.wav;" in doubtful


@pytest.mark.parametrize("words", [("--from", "1"), ("--stems", "album")])
def test_what_is_one_songs_is_refused_for_an_album(run_cli, programme, words):
    done = run_cli("album", "--album", *LOUDER, *words)
    assert done.returncode == 2 and done.stderr.startswith("remix: --album cannot be had with")


def test_a_folder_is_resumed_and_a_changed_song_is_done_again(make_song, bands):
    for name in "abcd":
        make_song(f"music/{name}.wav", seconds=0.5)

    def run(**options):
        time.sleep(0.02)  # A file's clock ticks slowly.
        results = remixer.remix_files("music", "out", vocals_db=3, skip_existing=True, **options)
        return "".join(each.path.name[0] for each in results if isinstance(each, Remixed))

    next(remixer.remix_files("music", "out", vocals_db=3))
    assert (run(), run()) == ("bcd", "")
    time.sleep(0.02)
    os.utime(make_song("older.wav"), (1e9, 1e9))
    shutil.copy2("older.wav", "music/b.wav")
    os.utime("music/c.wav", (4e9, 4e9))
    Path("music/d.lrc").write_text("[00:00.10]la")
    assert (run(), run()) == ("bcd", "")
    if hasattr(os, "listxattr") and os.listxattr("out/a.vocals+3dB.wav"):
        assert run(loudness=-20) == "abcd"
    Path("out/a.vocals+3dB.wav").unlink()
    assert (run(album=True), run(album=True)) == ("abcd", "")


def test_separate_resumes_too_and_a_batch_tells_how_far_it_is(run_cli, make_song, bands):
    make_song("music/a.wav", seconds=0.5), make_song("music/b.wav", seconds=0.5)
    stages = set()
    list(remixer.separate_files("music", "out", progress=lambda stage, _: stages.add(stage)))
    assert {"1 of 2: a.wav: separating", "2 of 2: b.wav: reading"} <= stages
    Path("out/b/bass.wav").unlink()
    done = run_cli("separate", "music", "-o", "out", "--skip-existing")
    assert done.stdout == f"{Path('out/b')}\n"
    assert done.stderr.splitlines()[-1] == "remix: 1 done, 1 done before, 0 failed"
    assert all(
        isinstance(each, Skipped)
        for each in remixer.separate_files("music", "out", skip_existing=True)
    )


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_every_song_of_a_disk_is_found_or_named_and_nothing_of_the_systems(make_song, caplog):
    seen = ["...And Then Some/01.wav", ".38 Special/.5 Time.wav", "Recycled/01.wav", "z/01.wav"]
    systems = ["$RECYCLE.BIN/S-1/$R1.wav", ".Trash-1000/files/a.wav", "z/@eaDir/01.wav/a.wav"]
    systems += ["#recycle/a.wav", "z/._01.wav", ".AppleDouble/a.wav", "z/.remix-0.part.wav"]
    named = [".hack/01.wav", "Demo.logicx/Media/take.wav"]
    for name in (*seen, *systems, *named):
        make_song(f"disk/{name}", seconds=0.01)
    shutil.copy(make_song("elsewhere/01.wav", seconds=0.01), "disk/z/02")
    for name in ("z/03.m4p", "z/.04.mp3.icloud", "z/cover.jpg"):
        Path("disk", name).write_bytes(b"x")
    for link, target in {
        "linked": "../elsewhere",
        "a": "z",
        "z/up": "..",
        "nas": "/no/share",
    }.items():
        Path("disk", link).symlink_to(target)
    os.mkfifo("disk/z/05.wav")
    jobs = find_jobs("disk", None)
    songs = [str(job.song.relative_to("disk")) for job in jobs if not isinstance(job, Failure)]
    assert sorted(songs) == sorted([*seen, "z/03.m4p", "linked/01.wav"])
    assert {job.song.name for job in jobs if isinstance(job, Failure)} == {
        "nas",
        "04.mp3",
        "05.wav",
    }
    noted = {message.partition(": ")[0] for message in caplog.messages}
    assert noted == {f"disk/{name}" for name in (".hack", "Demo.logicx", "z/02", "a", "z/up")}


def test_a_folder_that_cannot_be_listed_fails_alone(make_song, monkeypatch):
    make_song("disk/locked/a.wav"), make_song("disk/open/a.wav")
    listed = Path.iterdir

    def unless_locked(folder):
        if folder.name == "locked":
            raise PermissionError(13, "Permission denied")
        return listed(folder)

    monkeypatch.setattr(Path, "iterdir", unless_locked)
    failure, job = find_jobs("disk", None)
    assert (failure.cause, job.song) == ("permission denied", Path("disk/open/a.wav"))


@pytest.fixture
def film(make_song, ffmpeg, bands):
    """With an English track of noise, and the song in French."""

    def make(name, codec="aac"):
        sources = "-f", "lavfi", "-i", "color=s=32x32:d=1.5", "-f", "lavfi", "-i", "anoisesrc=d=1.5"
        maps = "-map", 0, "-map", 1, "-map", 2, "-c:v", "mpeg4", "-c:a:0", "ac3", "-c:a:1", codec
        names = "-metadata:s:a:0", "language=eng", "-metadata:s:a:1", "language=fra"
        ffmpeg(*sources, "-i", make_song(rate=48000), *maps, *names, name)
        return name

    return make


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("a.mkv", "b.mkv"),
        ("a.mp4", "b.mp4"),
        ("a.mov", "b.mov"),
        ("a.mp4", "b.mkv"),
        ("a.mkv", "b.mp4"),
    ],
)
@pytest.mark.parametrize("adds", [False, True])
def test_a_chosen_track_is_replaced_or_gains_a_twin(
    run_cli, film, ffmpeg, need_program, name, result, adds
):
    done = run_cli(film(name), *LOUDER, "--track", 2, *["--add-track"] * adds, "-o", result)
    assert (done.returncode, "sound track" in done.stderr) == (0, False), done.stderr
    command = [need_program("ffprobe"), "-v", "error", "-show_streams", "-select_streams", "a"]
    sounds = json.loads(subprocess.check_output([*command, "-of", "json", result]))["streams"]
    assert [each["tags"]["language"][:2] for each in sounds] == ["en", "fr", "fr"][: 2 + adds]
    assert [each["disposition"]["default"] for each in sounds] == [1, 0, 0][: 2 + adds]
    assert ("Remix: vocals +9dB" in sounds[-1]["tags"].values()) == adds
    for kept in ["0:v", "0:a:0", "0:a:1"][: 2 + adds]:
        before, after = (
            ffmpeg("-i", each, "-map", kept, "-c", "copy", "-f", "data", "-")
            for each in (name, result)
        )
        assert before == after
    raw = ffmpeg("-i", result, "-map", f"0:a:{1 + adds}", "-ac", 1, "-f", "f32le", "-")
    song, made = remixer.read_audio("song.wav").samples.mean(axis=1), np.frombuffer(raw, "<f4")
    assert level_db(made, 55, 48000) < level_db(song, 55, 48000)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.mkv --track 3", "a.mkv: has 2 sound tracks, so there is no track 3"),
        ("song.wav --track 2", "song.wav: has one sound track, so there is no track 2"),
        ("song.wav --add-track", "this format holds one sound track"),
        ("a.mkv --track 1 --add-track --format flv", "this format holds one sound track"),
        ("a.mkv --track 1 --add-track --format m4a", "write .mkv"),
        ("a.mkv --track 1 --add-track --format webm", "cannot hold the original sound"),
    ],
)
def test_a_track_that_cannot_be_had_gets_one_line(run_cli, film, bands, words, cause):
    film("a.mkv")
    done = run_cli(*words.split(), *LOUDER)
    assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (1, 1, True)
    assert not bands.requests


def test_a_song_without_a_picture_can_gain_a_track_too(make_song, ffmpeg, bands):
    ffmpeg("-i", make_song(), "a.m4a")
    for song, result in (("a.m4a", "b.m4a"), ("song.wav", "b.mka")):
        remixer.remix_file(song, result, vocals_db="mute", add_track=True)
        first, second = (remixer.read_audio(result, stream=n).samples for n in (0, 1))
        np.testing.assert_array_equal(first, remixer.read_audio(song).samples)
        assert second.shape == first.shape and np.abs(first - second).max() > 0.05
