"""Makes the files that the manual's examples use: `song.wav`, `stems` and `corpus`.

python examples/make_samples.py FOLDER
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import remixer
from remixer import Audio


def write_song(
    folder: Path, stems: Mapping[str, Audio], start_s: int = 0, length_s: int = 3
) -> None:
    folder.mkdir(parents=True)
    for name, stem in stems.items():
        excerpt = stem.samples[start_s * stem.rate_hz :][: length_s * stem.rate_hz]
        remixer.write_audio(folder / f"{name}.wav", Audio(excerpt, stem.rate_hz))


def make_samples(folder: Path) -> None:
    song = remixer.read_audio(Path(__file__).with_name("song.flac"))
    stems = remixer.separate(song)
    write_song(folder / "stems", stems, length_s=round(song.duration_s) + 1)
    remixer.write_audio(folder / "song.wav", song, subtype="PCM_16")
    backing = Audio(song.samples - stems["vocals"].samples, song.rate_hz)
    halves = {"vocals": stems["vocals"], "accompaniment": backing}
    for index, title in enumerate(("first", "second", "third")):
        write_song(folder / "corpus" / title, halves, 3 * index)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists already: name a new folder")
    make_samples(folder)
    print(f"{folder}: song.wav, stems and corpus")
