"""Choosing how to store an output: by its extension, and otherwise as the input was stored."""

import logging
from dataclasses import dataclass
from pathlib import Path

from remixer.core.errors import OutputError, UsageError
from remixer.core.speakers import Layout
from remixer.io.atomic import StrPath
from remixer.io.source import Origin

logger = logging.getLogger(__name__)

BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
FLOATS = ("FLOAT", "DOUBLE")

_INTEGERS = ("PCM_24", "PCM_16")
_ANY_DEPTH = (*_INTEGERS, "PCM_32", *FLOATS)
_MP4 = ("aac", *_INTEGERS)
_MOVIE = ("aac", "mp3", "ac3", "eac3", *_INTEGERS)
# Extension: FFmpeg's name for the container, and the codecs it takes, the default first.
_CONTAINERS = {
    ".wav": ("wav", (*_ANY_DEPTH, "PCM_U8")),
    ".w64": ("w64", (*_ANY_DEPTH, "PCM_U8")),
    **dict.fromkeys((".aiff", ".aif", ".aifc"), ("aiff", (*_ANY_DEPTH, "PCM_S8"))),
    ".caf": ("caf", (*_ANY_DEPTH, "PCM_S8")),
    ".au": ("au", (*_ANY_DEPTH, "PCM_S8")),
    ".flac": ("flac", _INTEGERS),
    ".wv": ("wv", _INTEGERS),
    **dict.fromkeys((".ogg", ".oga"), ("ogg", ("vorbis", "opus"))),
    ".opus": ("ogg", ("opus",)),
    ".mp3": ("mp3", ("mp3",)),
    ".aac": ("adts", ("aac",)),
    ".ac3": ("ac3", ("ac3",)),
    **dict.fromkeys((".m4a", ".m4b"), ("ipod", _MP4)),
    **dict.fromkeys((".mp4", ".m4v"), ("mp4", (*_MOVIE, "opus"))),
    ".mov": ("mov", _MOVIE),
    **dict.fromkeys((".mkv", ".mka"), ("matroska", (*_MOVIE, "opus"))),
    ".webm": ("webm", ("opus",)),
    ".flv": ("flv", ("aac", "mp3")),
    ".avi": ("avi", ("mp3", "ac3", *_INTEGERS)),
    **dict.fromkeys((".ts", ".mts", ".m2ts"), ("mpegts", ("aac", "mp3", "ac3", "eac3"))),
}
WRITABLE_EXTENSIONS = tuple(_CONTAINERS)
_VIDEO_EXTENSIONS = (
    ".mp4",
    ".m4v",
    ".mov",
    ".mkv",
    ".webm",
    ".avi",
    ".flv",
    ".ts",
    ".mts",
    ".m2ts",
)

_MPEG_RATES_HZ = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_RATES_HZ = {
    "mp3": _MPEG_RATES_HZ,
    "aac": (*_MPEG_RATES_HZ, 64000, 88200, 96000),
    "opus": (48000,),
    "ac3": (32000, 44100, 48000),
    "eac3": (32000, 44100, 48000),
}
_MAX_VORBIS_RATE_HZ = 192_000
_MAX_CHANNELS = {"mp3": 2, "ac3": 6, "eac3": 6}
# For each channel, when the input sets no bit rate: ample, as the audio may be encoded again.
_BIT_RATES_BPS = {"mp3": 160_000, "opus": 96_000}
_USUAL_BIT_RATE_BPS = 128_000


@dataclass(frozen=True)
class Target:
    """Everything that an encoder needs to know."""

    container: str
    codec: str
    rate_hz: int
    layout: Layout
    bit_rate_bps: int = 0
    origin: Origin | None = None
    """The file whose tags are carried over."""
    keeps_video: bool = False

    @property
    def is_lossy(self) -> bool:
        return self.codec not in BITS and self.codec not in FLOATS

    @property
    def keeps_overs(self) -> bool:
        return self.codec in FLOATS


def default_extension(path: StrPath, origin: Origin | None) -> str:
    """The song's own extension if that can be written, else the nearest that can."""
    has_video = origin is not None and origin.has_video
    for extension in (Path(path).suffix, origin.extension if origin else ""):
        if extension.lower() in (_VIDEO_EXTENSIONS if has_video else _CONTAINERS):
            return extension
    return ".mkv" if has_video else ".wav"


def check_extension(path: StrPath) -> None:
    """Raise `UsageError` unless the path's extension names a format that can be written."""
    if Path(path).suffix.lower() not in _CONTAINERS:
        raise UsageError(
            f"{path}: cannot write this format: use .wav, .flac, .aiff, .ogg, .opus, .mp3 or .m4a"
        )


def same_container(first: str, second: str) -> bool:
    """Whether two extensions, such as `.aif` and `.aiff`, name one kind of file."""
    kinds = [_CONTAINERS.get(extension.lower(), (extension,))[0] for extension in (first, second)]
    return kinds[0] == kinds[1] or set(kinds) <= {"ipod", "mp4", "mov"}


def choose_target(
    path: StrPath,
    rate_hz: int,
    layout: Layout,
    *,
    extension: str | None = None,
    origin: Origin | None = None,
    subtype: str | None = None,
) -> Target:
    """The format for a path: `subtype` or the origin's depth or codec, if the container takes it.

    Raises:
        UsageError: The extension is unknown.
        OutputError: The format cannot hold so many channels.
    """
    check_extension(path if Path(path).suffix else f"output{extension or '.wav'}")
    extension = (Path(path).suffix or extension or ".wav").lower()
    container, codecs = _CONTAINERS[extension]
    codec = _choose_codec(codecs, container, subtype, origin)

    is_plain = container in ("wav", "w64", "aiff", "caf", "au")
    most = len(layout) if is_plain else _MAX_CHANNELS.get(codec, 8)
    if len(layout) > most:
        raise OutputError(path, f"cannot hold {len(layout)} channels, only {most}: write .wav")

    rates_hz = _RATES_HZ.get(codec, (rate_hz,))
    if codec == "vorbis":
        rates_hz = (min(rate_hz, _MAX_VORBIS_RATE_HZ),)
    new_rate_hz = next((rate for rate in rates_hz if rate >= rate_hz), rates_hz[-1])
    if new_rate_hz != rate_hz:
        logger.warning("%s: %s has no %d Hz, so it is at %d Hz", path, codec, rate_hz, new_rate_hz)

    keeps_video = origin is not None and origin.has_video and extension in _VIDEO_EXTENSIONS
    bit_rate_bps = _choose_bit_rate_bps(codec, len(layout), origin)
    return Target(container, codec, new_rate_hz, layout, bit_rate_bps, origin, keeps_video)


def _choose_codec(
    codecs: tuple[str, ...], container: str, subtype: str | None, origin: Origin | None
) -> str:
    wanted = subtype or (origin.codec if origin else "FLOAT")
    if wanted in ("PCM_U8", "PCM_S8", "ULAW", "ALAW"):
        eight_bit = [codec for codec in codecs if BITS.get(codec) == 8 and wanted in BITS]
        wanted = eight_bit[0] if eight_bit else "PCM_16"
    # An .m4a is expected to be AAC; it is lossless only if the input was a lossless .m4a.
    from_own_kind = origin is not None and (
        origin.has_video or origin.extension in (".m4a", ".mka")
    )
    if wanted in BITS and codecs[0] not in BITS and not from_own_kind:
        return codecs[0]
    if wanted == "vorbis" and container == "matroska":
        return "opus"
    return wanted if wanted in codecs else codecs[0]


def _choose_bit_rate_bps(codec: str, channels: int, origin: Origin | None) -> int:
    if codec in BITS or codec in FLOATS:
        return 0
    ample_bps = channels * _BIT_RATES_BPS.get(codec, _USUAL_BIT_RATE_BPS)
    if origin is None or origin.codec.isupper():  # Depths are in capitals.
        return ample_bps
    from remixer.io.formats.ffmpeg_reader import bit_rate_bps  # Late: PyAV is slow to import.

    return bit_rate_bps(origin) or ample_bps
