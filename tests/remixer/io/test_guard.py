"""No input is replaced, by any route; and what is replaced keeps its permissions, and is named."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import anchors
from remixer import Audition, InputError, OutputError, remix_file

BOOST = ["--stems", "stems", "--vocals", "+6dB"]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "output",
    ["new/../song.wav", "hard.wav", "soft.wav", "here/song.wav", "a/b/../../stems/bass.wav"],
)
def test_no_spelling_reaches_an_input(song_with_stems, run_cli, output):
    os.link("song.wav", "hard.wav")
    Path("soft.wav").symlink_to("song.wav")
    Path("here").symlink_to(".")
    before = contents()
    result = run_cli("song.wav", *BOOST, "-o", output)
    assert result.returncode == 1 and "is an input" in result.stderr
    assert contents() == before and not Path("new").exists()


def test_the_mixture_among_the_stems_belongs_to_them(song_with_stems):
    shutil.copy("song.wav", "stems/mixture.wav")
    with pytest.raises(OutputError, match="is an input"):
        remix_file("song.wav", "stems/mixture.wav", stems="stems", vocals_db=6)


def test_an_input_that_is_linked_there_meanwhile(song_with_stems):
    def link(stage, _):
        if "writing" in stage and not Path("out.wav").exists():
            os.link("song.wav", "out.wav")

    with pytest.raises(OutputError, match="is an input"):
        remix_file("song.wav", "out.wav", stems="stems", vocals_db=6, progress=link)
    assert Path("out.wav").samefile("song.wav")


@pytest.mark.parametrize("name", ["answers.sqlite", "test.json", "listeners.csv", "ratings.csv"])
def test_a_report_replaces_no_part_of_its_study(tmp_path, run_cli, name):
    (tmp_path / "ratings.csv").write_text("listener,condition,rating\na,x,1\nb,x,2\n")
    for other in ("answers.sqlite", "test.json", "listeners.csv"):
        (tmp_path / other).write_text("kept")
    before = (tmp_path / name).read_bytes()
    assert "is an input" in run_cli("ratings", tmp_path, "--report", tmp_path / name).stderr
    with pytest.raises(OutputError, match="is an input"):
        result = anchors.analyse_ratings(tmp_path / "ratings.csv")
        anchors.write_ratings_report(result, tmp_path / "new" / ".." / name)
    assert (tmp_path / name).read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize(("name", "mode"), [("out.wav", 0o600), ("out.m4a", 0o664)])
def test_a_replaced_result_keeps_its_permissions(song_with_stems, run_cli, name, mode):
    assert not run_cli("song.wav", *BOOST, "-o", name).stderr
    Path(name).chmod(mode)
    again = run_cli("song.wav", *BOOST, "-o", name)
    assert again.stderr == f"remix: {name}: replaced an earlier file of that name\n"
    assert stat.S_IMODE(Path(name).stat().st_mode) == mode


def test_many_replaced_files_share_a_note(make_song, bands, run_cli):
    notes = [run_cli("separate", make_song(), "-o", "out").stderr for _ in range(2)]
    assert not notes[0] and notes[1].count("\n") == 1 and "replaced 4 earlier files" in notes[1]


@pytest.mark.parametrize("stage", ["reading", "separating", "writing"])
def test_a_song_that_is_replaced_meanwhile(make_song, bands, stage):
    song, other = make_song("song.flac"), make_song("other.flac", seconds=1)

    def swap(now, _):
        if stage in now and other.exists():
            other.replace(song)

    with pytest.raises(InputError, match="was changed or removed while it was in use"):
        remix_file(song, "out.flac", vocals_db=6, progress=swap)
    assert not Path("out.flac").exists()


def test_a_song_that_is_replaced_under_an_audition(make_song, bands):
    with Audition(make_song()) as audition:
        make_song(seconds=1)
        with pytest.raises(InputError, match="was changed"):
            audition.save("out.wav", vocals_db=3)
