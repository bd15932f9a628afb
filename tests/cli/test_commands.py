"""`remix` and `remix separate` as a user meets them: names, batches, messages and exit status."""

import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from cli.arguments import with_wildcards_expanded
from cli.commands import COMMANDS

pytestmark = pytest.mark.usefixtures("bands")


def files():
    return sorted(str(path) for path in Path().rglob("*") if path.is_file())


def assert_refused(result, status, *words):
    assert (result.returncode, result.stdout) == (status, "")
    (line,) = result.stderr.splitlines()
    assert all(word in line for word in words), line


@pytest.mark.parametrize(
    ("song", "options", "written"),
    [
        ("song.wav", "--vocals +6dB", "song.vocals+6dB.wav"),
        ("a.b 歌.flac", "--vocals 6", "a.b 歌.vocals+6dB.flac"),
        ('it\'s [red] "x".WAV', "--vocals -6dB", 'it\'s [red] "x".vocals-6dB.WAV'),
        ("a/s.wav", "--bass 4,5 --vocals -inf", "a/s.vocals-mute.bass+4.5dB.wav"),
        ("s.wav", "--vocals 3 -o new/x.flac", "new/x.flac"),
        ("s.wav", "--vocals 3 -o new", "new/s.vocals+3dB.wav"),
        ("s.wav", "--vocals 3 -o v1.mix/ --format ogg", "v1.mix/s.vocals+3dB.ogg"),
        ("s.wav", "--stem Bass=2 --stem drums=-1dB", "s.drums-1dB.Bass+2dB.wav"),
        ("s.wav", "--vocals 3 --from 0:00.5 --to 1.5", "s.vocals+3dB.0.5s-1.5s.wav"),
        ("s.wav", "--loudness -14", "s.loudness-14LUFS.wav"),
    ],
)
def test_names_and_the_closing_line(make_song, run_cli, song, options, written):
    result = run_cli(make_song(song), *options.split())
    assert (result.returncode, result.stderr) == (0, "")
    assert re.fullmatch(rf"{re.escape(written)}: -\d+\.\d LUFS, .* limiter idle\n", result.stdout)
    assert files() == sorted([song, written])


def test_warnings_are_in_the_closing_line(make_song, run_cli):
    (line,) = run_cli(make_song(), "--vocals", "+45").stdout.splitlines()
    assert "; warning: vocals +45 dB is more than this song will bear" in line


def test_compensation_can_be_turned_off(make_song, run_cli):
    run_cli("separate", make_song(subtype="FLOAT"), "-o", "out")
    plain = sf.read("song.wav")[0] + 9 * sf.read("out/song/drums.wav")[0]
    for flags, is_plain in ((["--no-compensate"], True), ([], False)):
        run_cli("song.wav", "--drums", "20", "--loudness", "off", "-o", "a.wav", *flags)
        assert np.allclose(sf.read("a.wav")[0], plain, atol=1e-5) == is_plain


@pytest.mark.parametrize("command", [["--vocals", "3"], ["separate", "-o", "out"]])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"<html>" * 99, "not audio"),
        (0, "no audio samples"),
    ],
)
@pytest.mark.parametrize("name", ["bad.wav", "bad.mp3"])
def test_an_unusable_file_gets_one_line(make_song, run_cli, command, content, cause, name):
    if content == 0:
        sf.write(name, np.zeros((0, 2)), 44100, format="WAV")
    elif content is not None:
        Path(name).write_bytes(content)
    before = list(Path().iterdir())
    assert_refused(run_cli(*command, name), 1, name, cause)
    assert list(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("song.wav --vocals loud", "'loud' is not a gain"),
        ("song.wav --vocals +600", "limit"),
        ("song.wav --vocals", "--vocals"),
        ("song.wav --vocal 3", "--vocals"),
        ("song.wav", "give a gain"),
        ("--vocals 3", "name a song"),
        ("seperate song.wav", "did you mean separate"),
        ("seperate song.wav --two-stems", "did you mean separate"),
        ("serve test", "did you mean listen serve"),
        ("-o stems separate song.wav", "comes first: remix separate"),
        ("--json score song.wav", "comes first: remix score"),
        ("'' --vocals 3", "empty"),
        ("song.wav -6dB", "--vocals -6dB"),
        ("song.wav --loudness OFF", "such as --vocals"),
        ("song.wav --vocals 3 --loudness 14", "not a loudness"),
        ("song.wav --vocals 3 -o a.xyz", "a.xyz"),
        ("song.wav --vocals 3 --format xyz", "xyz"),
        ("song.wav b.wav --vocals 3 -o a.wav", "folder"),
        ("song.wav --vocals 3 --separator nope", "no separator 'nope'"),
        ("song.wav --stem drums", "NAME=GAIN"),
        ("song.wav --stem drums=loud", "not a gain"),
        ("song.wav --stem guitar=3", "no guitar stem, only vocals, drums"),
        ("song.wav --stem drums=1 --stem drums=2", "two gains"),
        ("song.wav --drums 1 --stem drums=2", "two gains"),
        ("song.wav --vocals 3 --vocals-at 3", "either --vocals or --vocals-at"),
        ("song.wav --vocals-at -14LUFS", "like +3LU"),
        ("song.wav --from 1", "give a gain"),
        ("song.wav --vocals 3 --from 1:10 --to 1", "must start before it ends"),
        ("song.wav --vocals 3 --to 0", "must start before it ends"),
        ("song.wav --vocals 3 --from -1", "not a time"),
        ("song.wav --vocals 3 --to 1:75", "not a time"),
        ("separate song.wav -o out --only guitar", "no guitar stem"),
        ("separate song.wav -o out --format xyz", "xyz"),
        ("separate song.wav -o out --format stem.mp4 --two-stems", "four stems"),
        ("separate song.wav -o -", "standard output"),
    ],
)
def test_wrong_usage_gets_one_line(make_song, run_cli, arguments, cause):
    make_song()
    assert_refused(run_cli(*shlex.split(arguments)), 2, cause)
    assert files() == ["song.wav"]


@pytest.mark.parametrize(
    ("song", "arguments", "written"),
    [
        ("song.wav", "song.wav --vocals -3 dB --loudness -14 LUFS", "song.vocals-3dB.wav"),
        ("song.wav", "--vocals -6dB -o score song.wav", "score/song.vocals-6dB.wav"),
        ("score/song.wav", "score --vocals=3", "score/song.vocals+3dB.wav"),
    ],
)
def test_a_command_line_is_read_as_it_was_meant(
    make_song, bands, run_cli, song, arguments, written
):
    make_song(song)
    assert run_cli(*arguments.split()).returncode == 0
    assert Path(written).is_file()


def test_wildcards_are_expanded_for_shells_that_do_not(make_song):
    names = [str(make_song(name)) for name in ("[live] 1.wav", "[live] 2.wav", "l 3.wav")]
    assert with_wildcards_expanded(["[live]*.wav", "drums=*"]) == [*names[:2], "drums=*"]


def test_a_file_that_is_no_audio_is_not_replaced(make_song, run_cli):
    Path("NOTES").write_text("mine")
    assert_refused(run_cli(make_song(), "--loudness", "-20", "-o", "NOTES"), 1, "NOTES")
    assert Path("NOTES").read_text() == "mine"


@pytest.mark.parametrize("arguments", ["help listen serve", "--help listen serve"])
def test_help_may_come_before_the_command(run_cli, arguments):
    assert run_cli(*arguments.split()).stdout.startswith("Usage: remix listen serve")


@pytest.mark.parametrize("option", ["--separator", "--weights"])
def test_missing_weights_are_named(make_song, run_cli, option):
    assert_refused(run_cli(make_song(), "--vocals", "3", option, "my.onnx"), 1, "my.onnx")


@pytest.mark.parametrize("output", ["song.wav", "link.wav", "hard.wav", "stems/bass.wav"])
def test_an_input_is_never_overwritten(song_with_stems, run_cli, output):
    Path("link.wav").symlink_to("song.wav")
    os.link("song.wav", "hard.wav")
    before = Path(output).read_bytes()
    result = run_cli("song.wav", "--stems", "stems", "--vocals", "3", "-o", output)
    assert_refused(result, 1, output, "never overwritten")
    assert Path(output).read_bytes() == before


def test_separate_never_overwrites_its_input(make_song, run_cli):
    assert_refused(run_cli("separate", make_song("vocals/vocals.wav"), "-o", "."), 1, "overwritten")
    assert files() == ["vocals/vocals.wav"]


def test_an_earlier_output_is_replaced_by_the_same_bytes(make_song, run_cli):
    Path("out.wav").write_bytes(b"old")
    run_cli(make_song(), "--vocals", "3", "-o", "out.wav")
    run_cli("song.wav", "--vocals", "3", "-o", "again.wav")
    assert Path("out.wav").read_bytes() == Path("again.wav").read_bytes()


def test_a_folder_is_done_with_one_model_despite_a_bad_file(make_song, run_cli, bands):
    for name in ("album/1.wav", "album/cd 2/1.flac", "album/.hidden.wav"):
        make_song(name)
    Path("album/0.mp3").write_text("not audio")
    Path("album/cover.jpg").touch()
    for runs in (1, 2):  # The second must not take the first's results for songs.
        result = run_cli("album", "--vocals", "3", "-o", "album/out")
        assert (result.returncode, bands.loads) == (1, runs)
        hidden, error, *notes, counts = result.stderr.splitlines()
        assert "album/.hidden.wav: is hidden" in hidden
        assert counts == "remix: 2 done, 1 failed"
        assert error == "remix: album/0.mp3: is not audio in a known format"
        assert ["replaced an earlier" in note for note in notes] == [True] * 2 * (runs - 1)
        written = [line.split(":")[0] for line in result.stdout.splitlines()]
        assert written == ["album/out/1.vocals+3dB.wav", "album/out/cd 2/1.vocals+3dB.flac"]


def test_songs_of_one_name_get_distinct_results(make_song, run_cli):
    songs = [make_song("a/01.wav", seconds=0.5), make_song("b/01.wav", seconds=0.6)]
    result = run_cli(*songs, "--vocals", "3", "-o", "out")
    assert "a/01.wav and b/01.wav" in result.stderr
    assert [sf.info(f"out/01 ({n}).vocals+3dB.wav").duration for n in "ab"] == [0.5, 0.6]
    result = run_cli("separate", songs[0], make_song("a/01.flac"), "-o", "out")
    assert result.stdout == "out/01 (wav)\nout/01 (flac)\n"


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--format", "flac"], ["-o", "out"]])
def test_songs_of_one_name_stay_apart_whatever_format_each_ends_in(
    make_song, run_cli, ffmpeg, options
):
    ffmpeg("-i", make_song("in/a.flac", seconds=0.5), "in/a.mp2")
    make_song("in/a.mp3", seconds=0.7)
    make_song("in/b.flac", seconds=0.5).rename("in/a.wav")
    before = files()
    result = run_cli("in", "--vocals", "3", *options)
    assert (result.returncode, len(files())) == (0, len(before) + 4)


def test_two_names_for_one_result_do_not_lose_the_first(make_song, run_cli):
    Path("b.vocals+3dB.wav").symlink_to("a.vocals+3dB.wav")
    result = run_cli(make_song("a.wav", seconds=0.5), make_song("b.wav"), "--vocals", "3")
    assert result.returncode == 1 and "holds the remix of a.wav" in result.stderr
    assert sf.info("a.vocals+3dB.wav").duration == 0.5


@pytest.mark.parametrize("command", [["--vocals", "3"], ["separate", "-o", "out"]])
def test_a_batch_goes_on_after_an_unforeseen_fault(make_song, run_cli, bands, command):
    ways = iter([lambda *_: 1 / 0, bands.separate])
    bands.separate = lambda *arguments: next(ways)(*arguments)
    result = run_cli(*command, make_song("a.wav"), make_song("b.wav"))
    (error, counts), (done,) = result.stderr.splitlines(), result.stdout.splitlines()
    assert counts == "remix: 1 done, 1 failed"
    assert result.returncode == 1 and "a.wav: unexpected ZeroDivisionError" in error
    assert "b" in Path(done.split(":")[0]).name.split(".")


@pytest.mark.parametrize("option", ["--from", "--to"])
def test_a_time_past_the_end_gets_one_line(make_song, run_cli, bands, option):
    result = run_cli(make_song(), "--vocals", "3", option, "1:10")
    assert_refused(result, 1, "song.wav: 1:10 is past its end, which is at 0:01.5")
    assert (files(), bands.requests) == (["song.wav"], [])


@pytest.mark.parametrize(
    ("flags", "stems"), [([], "bass drums other vocals"), (["--two-stems"], "accompaniment vocals")]
)
def test_separate_writes_float_stems_that_remix_can_use(make_song, run_cli, flags, stems):
    songs = [make_song("a.b.flac", channels=1), make_song("c.wav")]
    assert run_cli("separate", *songs, "-o", "out", *flags).stdout == "out/a.b\nout/c\n"
    written = sorted(Path("out/a.b").iterdir())
    assert [path.name for path in written] == [f"{stem}.wav" for stem in stems.split()]
    assert {(sf.info(p).subtype, sf.info(p).channels) for p in written} == {("FLOAT", 1)}
    assert run_cli(*songs, "--stems", "out", "--vocals", "3").returncode == 0


def test_stems_alone_stand_for_the_song(song_with_stems, run_cli):
    result = run_cli("--stems", "stems", "--vocals", "mute", "--loudness", "off")
    assert result.stdout.startswith("stems.vocals-mute.wav: ")
    expected = song_with_stems.mix - song_with_stems.stems["vocals"]
    np.testing.assert_allclose(sf.read("stems.vocals-mute.wav")[0], expected, atol=1e-6)


def test_a_line_break_in_a_name_does_not_break_the_line(make_song, run_cli):
    assert_refused(run_cli("a\nb.wav", "--vocals", "3"), 1, r"a\nb.wav")


@pytest.mark.parametrize("output", ["song.wav/a.wav", "x" * 300 + ".wav"])
def test_an_impossible_output_is_refused_before_the_work(make_song, run_cli, bands, output):
    assert_refused(
        run_cli(make_song(), "--vocals", "3", "-o", output), 1, output, "cannot be written"
    )
    assert (files(), bands.requests) == (["song.wav"], [])


def test_a_read_only_folder_is_named(make_song, run_cli, monkeypatch):
    def refuse(*_, **__):  # Permissions would not stop a test that runs as root.
        raise PermissionError(13, "Permission denied")

    make_song()
    monkeypatch.setattr(Path, "touch", refuse)
    assert_refused(run_cli("song.wav", "--vocals", "3"), 1, "+3dB.wav", "permission denied")


def test_version_and_help(run_cli):
    assert re.fullmatch(r"remix \d+\.\d+\.\d+\n", run_cli("--version").stdout)
    overview = run_cli("--help").stdout
    assert "remix song.wav --vocals +6dB" in overview
    for name in COMMANDS:
        assert f"  {name} " in overview
        usage = run_cli(name, "--help").stdout
        assert usage.startswith(f"Usage: remix {name} ")
        assert not re.search(r"<(list|path|str|int)\b", overview + usage)
