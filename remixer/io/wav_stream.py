"""WAV through a pipe, a little at a time and of any length.

libsndfile and FFmpeg wait for whole buffers and trust the header's sizes, so neither will do.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

import numpy as np

from remixer.core import input_limits
from remixer.core.audio import Samples, sample_peak
from remixer.core.errors import InputError, OutputError, system_cause
from remixer.core.speakers import from_mask, layout_or_usual
from remixer.io.formats.chunks import RIFF, dialect_of
from remixer.io.formats.targets import BITS
from remixer.io.writer import quantise

_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_CODECS = {
    **{(_INTEGERS, bits): f"PCM_{bits}" for bits in (16, 24, 32)},
    (_INTEGERS, 8): "PCM_U8",
    (_FLOATS, 32): "FLOAT",
    (_FLOATS, 64): "DOUBLE",
}
_ENDLESS = 0xFFFFFFFF
_LEAST_ENDLESS = 0x7FFF0000  # SoX and arecord state about 2 GB, and then go on.
_READ_BYTES = 1 << 16
_HINT = "ffmpeg -i FILE -f wav - makes one"


class WavReader:
    """Reads the header at once. `length` is in samples, if the header knows it.

    Raises:
        InputError: It is no WAV stream of plain samples.
    """

    def __init__(self, descriptor: int, name: str) -> None:
        self._descriptor, self.name, self._header_bytes = descriptor, name, 0
        if dialect_of(self._header(12)) is not RIFF:
            raise InputError(name, f"is not a WAV stream: {_HINT}")
        form = b""
        while (head := struct.unpack("<4sI", self._header(8)))[0] != b"data":
            content = self._header(head[1] + head[1] % 2)
            form = content if head[0] == b"fmt " else form
        kind, self.channels, self.rate_hz, _, _, bits = struct.unpack_from(
            "<HHIIHH", form + bytes(16)
        )
        mask, kind = (
            struct.unpack_from("<IH", form + bytes(26), 20) if kind == _EXTENSIBLE else (0, kind)
        )
        if (kind, bits) not in _CODECS or not 1 <= self.channels <= input_limits.MAX_CHANNELS:
            raise InputError(name, f"is not a WAV stream of plain samples: {_HINT}")
        if not input_limits.MIN_RATE_HZ <= self.rate_hz <= input_limits.MAX_RATE_HZ:
            raise InputError(name, f"has a sample rate of {self.rate_hz} Hz, outside the limits")
        self.codec, self._width = _CODECS[kind, bits], bits // 8
        self.layout = layout_or_usual(from_mask(mask), self.channels)
        is_stated = 0 < head[1] < _LEAST_ENDLESS
        self.length = head[1] // (self._width * self.channels) if is_stated else None

    def _header(self, count: int) -> bytes:
        self._header_bytes += count
        if self._header_bytes > 4 * input_limits.MAX_UNKNOWN_BYTES:
            raise InputError(self.name, "has a header with no end")
        data = b""
        while len(data) < count and (more := self._read(count - len(data))):
            data += more
        if len(data) < count:
            is_empty = self._header_bytes == count and not data
            raise InputError(self.name, "is empty" if is_empty else "ends before any sound")
        return data

    def _read(self, most: int) -> bytes:
        """Whatever has come, as soon as anything has."""
        try:
            return os.read(self._descriptor, most)
        except OSError as error:
            raise InputError(self.name, system_cause(error)) from error

    def blocks(self) -> Iterator[Samples]:
        size, done, data = self._width * self.channels, 0, b""
        while more := self._read(_READ_BYTES):  # To the very end, or its writer would complain.
            count = len(data := data + more) // size
            wanted = count if self.length is None else min(count, self.length - done)
            block, data = self._decoded(data[: wanted * size]), data[count * size :]
            if not sample_peak(block) <= input_limits.MAX_SAMPLE:
                at_s = done / self.rate_hz
                raise InputError(self.name, f"has NaN or absurd samples after {at_s:.1f} s")
            done += wanted
            if wanted:
                yield block

    def _decoded(self, data: bytes) -> Samples:
        if self.codec in ("FLOAT", "DOUBLE"):
            samples = np.frombuffer(data, f"<f{self._width}")
        elif self.codec == "PCM_U8":
            samples = np.frombuffer(data, np.uint8) / 128 - 1
        else:
            wide = np.zeros((len(data) // self._width, 4), np.uint8)
            wide[:, 4 - self._width :] = np.frombuffer(data, np.uint8).reshape(-1, self._width)
            samples = wide.view("<i4") / 2**31
        with np.errstate(over="ignore"):
            return samples.astype(np.float32).reshape(-1, self.channels)


class WavWriter:
    """Writes the header at once, and each block as it is given. Use it in a `with`.

    It keeps a depth of 16 bits or more. Where the output is a file, the header is put right at
    the end.
    """

    def __init__(
        self,
        descriptor: int,
        name: str,
        rate_hz: int,
        channels: int,
        codec: str,
        length: int | None,
    ) -> None:
        self._descriptor, self._name, self._rate_hz = descriptor, name, rate_hz
        self._channels, self._bits = channels, max(BITS[codec], 16) if codec in BITS else None
        self._dither, self._length = np.random.default_rng(0), 0
        self._send(self._header(length))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        header = self._header(self._length)
        with suppress(OSError):  # A pipe cannot go back.
            written = len(header) + self._length * self._frame_bytes
            is_whole_file = os.lseek(self._descriptor, 0, os.SEEK_CUR) == written
            if is_whole_file and not _appends(self._descriptor):
                os.lseek(self._descriptor, 0, os.SEEK_SET)
                os.write(self._descriptor, header)
                os.lseek(self._descriptor, 0, os.SEEK_END)

    @property
    def _frame_bytes(self) -> int:
        return self._channels * (self._bits or 32) // 8

    def _header(self, length: int | None) -> bytes:
        frame, rate_hz = self._frame_bytes, self._rate_hz
        kind, size = (
            _INTEGERS if self._bits else _FLOATS,
            _ENDLESS if length is None else length * frame,
        )
        form = kind, self._channels, rate_hz, rate_hz * frame, frame, self._bits or 32
        riff, data = (struct.pack("<I", min(each, _ENDLESS)) for each in (size + 36, size))
        form_chunk = RIFF.pack(b"fmt ", struct.pack("<HHIIHH", *form))
        return b"RIFF" + riff + b"WAVE" + form_chunk + b"data" + data

    def write(self, block: Samples) -> None:
        if self._bits:
            whole = quantise(block, self._bits, self._dither).reshape(-1, 1)
            stored = whole.astype(f"<i{whole.itemsize}").view(np.uint8)[:, -self._bits // 8 :]
            self._send(stored.tobytes())
        else:
            self._send(block.astype("<f4").tobytes())
        self._length += len(block)

    def _send(self, data: bytes) -> None:
        left = memoryview(data)
        try:
            while left:
                left = left[os.write(self._descriptor, left) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OutputError(self._name, system_cause(error)) from error


def _appends(descriptor: int) -> bool:
    if os.name != "posix":
        return False
    import fcntl

    return bool(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND)
