"""Opening a file with the FFmpeg inside PyAV, and getting its packets on a steady clock."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from remixer.io.formats.headers import content_start

# These hold no sound of their own: they lead FFmpeg to other files, hosts or devices.
_NOT_FOLLOWED = {
    *("concat", "hls", "dash", "webm_dash_manifest", "imf", "sdp", "rtp", "rtsp", "sap"),
    *("image2", "vobsub", "mlv", "lavfi", "sbg", "avisynth", "vapoursynth", "tty"),
}
# With an ID3 tag in front, FFmpeg takes some of these for MP3, or counts their offsets wrongly.
_SIGNATURES = (b"RIFF", b"RF64", b"riff", b"FORM", b"caff", b".snd", b"OggS", b"fLaC", b"wvpk")
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
# PyAV 19 has no such option, and always reads tags so.
_ANY_TAG_ENCODING: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)
# A broadcast's clock may start again. A step outside this range is taken for that, as ffmpeg does.
_RESTARTING_CLOCKS = ("mpegts", "mpeg")
_STEPS_S = (-0.1, 10.0)


def open_container(path: Path) -> InputContainer:
    """Open a local file, and nothing that it may refer to."""
    with path.open("rb") as file:
        file.seek(start := content_start(file))
        head = file.read(8)
    address = f"file:{path}"
    if start and (head.startswith((*_SIGNATURES, b"\x1aE\xdf\xa3")) or head[4:] == b"ftyp"):
        address = f"subfile,,start,{start},end,0,,:{address}"
    options = {
        "format_whitelist": _formats(),
        "protocol_whitelist": "file,subfile",
        "fflags": "+genpts",
    }
    opened: InputContainer = av.open(address, container_options=options, **_ANY_TAG_ENCODING)
    return opened


def starts_like_audio(path: Path) -> bool:
    """Whether the start of a file may be that of a song or a video."""
    with path.open("rb") as file:
        file.seek(content_start(file))
        head = file.read(8)
    if head.startswith(_SIGNATURES) or head[4:] in _FIRST_BOXES:  # Its index may come last.
        return True
    with suppress(av.FFmpegError), open_container(path):
        return True
    return False


@functools.cache
def _formats() -> str:
    return ",".join(av.formats_available - _NOT_FOLLOWED)


def format_name(container: InputContainer) -> str:
    return container.format.name.split(",")[0]


def is_cover(stream: Stream) -> bool:
    return bool(stream.disposition & Disposition.attached_pic)


def codec_name(stream: Stream) -> str:
    """Empty if FFmpeg does not know the codec."""
    if context := stream.codec_context:
        return context.codec.canonical_name
    name = getattr(stream, "name", None) if stream.type == "data" else None
    return "" if name in (None, "bin_data") else str(name)


def default_sound(container: InputContainer) -> av.AudioStream:
    """The audio stream that a player would choose, of those that can be decoded."""
    return min(
        container.streams.audio,
        key=lambda s: (s.codec_context is None, not s.disposition & Disposition.default),
    )


def packets(container: InputContainer, streams: Sequence[Stream]) -> Iterator["av.Packet[Any]"]:
    """The packets of some streams, with every restart of the file's clock taken out.

    The shift is found from all streams, so that sound and picture get the same one.
    """
    if format_name(container) not in _RESTARTING_CLOCKS:
        yield from container.demux(list(streams))
        return
    wanted = {stream.index for stream in streams}
    shift_s, expected_s = 0.0, dict[int, float]()
    for packet in container.demux([*container.streams]):
        stream = packet.stream
        if packet.dts is not None:
            tick_s = float(packet.time_base)
            if stream.type in ("audio", "video"):
                time_s = packet.dts * tick_s
                step_s = time_s + shift_s - expected_s.get(stream.index, time_s + shift_s)
                shift_s -= 0 if _STEPS_S[0] < step_s < _STEPS_S[1] else step_s
                expected_s[stream.index] = time_s + shift_s + (packet.duration or 0) * tick_s
            packet.dts += round(shift_s / tick_s)
            if packet.pts is not None:
                packet.pts += round(shift_s / tick_s)
        if stream.index in wanted:
            yield packet
