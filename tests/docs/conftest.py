"""Small stand-ins for the files that the manual speaks of."""

import shutil

import pytest

import remixer
from tests.docs.manual import ROOT, write_song


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """The files that the examples speak of, all made from the example song."""
    folder = tmp_path_factory.mktemp("samples")
    (folder / "examples").mkdir()
    song = remixer.read_audio(shutil.copy(ROOT / "examples" / "song.flac", folder / "examples"))
    remixer.write_audio(folder / "song.wav", song, subtype="PCM_16")
    stems = remixer.separate(song)
    (folder / "stems").mkdir()
    for name, stem in stems.items():
        remixer.write_audio(folder / "stems" / f"{name}.wav", stem)
    backing = remixer.Audio(song.samples - stems["vocals"].samples, song.rate_hz)
    halves = {"vocals": stems["vocals"], "accompaniment": backing}
    for index, title in enumerate(("first", "second", "third")):
        write_song(folder / "corpus" / title, halves, 3 * index)
    return folder
