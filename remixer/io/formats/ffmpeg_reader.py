"""Reading FLAC, MP3, AAC, Opus, videos and the rest with the FFmpeg inside PyAV."""

import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition, Stream

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES, Cursor, reblock
from remixer.core.errors import InputError
from remixer.core.speakers import layout_or_usual
from remixer.io.formats.lengths import stated_length
from remixer.io.source import Origin, Source

logger = logging.getLogger(__name__)

# Only containers of audio itself. FFmpeg would also follow a playlist to other files and hosts.
_EXTENSIONS = {
    "mov": ".m4a",
    "matroska": ".mka",
    "asf": ".wma",
    "mpegts": ".ts",
    "mpeg": ".mpg",
    **{name: f".{name}" for name in ("mp3", "flac", "ogg", "aac", "ac3", "eac3", "avi", "flv")},
    **{name: f".{name}" for name in ("wav", "w64", "aiff", "caf", "au", "wv", "ape", "tta")},
    **{name: f".{name}" for name in ("mpc", "mpc8", "dsf", "dts", "amr", "mxf", "tak", "truehd")},
}
_VIDEO_EXTENSIONS = {".m4a": ".mp4", ".mka": ".mkv", ".wma": ".wmv"}
_DEPTHS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24", "flt": "FLOAT", "dbl": "DOUBLE"}
# PyAV 19 has no such option, and always reads tags so.
_ANY_TAG_ENCODING: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_LONGEST_DRIFT_S = 0.04  # A gap in a video's sound that is longer than this is filled.
_LONGEST_GAP_S = 60.0  # A longer one is a jump of the clock.


def open_container(path: Path) -> InputContainer:
    """Open a local file, and nothing that it may refer to."""
    return av.open(
        f"file:{path}",
        container_options={"format_whitelist": ",".join(_EXTENSIONS), "protocol_whitelist": "file"},
        **_ANY_TAG_ENCODING,
    )


def legible(text: str) -> str:
    """A tag as PyAV gives it, with bytes that are not UTF-8 taken as Windows's Western set."""
    data = text.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def is_cover(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def open_with_ffmpeg(path: Path, name: str, stream_number: int | None) -> Source:
    """One audio stream of the file: the one numbered, else the one a player would choose."""
    try:
        with open_container(path) as container:
            stream = _choose_stream(container, name, stream_number)
            origin = _describe(container, stream, path)
            length = stated_length(container, stream, path)
            # Only a decoded frame can be trusted for rate and channels: HE-AAC doubles both.
            first = next((frame for frame in _frames(container, stream) if frame), None)
    except av.FFmpegError as error:
        raise InputError(name, _why_unreadable(path)) from error
    if first is None:
        raise InputError(name, "has no audio samples that can be decoded")
    rate_hz, channels = first.sample_rate, first.layout.nb_channels
    is_lossless = origin.codec in _DEPTHS.values() or origin.codec == "PCM_32"

    def blocks() -> Iterator[Samples]:
        done = 0
        try:
            for block in reblock(_decode(origin, name, first, is_lossless), channels):
                done += len(block)
                yield block
        except av.FFmpegError as error:
            cause = f"is truncated or damaged at {done / rate_hz:.1f} s"
            if isinstance(error, av.error.PatchWelcomeError) and origin.extension == ".ogg":
                cause = "joins Ogg streams that differ in sample rate or channels"
            raise InputError(name, cause) from error
        length.check(name, done / rate_hz)

    def gapless_blocks() -> Iterator[Samples]:
        cursor, left = Cursor(blocks(), channels), round(length.seconds * rate_hz)
        while left and len(block := cursor.take(min(left, BLOCK_SAMPLES))):
            left -= len(block)
            yield block
        # A little more is the encoder's padding; much more is audio that the header left out.
        rest = cursor.take(BLOCK_SAMPLES)
        if len(rest) > 3 * first.samples + 2048:
            yield rest
            while len(rest := cursor.take(BLOCK_SAMPLES)):
                yield rest

    return Source(
        name,
        rate_hz,
        layout_or_usual(tuple(channel.name for channel in first.layout.channels), channels),
        gapless_blocks if length.excludes_padding else blocks,
        round(length.seconds * rate_hz) or None,
        origin,
    )


def bit_rate_bps(origin: Origin) -> int:
    """The stream's stated bit rate, or else the mean over its first minutes."""
    with open_container(origin.path) as container:
        stream = container.streams[origin.stream_index]
        if stated := stream.codec_context.bit_rate:
            return int(stated)
        size_bytes, duration_s = 0, 0.0
        for packet in islice(container.demux(stream), 20_000):
            if packet.duration:
                size_bytes += packet.size
                duration_s += float(packet.duration * packet.time_base)
        return round(8 * size_bytes / duration_s) if duration_s else 0


def start_time_s(origin: Origin) -> float:
    """When the first decoded sample is played, on the clock that it shares with the picture."""
    with open_container(origin.path) as container:
        frames = _frames(container, container.streams[origin.stream_index])
        return next(frame for frame in frames if frame).time or 0.0


def _why_unreadable(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(12)
    if head[4:8] == b"ftyp" or head[:4] == b"fLaC" or head[8:] in (b"WAVE", b"AIFF"):
        return "is truncated or damaged: its header cannot be read"
    return "is not audio in a known format"


def _choose_stream(container: InputContainer, name: str, number: int | None) -> av.AudioStream:
    streams = container.streams.audio
    if not streams:
        raise InputError(name, "has no audio stream")
    if number is None:
        stream = next((s for s in streams if s.disposition & Disposition.default), streams[0])
    elif 0 <= number < len(streams):
        stream = streams[number]
    else:
        raise InputError(name, f"has {len(streams)} audio streams, so none numbered {number}")
    if stream.codec_context is None:
        raise InputError(name, "has audio that is copy-protected or in an unknown codec")
    return stream


def _describe(container: InputContainer, stream: av.AudioStream, path: Path) -> Origin:
    context = stream.codec_context
    codec = context.codec.canonical_name
    if context.codec.lossless and not (context.codec.lossy and codec != "wavpack"):
        depth = _DEPTHS.get(context.format.packed.name if context.format else "", "FLOAT")
        codec = "PCM_32" if codec.startswith("pcm_s32") else depth
    has_video = not all(map(is_cover, container.streams.video))
    extension = _EXTENSIONS.get(container.format.name.split(",")[0], "")
    if has_video:
        extension = _VIDEO_EXTENSIONS.get(extension, extension)
    return Origin(path, extension, codec, stream.index, has_video)


def _frames(container: InputContainer, stream: Stream) -> Iterator[av.AudioFrame | None]:
    """Decoded frames, with None for each packet that is damaged."""
    for packet in container.demux(stream):
        try:
            frames = packet.decode()
        except av.FFmpegError:
            yield None
        else:
            yield from (frame for frame in frames if isinstance(frame, av.AudioFrame))


def _decode(origin: Origin, name: str, first: av.AudioFrame, lossless: bool) -> Iterator[Samples]:
    rate_hz, channels = first.sample_rate, first.layout.nb_channels
    done, damaged, last_size = 0, 0, first.samples
    with open_container(origin.path) as container:
        stream = container.streams[origin.stream_index]
        if lossless:
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
        start_s = first.time
        for frame in _frames(container, stream):
            if frame is None:
                # Unless audio follows, it was a tag or padding at the end of the file.
                damaged += 1
                continue
            at = f"{done / rate_hz:.1f} s"
            if (frame.sample_rate, frame.layout.nb_channels) != (rate_hz, channels):
                raise InputError(name, f"changes its sample rate or channels at {at}")
            gap = 0
            if damaged and done:
                if lossless:
                    raise InputError(name, f"is damaged at {at}")
                logger.warning("%s: is damaged at %s; that moment is read as silence", name, at)
                gap = damaged * last_size
            if origin.has_video and frame.time is not None and start_s is not None:
                late_s = frame.time - start_s - done / rate_hz
                if _LONGEST_DRIFT_S < late_s < _LONGEST_GAP_S:
                    gap = round(late_s * rate_hz)
            if gap:
                yield np.zeros((gap, channels), np.float32)
            yield frame_samples(frame)
            done, damaged, last_size = done + gap + frame.samples, 0, frame.samples


def frame_samples(frame: av.AudioFrame) -> Samples:
    """A decoded frame, whatever its sample format."""
    channels = frame.layout.nb_channels
    if frame.format.name == "fltp" and channels < 8:  # Most lossy codecs: worth a quicker way.
        samples = np.empty((frame.samples, channels), np.float32)
        for channel, plane in enumerate(frame.planes):
            samples[:, channel] = np.frombuffer(memoryview(plane), np.float32, len(samples))
        return samples
    if frame.format.is_planar and channels >= 8:  # PyAV finds only the first seven planes safely.
        (frame,) = av.AudioResampler(frame.format.packed).resample(frame)
    data = frame.to_ndarray()
    data = data.T if frame.format.is_planar else data.reshape(-1, channels)
    if data.dtype.kind == "f":
        return data.astype(np.float32, copy=False)
    scaled: Samples = np.multiply(data, 2.0 ** (1 - 8 * data.itemsize), dtype=np.float32)
    return scaled - np.float32(1) if data.dtype.kind == "u" else scaled


def container_tags(origin: Origin) -> dict[str, str]:
    """Text tags under FFmpeg's names, in lower case. Ogg keeps them with the stream."""
    try:
        with open_container(origin.path) as container:
            in_stream = container.streams[origin.stream_index].metadata
            tags = in_stream if origin.extension == ".ogg" else container.metadata
            return {name.lower(): legible(text) for name, text in tags.items()}
    except av.FFmpegError:
        return {}
