"""Reading FLAC, MP3, AAC, Opus, videos and the rest with the FFmpeg inside PyAV."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Stream

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES, Cursor, reblock
from remixer.core.errors import InputError
from remixer.core.speakers import Layout, from_mask, layout_or_usual, to_mask
from remixer.io.formats import ac3
from remixer.io.formats.ffmpeg_input import default_sound, format_name, open_container, packets
from remixer.io.formats.ffmpeg_origin import describe
from remixer.io.formats.headers import END_TAGS, id3_size
from remixer.io.formats.lengths import stated_length
from remixer.io.formats.timestamps import Gap, TimedFrame, in_step
from remixer.io.source import Origin, Source

logger = logging.getLogger(__name__)

_BARE = ("mp3", "aac")  # Frames end to end, with no clock.


def open_with_ffmpeg(path: Path, name: str, stream_number: int | None) -> Source:
    """One audio stream of the file: the one numbered, else the one a player would choose."""
    try:
        with open_container(path) as container:
            stream = _choose_stream(container, name, stream_number)
            length = stated_length(container, stream, path)
            # Only a decoded frame can be trusted for rate and channels: HE-AAC doubles both.
            first = next((frame for frame in _frames(container, stream) if frame), None)
            if first is None:
                raise InputError(name, "has no audio samples that can be decoded")
            origin = describe(path, container, stream, first, length.seconds)
    except av.FFmpegError as error:
        raise InputError(name, _why_unreadable(path)) from error
    rate_hz, channels = first.sample_rate, first.layout.nb_channels

    def frames() -> Iterator[Samples]:
        done = 0
        try:
            for samples in _decode(origin, name, first):
                done += len(samples)
                yield samples
        except av.FFmpegError as error:
            if length.slack_s is not None and done >= round(length.seconds * rate_hz) > 0:
                return  # All the audio has come, so it was something after it.
            cause = f"is truncated or damaged at {done / rate_hz:.1f} s"
            if isinstance(error, av.error.PatchWelcomeError) and origin.extension == ".ogg":
                cause = "joins Ogg streams that differ in sample rate or channels"
            raise InputError(name, cause) from error
        length.check(name, done / rate_hz)

    def gapless_blocks() -> Iterator[Samples]:
        cursor, left = Cursor(frames(), channels), round(length.seconds * rate_hz)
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
        gapless_blocks if length.excludes_padding else lambda: reblock(frames(), channels),
        round(length.seconds * rate_hz) or None,
        origin,
    )


def bit_rate_bps(origin: Origin) -> int:
    """The stream's stated bit rate, or else the mean over its first minutes."""
    with open_container(origin.path) as container:
        stream = container.streams[origin.stream_index]
        if stream.codec_context and (stated := stream.codec_context.bit_rate):
            return int(stated)
        size_bytes, duration_s = 0, 0.0
        for packet in islice(container.demux(stream), 20_000):
            if packet.duration:
                size_bytes += packet.size
                duration_s += float(packet.duration * packet.time_base)
        return round(8 * size_bytes / duration_s) if duration_s else 0


def packed_duration_s(origin: Origin) -> float:
    """How long the stream's packets last, without decoding them."""
    with open_container(origin.path) as container:
        stream = container.streams[origin.stream_index]
        ticks = sum(packet.duration or 0 for packet in container.demux(stream))
        return float(ticks * (stream.time_base or 0))


def playback(origin: Origin) -> ac3.Playback:
    """How a receiver is told to play the stream. Only AC-3 and E-AC-3 tell it anything."""
    if origin.codec not in ac3.CODECS:
        return ac3.Playback()
    with open_container(origin.path) as container:
        frames = map(bytes, islice(container.demux(container.streams[origin.stream_index]), 8))
        return ac3.read_playback(next((f for f in frames if f.startswith(ac3.SYNC)), b""))


def stated_layout(origin: Origin) -> Layout:
    """The loudspeakers in the file's own order; none if it does not name them all."""
    with suppress(av.FFmpegError), open_container(origin.path) as container:
        names = tuple(channel.name for channel in default_sound(container).layout.channels)
        return names if len(from_mask(to_mask(names))) == len(names) else ()
    return ()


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
        stream = default_sound(container)
    elif 0 <= number < len(streams):
        stream = streams[number]
    else:
        raise InputError(name, f"has {len(streams)} audio streams, so none numbered {number}")
    if stream.codec_context is None:
        raise InputError(name, "has audio that is copy-protected or in an unknown codec")
    return stream


def _frames(container: InputContainer, stream: Stream) -> Iterator[av.AudioFrame | None]:
    """Decoded frames, with None for each packet that is damaged."""
    is_bare = format_name(container) in _BARE
    tags_end = 0  # Between files that were joined lie their tags, which are no damage.
    for packet in packets(container, [stream]):
        if packet.size and 0 <= (packet.pos or 0) < tags_end:
            continue
        if is_bare and (data := bytes(packet).lstrip(b"\0")).startswith(END_TAGS):
            at = data.find(b"ID3")
            tags_end = (packet.pos or 0) + at + id3_size(data[at : at + 10])
            continue
        try:
            frames = packet.decode()
        except av.FFmpegError:
            yield None
        else:
            yield from (frame for frame in frames if isinstance(frame, av.AudioFrame))


def _decode(origin: Origin, name: str, first: av.AudioFrame) -> Iterator[Samples]:
    with open_container(origin.path) as container:
        stream = container.streams[origin.stream_index]
        if stream.codec_context and (origin.is_lossless or origin.codec in ac3.CODECS):
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
        if stream.codec_context and origin.codec in ac3.CODECS:
            stream.codec_context.options["drc_scale"] = "0"  # That is for the listener to choose.
        frames = _timed(_frames(container, stream), name, first, origin.is_lossless)
        if format_name(container) in _BARE:
            yield from (samples for _, samples in frames)
            return
        longest_gap_s = (container.duration or 0) / av.time_base or 60.0
        gaps: list[Gap] = []
        yield from in_step(
            frames, origin.rate_hz, longest_gap_s, mend_drift=origin.has_video, gaps=gaps
        )
        if gaps and origin.is_lossless and format_name(container) in ("flac", "ogg", "wv"):
            raise InputError(name, f"is damaged at {gaps[0][0]:.1f} s")
    if gaps:
        more = f", and {len(gaps)} times in all" * (len(gaps) > 1)
        logger.warning(
            "%s: its sound is damaged or missing at %.1f s%s; %.2f s are read as silence",
            *(name, gaps[0][0], more, sum(length_s for _, length_s in gaps)),
        )


def _timed(
    frames: Iterator[av.AudioFrame | None], name: str, first: av.AudioFrame, lossless: bool
) -> Iterator[TimedFrame]:
    """Every frame at the rate and channels of the first, with silence where one is damaged."""
    shape = rate_hz, channels = first.sample_rate, first.layout.nb_channels
    done, damaged, last_size = 0, 0, first.samples
    converter, has_changed = None, False
    for frame in frames:
        if frame is None:
            damaged += 1  # Unless audio follows, it was a tag or padding at the end of the file.
            continue
        if damaged and done:
            if lossless:
                raise InputError(name, f"is damaged at {done / rate_hz:.1f} s")
            note = "%s: is damaged at %.1f s; that moment is read as silence"
            logger.warning(note, name, done / rate_hz)
            yield None, np.zeros((damaged * last_size, channels), np.float32)
            done += damaged * last_size
        if (frame.sample_rate, frame.layout.nb_channels) != shape:
            if not has_changed:
                note = "%s: changes its sample rate or channels at %.1f s; all is read as it starts"
                logger.warning(note, name, done / rate_hz)
            yield from _converted(converter, None)
            shape, has_changed = (frame.sample_rate, frame.layout.nb_channels), True
            converter = av.AudioResampler("fltp", first.layout, rate_hz)
        for time_s, samples in _converted(converter, frame):
            yield time_s, samples
            done, last_size = done + len(samples), len(samples)
        damaged = 0
    yield from _converted(converter, None)


def _converted(
    converter: av.AudioResampler | None, frame: av.AudioFrame | None
) -> list[TimedFrame]:
    frames = converter.resample(frame) if converter else [frame]
    return [(each.time, frame_samples(each)) for each in frames if each]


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
