"""Remixing a file as cheaply as can be, and looking into it with other programs' eyes."""

import json
import shlex
import subprocess

import pytest

from remixer import remix_file


@pytest.fixture
def again(make_song, caplog):
    """`again("a.wav", "b.flac")` writes a song at another loudness, and gives the notes."""

    def remix(song, output, **options):
        caplog.clear()
        remix_file(song, output, loudness=-30, **options)
        return [record.getMessage() for record in caplog.records]

    return remix


@pytest.fixture
def ff(make_song, ffmpeg):
    """Runs a line of ffmpeg's arguments, in which SONG and PICTURE are inputs of one second."""
    song = make_song(seconds=1, rate=48000)

    def run(line):
        line = line.replace("PICTURE", "-f lavfi -i testsrc=d=1:s=176x144:r=5")
        return ffmpeg(*shlex.split(line.replace("SONG", f"-i {song}")))

    return run


@pytest.fixture(scope="session")
def probe(need_program):
    """What ffprobe sees in a file. `tags` has those of the file and its first stream."""
    shown = ["-v", "quiet", "-show_streams", "-show_format", "-show_chapters", "-of", "json"]

    def look(path):
        seen = json.loads(subprocess.check_output([need_program("ffprobe"), *shown, path]))
        tags = seen["streams"][0].get("tags", {}) | seen["format"].get("tags", {})
        return seen | {"tags": {name.lower(): text for name, text in tags.items()}}

    return look
