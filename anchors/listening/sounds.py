"""A test's sounds, as bytes for the browser that give nothing away."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from anchors.listening.study import FILE_NAME, Study, sound_path
from remixer.core.audio import Audio
from remixer.core.errors import InputError
from remixer.io.reader import open_audio, read_audio

# −140 dBFS: inaudible, but enough that a hidden reference never has the open one's bytes.
_DISGUISE = 1e-7
_CACHED_SOUNDS = 2 * 31  # Two of the largest pages.


def check_formats(folder: Path, study: Study) -> dict[str, tuple[int, int]]:
    """The rate and channel count of each of a test's files.

    Raises:
        InputError: A file is not audio, or those of one page differ in rate or channels.
    """
    formats: dict[str, tuple[int, int]] = {}
    for group in study.file_groups():
        for name in group:
            if name not in formats:
                source = open_audio(sound_path(folder, name))
                formats[name] = source.rate_hz, source.channels
            if formats[name] != formats[group[0]]:
                first, other = (
                    "{} has {} Hz and {} channel(s)".format(one, *formats[one])
                    for one in (group[0], name)
                )
                raise InputError(folder / FILE_NAME, f"{first}, but on the same page {other}")
    return formats


class Sounds:
    """Reads the files that a test names, and no others."""

    def __init__(self, folder: Path, study: Study) -> None:
        self._folder = folder
        self.formats = check_formats(folder, study)
        self.read = lru_cache(_CACHED_SOUNDS)(self._read)

    def _read(self, name: str) -> Audio:
        return read_audio(sound_path(self._folder, name))

    def payload(self, files: list[str], slot: int) -> bytes:
        """One of a page's files as little-endian float32, channel after channel.

        Every sound of a page has the same size, and there is no header to carry a name or a date.
        """
        length = max(len(self.read(name).samples) for name in files)
        samples = self.read(files[slot]).samples
        noise = np.random.default_rng().random((samples.shape[1], length), np.float32)
        planar = (2 * noise - 1) * _DISGUISE
        planar[:, : len(samples)] += samples.T
        return planar.astype("<f4").tobytes()
