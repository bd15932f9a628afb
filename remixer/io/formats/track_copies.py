"""Copying a file's picture, subtitles and other tracks into another, without decoding them."""

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from remixer.io.contents.items import legible
from remixer.io.contents.tag_names import still_holds
from remixer.io.formats.ffmpeg_input import (
    codec_name,
    format_name,
    is_cover,
    open_container,
    packets,
)
from remixer.io.source import Origin

_TAGGED_ALIKE = {"mov": ("mov", "mp4", "3gp", "3g2"), "avi": ("avi",)}


class TrackCopies:
    """The streams of a song that an output can hold. Any other is left for the note to name."""

    def __init__(
        self, path: Path, song: InputContainer, output: OutputContainer, muxer: str
    ) -> None:
        self._path, self._song, self._output, self._muxer = path, song, output, muxer
        self._copies: dict[int, Stream] = {}
        self._last_dts: dict[int, int] = {}
        self._packets = self._read()

    def add(self, stream: Stream) -> None:
        if (tag := _accepted_tag(self._path, stream, self._muxer)) is not None:
            self._copies[stream.index] = _add_copy(self._output, stream, tag)

    def copy_until(self, time_s: float) -> None:
        for packet in self._packets:
            index = packet.stream.index
            packet_s = float((packet.dts or packet.pts or 0) * packet.time_base)
            packet.stream = copy = self._copies[index]
            # Muxers refuse times that go backwards, which players forgive.
            tick = max(round(float(copy.time_base or 0) / float(packet.time_base)), 1)
            earliest = self._last_dts.get(index, -(1 << 62))
            if packet.dts is not None:
                packet.dts = max(packet.dts, earliest)
                packet.pts = packet.dts if packet.pts is None else max(packet.pts, packet.dts)
                self._last_dts[index] = packet.dts + tick * (copy.type != "subtitle")
            elif packet.pts is None:
                packet.pts = packet.dts = self._last_dts.get(index, 0)
                self._last_dts[index] = packet.dts + max(packet.duration or 0, tick)
            self._output.mux(packet)
            if packet_s > time_s:
                break

    def _read(self) -> Iterator["av.Packet[Any]"]:
        if streams := [self._song.streams[index] for index in self._copies]:
            yield from (packet for packet in packets(self._song, streams) if packet.size)


def holds_picture(path: Path, muxer: str) -> bool:
    """Whether a container can take a copy of a video's picture."""
    with suppress(av.FFmpegError), open_container(path) as song:
        pictures = (stream for stream in song.streams.video if not is_cover(stream))
        return all(_accepted_tag(path, stream, muxer) is not None for stream in pictures)
    return False


def holds_sound(origin: Origin, muxer: str) -> bool:
    """The same for the sound that is remixed."""
    with suppress(av.FFmpegError), open_container(origin.path) as song:
        return _accepted_tag(origin.path, song.streams[origin.stream_index], muxer) is not None
    return False


def describe_like(copy: Stream, stream: Stream) -> None:
    """Give a stream another's language, title and flags."""
    copy.metadata.clear()
    copy.metadata.update(_lasting(stream.metadata))
    copy.disposition = stream.disposition


def _lasting(metadata: Mapping[str, str]) -> dict[str, str]:
    tags = {"title" if name == "name" else legible(name): text for name, text in metadata.items()}
    return {name: legible(text) for name, text in tags.items() if still_holds(name)}


def _add_copy(output: OutputContainer, stream: Stream, tag: str) -> Stream:
    copy = output.add_stream_from_template(stream, opaque=True)
    copy.time_base = stream.time_base
    describe_like(copy, stream)
    if tag and copy.codec_context:
        copy.codec_context.codec_tag = tag
    return copy


def _accepted_tag(path: Path, stream: Stream, muxer: str) -> str | None:
    """The codec tag under which a muxer takes the stream: empty for its own choice, or None.

    Only trying tells. Players go by the tag: Apple's play HEVC as `hvc1`, and not as `hev1`.
    """
    if is_cover(stream) or stream.type == "attachment" or not codec_name(stream):
        return None
    assert isinstance(stream.container, InputContainer)
    tags = [""]
    if stream.type == "video" and stream.codec_context:
        if muxer in _TAGGED_ALIKE.get(format_name(stream.container), ()):
            tags.insert(0, stream.codec_context.codec_tag)
        elif codec_name(stream) == "hevc" and muxer in _TAGGED_ALIKE["mov"]:
            tags.insert(0, "hvc1")
    return next((tag for tag in tags if _starts(path, stream, muxer, tag)), None)


def _starts(path: Path, stream: Stream, muxer: str, tag: str) -> bool:
    has_started = False
    # Closing may fail for want of packets, which is no fault of the stream's.
    with suppress(ValueError, av.FFmpegError), av.open(io.BytesIO(), "w", format=muxer) as trial:
        copy = _add_copy(trial, stream, tag)
        trial.start_encoding()
        if stream.type == "video":  # Some muxers object only to how its packets are framed.
            with open_container(path) as song:
                packet = next(song.demux(song.streams[stream.index]))
                packet.stream, packet.pts, packet.dts = copy, 0, 0
                trial.mux(packet)
        has_started = True
    return has_started
