"""Telling from its content what kind of file FFmpeg has opened, and how its sound is stored."""

from pathlib import Path

import av
from av.container import InputContainer

from remixer.io.formats.ffmpeg_input import codec_name, format_name, is_cover
from remixer.io.formats.headers import content_start
from remixer.io.source import Origin

# Where FFmpeg's name for a container is not its extension: without a picture, and with one.
_EXTENSIONS = {
    "mov": (".m4a", ".mp4"),
    "matroska": (".mka", ".mkv"),
    "asf": (".wma", ".wmv"),
    "mpegts": (".ts", ".ts"),
    "mpeg": (".mpg", ".mpg"),
}
_DEPTHS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24", "flt": "FLOAT", "dbl": "DOUBLE"}


def describe(
    path: Path,
    container: InputContainer,
    stream: av.AudioStream,
    first: av.AudioFrame,
    duration_s: float,
) -> Origin:
    """The origin of one audio stream, given its first decoded frame."""
    with path.open("rb") as file:
        file.seek(content_start(file))
        head = file.read(64)
    has_video = not all(map(is_cover, container.streams.video))
    tracks = [s for s in container.streams if s.type in ("audio", "subtitle")]
    profile = stream.codec_context.profile or ""
    return Origin(
        path,
        _extension(format_name(container), head, has_video),
        _depth(stream, first, head) or codec_name(stream),
        first.sample_rate,
        duration_s,
        codec_name(stream),
        stream.index,
        stream.id,
        has_video,
        has_other_tracks=has_video or len(tracks) > 1,
        profile=profile if profile not in ("LC", "DTS") else "",
        sound_number=container.streams.audio.index(stream),
        sound_count=len(container.streams.audio),
    )


def _extension(container: str, head: bytes, has_video: bool) -> str:
    if container == "mov" and (head[4:8] != b"ftyp" or head[8:10] == b"qt"):
        return ".mov"
    if container == "mov" and head[8:10] == b"3g":
        return ".3g2" if head[10:11] == b"2" else ".3gp"
    if container == "matroska" and b"webm" in head:
        return ".webm"
    return _EXTENSIONS[container][has_video] if container in _EXTENSIONS else f".{container}"


def _depth(stream: av.AudioStream, first: av.AudioFrame, head: bytes) -> str:
    """libsndfile's name for a lossless stream's depth, or nothing for a lossy one."""
    context, name = stream.codec_context, codec_name(stream)
    is_lossless = context.codec.lossless and not context.codec.lossy
    if not (is_lossless or name == "wavpack" or "DTS-HD MA" in (context.profile or "")):
        return ""
    depth = _DEPTHS.get(first.format.packed.name, "PCM_32")
    # Decoders widen 8 bits to 16, and give both 24 and 32 as 32.
    bits, setup = 0, context.extradata or b""
    if name == "flac":
        bits = (int.from_bytes(setup[12:14]) >> 4 & 31) + 1 if len(setup) == 34 else 0
    elif name == "alac":
        bits = int.from_bytes(setup[17:18])
    elif head.startswith(b"wvpk") and depth != "FLOAT":
        bits = 8 + 8 * (head[24] & 3)
    elif name.startswith(("pcm_s32", "pcm_u32")):
        bits = 32
    return "PCM_32" if bits > 24 else "PCM_S8" if bits == 8 else depth
