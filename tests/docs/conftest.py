"""Small stand-ins for the files that the manual speaks of."""

import shutil
from pathlib import Path

import pytest

import remixer
from remixer import Audio

ROOT = Path(__file__).parents[2]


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
    parts = {"vocals": stems["vocals"].samples}
    parts["accompaniment"] = song.samples - parts["vocals"]
    length = 3 * song.rate_hz
    for index, title in enumerate(("first", "second", "third")):
        (place := folder / "corpus" / title).mkdir(parents=True)
        for name, part in parts.items():
            excerpt = Audio(part[index * length :][:length], song.rate_hz)
            remixer.write_audio(place / f"{name}.wav", excerpt)
    return folder
