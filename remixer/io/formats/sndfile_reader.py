"""Reading uncompressed formats and Ogg Vorbis with libsndfile."""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES
from remixer.core.errors import InputError
from remixer.core.speakers import from_mask, layout_or_usual
from remixer.io.formats.headers import Header, Health, content_start
from remixer.io.formats.vorbis import vorbis_order
from remixer.io.source import Origin, Source

logger = logging.getLogger(__name__)

_EXTENSIONS = {
    "WAV": ".wav",
    "WAVEX": ".wav",
    "RF64": ".wav",
    "W64": ".w64",
    "AIFF": ".aiff",
    "CAF": ".caf",
    "AU": ".au",
    "OGG": ".ogg",
}
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"caff", b".snd", b"OggS")
_SAMPLE_BYTES = {
    **dict.fromkeys(("PCM_U8", "PCM_S8", "ULAW", "ALAW"), 1),
    "PCM_16": 2,
    "PCM_24": 3,
    "PCM_32": 4,
    "FLOAT": 4,
    "DOUBLE": 8,
}


def open_sound_file(path: Path, mode: str = "r", **options: object) -> soundfile.SoundFile:
    """Open a file whatever its name; soundfile itself refuses one that is not valid UTF-8."""
    return soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path, mode, **options)


def open_with_sndfile(path: Path, name: str, header: Header) -> Source | None:
    """The file as a source, or None if it is one for FFmpeg."""
    with path.open("rb") as raw:
        raw.seek(start := content_start(raw))
        if raw.read(4) not in _SIGNATURES or header.health in (Health.CHAINED, Health.BITSTREAM):
            return None
    try:
        with _opened(path, start) as file:
            container, subtype = file.format, file.subtype
            rate_hz, channels, length = file.samplerate, file.channels, file.frames
    except (soundfile.LibsndfileError, TypeError):  # TypeError: it is called *.raw.
        return None
    is_vorbis = subtype == "VORBIS"
    if container not in _EXTENSIONS or not (is_vorbis or subtype in _SAMPLE_BYTES):
        return None

    # libsndfile counts, but rightly does not give, the samples that Vorbis places before time 0.
    length = min(length, header.ogg_end_sample or length)
    to_the_end = header.health is not Health.SOUND and not is_vorbis
    if to_the_end:
        length = (path.stat().st_size - header.data_offset) // (_SAMPLE_BYTES[subtype] * channels)
    elif header.data_bytes:  # libsndfile takes the chunks after a Wave64 file's audio for more.
        length = min(length, header.data_bytes // (_SAMPLE_BYTES[subtype] * channels))

    def blocks() -> Iterator[Samples]:
        done = 0
        if header.health is Health.UNDERSTATED:
            logger.warning("%s: its header states too short a length; read to the end", name)
        try:
            with _opened(path, start) as file:
                offset = header.data_offset
                for block in _read_to_the_end(path, offset, file) if to_the_end else _read(file):
                    if not len(block := block[: length - done]):
                        break
                    done += len(block)
                    yield block
        except soundfile.LibsndfileError as error:
            raise InputError(name, f"is damaged at {done / rate_hz:.1f} s") from error
        if done < length < 1 << 62:  # An unknown length is given as the largest integer.
            cause = f"is damaged: {done / rate_hz:.1f} s of {length / rate_hz:.1f} s can be read"
            raise InputError(name, cause)

    origin = Origin(
        path,
        _EXTENSIONS[container],
        "vorbis" if is_vorbis else subtype,
        rate_hz,
        length / rate_hz if length < 1 << 62 else 0.0,
        sound_header=header.health is Health.SOUND,
    )
    layout = layout_or_usual(from_mask(header.channel_mask), channels)
    return Source(name, rate_hz, layout, blocks, length if length < 1 << 62 else None, origin)


@contextmanager
def _opened(path: Path, start: int) -> Iterator[soundfile.SoundFile]:
    """A file whose own format starts at an offset."""
    if not start:
        with open_sound_file(path) as file:
            yield file
        return
    with path.open("rb") as raw, soundfile.SoundFile(_Remainder(raw, start)) as file:
        yield file


class _Remainder:
    """What follows an offset, as a file of its own."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file, self._start, self.read = file, start, file.read
        file.seek(start)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with suppress(OSError, ValueError):  # A damaged header can ask for any place.
            self._file.seek(offset + self._start * (whence == os.SEEK_SET), whence)
        return self.tell()

    def tell(self) -> int:
        return self._file.tell() - self._start


def _read(file: soundfile.SoundFile) -> Iterator[Samples]:
    # numpy converts 16-bit samples several times faster than libsndfile.
    dtype = "int16" if file.subtype == "PCM_16" else "float32"
    while len(block := file.read(BLOCK_SAMPLES, dtype, always_2d=True)):
        if dtype == "int16":
            block = np.multiply(block, 1 / 32768, dtype=np.float32)
        if file.subtype == "VORBIS" and file.channels > 2:
            block = block[:, np.argsort(vorbis_order(file.channels))]
        yield block


def _read_to_the_end(path: Path, offset: int, like: soundfile.SoundFile) -> Iterator[Samples]:
    """Every whole sample from an offset on, with no regard to the header's length."""
    block_bytes = BLOCK_SAMPLES * like.channels * _SAMPLE_BYTES[like.subtype]
    order = (
        "BIG"
        if like.endian == "BIG" or (like.format in ("AIFF", "CAF") and like.endian != "LITTLE")
        else "LITTLE"
    )
    encoding = (like.samplerate, like.channels, like.subtype, order, "RAW")
    with path.open("rb") as raw:
        raw.seek(offset)
        while data := raw.read(block_bytes):
            with soundfile.SoundFile(io.BytesIO(data), "r", *encoding) as part:
                yield from _read(part)
