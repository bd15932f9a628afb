"""Writing uncompressed formats, FLAC and Ogg Vorbis with libsndfile."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from remixer.core.speakers import to_mask
from remixer.io.formats.containers import PLAIN_CONTAINERS
from remixer.io.formats.headers import finish_wav
from remixer.io.formats.sndfile_reader import open_sound_file
from remixer.io.formats.targets import BITS, Target
from remixer.io.formats.vorbis import compression_level, vorbis_order

_LARGEST_CHUNK_BYTES = (1 << 32) - (1 << 26)  # Less room for tags and a cover.


def sndfile_writes(target: Target) -> bool:
    """Whether this is a format for libsndfile, which cannot name a FLAC file's loudspeakers."""
    if target.container == "flac":
        return len(target.layout) <= 2 and target.codec != "PCM_32"
    return target.container in PLAIN_CONTAINERS or target.codec == "vorbis"


class SndfileEncoder:
    """Takes float32 blocks, or integer ones that fill their type's range."""

    def __init__(self, path: Path, target: Target, length_hint: int | None) -> None:
        self._path, self._target = path, target
        channels = len(target.layout)
        sample_bytes = BITS.get(target.codec, 64 if target.codec == "DOUBLE" else 32) // 8
        self._room = _LARGEST_CHUNK_BYTES // (channels * sample_bytes)
        self._length = 0
        self._format = target.container.upper()
        if self._format == "WAV" and (length_hint or 0) > self._room:
            self._format = "RF64"
        elif self._format == "WAV" and channels > 2:
            self._format = "WAVEX"
        options: dict[str, object] = {"format": self._format, "subtype": target.codec.upper()}
        if target.codec == "vorbis":
            level = compression_level(target.bit_rate_bps, target.rate_hz, channels)
            options["compression_level"] = level
        with self._system_errors():
            self._file = open_sound_file(
                path, "w", samplerate=target.rate_hz, channels=channels, **options
            )

    def write(self, block: NDArray[Any]) -> None:
        self._length += len(block)
        if self._length > self._room and self._format in ("WAV", "WAVEX", "AIFF"):
            raise OSError(errno.EFBIG, "this format ends at 4 GB: write .w64, .caf or .flac")
        if self._target.codec == "vorbis":
            block = block[:, vorbis_order(block.shape[1])]
        with self._system_errors():
            self._file.write(block)

    def finish(self) -> None:
        with self._system_errors():
            self._file.close()
        self._probe_disk()
        if self._target.container == "wav":
            finish_wav(self._path, to_mask(self._target.layout))

    def abandon(self) -> None:
        with suppress(soundfile.LibsndfileError):
            self._file.close()

    @contextmanager
    def _system_errors(self) -> Iterator[None]:
        try:
            yield
        except (soundfile.LibsndfileError, AssertionError) as error:  # A short write asserts.
            self._probe_disk()
            raise OSError(errno.EIO, getattr(error, "error_string", "write failed")) from error

    def _probe_disk(self) -> None:
        """libsndfile hides why a write failed, and for Ogg that it did. One more byte tells."""
        with self._path.open("ab", buffering=0) as file:
            size = file.tell()
            file.write(b"\0")
            file.truncate(size)
