"""Writing MP3, AAC, Opus and the rest with PyAV, beside a copy of a video's other streams."""

import errno
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.stream import Stream
from numpy.typing import NDArray

from remixer.core.errors import system_cause
from remixer.core.speakers import usual_layout
from remixer.io.formats.ffmpeg_reader import is_cover, legible, open_container, start_time_s
from remixer.io.formats.mp3_gapless import state_length
from remixer.io.formats.tags import still_holds
from remixer.io.formats.targets import BITS, Target
from remixer.io.source import Origin

DELAY_SAMPLES = {"mp3": 1105, "aac": 1024, "ac3": 256}

_ENCODERS = {"mp3": "libmp3lame", "opus": "libopus"}
_LOSSLESS_ENCODERS = {"flac": "flac", "matroska": "flac", "wv": "wavpack"}
_GAPPED_CONTAINERS = {"avi": ".avi", "flv": ".flv", "adts": ".aac", "ac3": ".ac3"}
_SAMPLE_FORMATS = {"int16": "s16", "int32": "s32", "float32": "flt"}
_MP3_RATES_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 192, 224, 256, 320)
# LAME turns the signal down at lower bit rates: (up to this rate, by this factor).
_LAME_SCALES = ((176_000, 0.95), (208_000, 0.97), (240_000, 0.98))


class FfmpegEncoder:
    """Takes float32 blocks, or integer ones that fill their type's range."""

    def __init__(
        self,
        path: Path,
        target: Target,
        tags: Mapping[str, str],
        on_packet: Callable[[bytes], None] | None,
    ) -> None:
        self._path, self._target, self._on_packet = path, target, on_packet
        self._files = ExitStack()
        self._position = 0  # On the file's clock, in samples.
        self._copies: dict[int, Stream] = {}
        self._packets: Iterator[av.Packet[Any]] = iter(())
        self._scale = 1.0
        self._to_skip = 0
        try:
            with _system_errors():
                self._open(path, tags)
        except BaseException:
            self.abandon()
            raise

    def write(self, block: NDArray[Any]) -> None:
        skipped = min(self._to_skip, len(block))
        self._to_skip -= skipped
        if not len(block := block[skipped:]):
            return
        if self._scale != 1:
            block = block / np.float32(self._scale)
        frame = av.AudioFrame.from_ndarray(
            np.ascontiguousarray(block).reshape(1, -1),
            format=_SAMPLE_FORMATS[block.dtype.name],
            layout=self._audio.codec_context.layout.name,
        )
        frame.sample_rate, frame.pts = self._target.rate_hz, self._position
        frame.time_base = Fraction(1, self._target.rate_hz)
        self._position += len(block)
        with _system_errors():
            self._encode(frame)
            self._copy_until(self._position / self._target.rate_hz)

    def finish(self) -> None:
        with _system_errors():
            self._encode(None)
            self._copy_until(float("inf"))
            self._files.close()
        if self._target.container == "mp3":
            state_length(self._path, self._position, self._target.rate_hz)

    def abandon(self) -> None:
        with suppress(av.FFmpegError, OSError):
            self._files.close()

    def _encode(self, frame: av.AudioFrame | None) -> None:
        for packet in self._audio.encode(frame):
            if self._on_packet:
                self._on_packet(bytes(packet))
            self._output.mux(packet)

    def _open(self, path: Path, tags: Mapping[str, str]) -> None:
        target = self._target
        options = {}
        if target.container in ("ipod", "mp4", "mov"):
            # On this clock the edit list gives the length to the sample.
            options = {"movie_timescale": str(target.rate_hz), "movflags": "+faststart"}
        elif target.container == "mp3":
            options = {"id3v2_version": "0"}
        self._output = self._files.enter_context(
            av.open(f"file:{path}", "w", format=target.container, container_options=options)
        )
        self._output.metadata.update(tags)
        if target.keeps_video and target.origin:
            self._add_video(target.origin)
        else:
            self._add_audio()
        origin = target.origin
        if origin and target.container in ("ipod", "mp4", "mov", "matroska", "webm"):
            with open_container(origin.path) as original:
                self._output.set_chapters(original.chapters())
        # These cannot signal the encoder's delay. Their input began with one, which makes room.
        if origin and _GAPPED_CONTAINERS.get(target.container) == origin.extension:
            self._to_skip = DELAY_SAMPLES.get(target.codec, 0)
            self._position += self._to_skip
        self._output.start_encoding()

    def _add_audio(self) -> None:
        target = self._target
        channels = len(target.layout)
        options = {}
        if target.is_lossy:
            encoder = _ENCODERS.get(target.codec, target.codec)
        elif target.container in ("mov", "avi") and target.keeps_video:
            encoder = f"pcm_s{BITS[target.codec]}le"
        else:
            encoder = _LOSSLESS_ENCODERS.get(target.container, "alac")
        bit_rate_bps = target.bit_rate_bps
        if target.codec == "mp3":
            bit_rate_bps = min(bit_rate_bps, 320_000 if target.rate_hz >= 32000 else 160_000)
            options["compression_level"] = "5"  # LAME's "good quality, fast".
            options["abr"] = str(int(bit_rate_bps / 1000 not in _MP3_RATES_KBPS))
            self._scale = next((scale for top, scale in _LAME_SCALES if bit_rate_bps < top), 1.0)
        elif target.codec == "aac" and bit_rate_bps > 48_000 * channels:
            options["aac_coder"] = "fast"  # At such rates FFmpeg's manual also calls it better.
            if bit_rate_bps > 88_000 * channels:  # No need to save bits by substituting noise.
                options.update(aac_pns="0", aac_is="0")
        elif target.codec == "opus":
            bit_rate_bps = min(bit_rate_bps, 256_000 * channels)
            options["vbr"] = "constrained"  # Unconstrained, it strays far from the rate.
        elif target.codec in ("ac3", "eac3"):
            bit_rate_bps = min(bit_rate_bps, 640_000)

        stream = self._output.add_stream(encoder, rate=target.rate_hz, options=options)
        assert isinstance(stream, av.AudioStream)
        # Sides and backs are one thing to a 5.1 system, but these encoders know only the backs.
        layout = target.layout
        if encoder in ("aac", "libopus", "alac") and "BL" not in layout and "BC" not in layout:
            layout = tuple({"SL": "BL", "SR": "BR"}.get(speaker, speaker) for speaker in layout)
        context = stream.codec_context
        context.layout = "+".join(layout if channels > 2 else usual_layout(channels))
        if target.is_lossy:
            context.bit_rate = bit_rate_bps
            context.format = "flt" if target.codec == "opus" else "fltp"
        else:
            planar = "p" if encoder in ("alac", "wavpack") else ""
            context.format = ("s16" if target.codec == "PCM_16" else "s32") + planar
        self._audio = stream

    def _add_video(self, origin: Origin) -> None:
        """Keep the streams in their order, with the new sound in place of the old."""
        video = self._files.enter_context(open_container(origin.path))
        self._output.metadata.update(_lasting(video.metadata))
        for stream in video.streams:
            if stream.index == origin.stream_index:
                self._add_audio()
                copy: Stream = self._audio
            elif stream.type in ("video", "audio", "subtitle") and not is_cover(stream):
                try:
                    copy = self._output.add_stream_from_template(stream, opaque=True)
                except ValueError as error:
                    cause = f"it cannot hold the input's {stream.type} stream: try another format"
                    raise OSError(errno.EINVAL, cause) from error
                copy.time_base = stream.time_base
                self._copies[stream.index] = copy
            else:
                continue
            copy.metadata.update(_lasting(stream.metadata))
            copy.disposition = stream.disposition
        self._packets = video.demux([video.streams[index] for index in self._copies])
        self._position = round(start_time_s(origin) * self._target.rate_hz)

    def _copy_until(self, time_s: float) -> None:
        for packet in self._packets:
            if not packet.size:
                continue
            packet_s = float((packet.dts or packet.pts or 0) * packet.time_base)
            packet.stream = self._copies[packet.stream.index]
            self._output.mux(packet)
            if packet_s > time_s:
                break


def _lasting(metadata: Mapping[str, str]) -> dict[str, str]:
    return {key: legible(text) for key, text in metadata.items() if still_holds(key)}


@contextmanager
def _system_errors() -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        cause = system_cause(error)
        if not isinstance(error, OSError):
            cause = f"the format cannot hold this audio or picture ({cause})"
        raise OSError(errno.EIO, cause) from error
