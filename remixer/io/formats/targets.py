"""Choosing how to store an output: by its extension, and otherwise as the input was stored."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from remixer.core.errors import OutputError, UsageError
from remixer.core.speakers import Layout
from remixer.io.atomic import StrPath
from remixer.io.source import Origin

logger = logging.getLogger(__name__)

BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
FLOATS = ("FLOAT", "DOUBLE")
MP4_CONTAINERS = ("ipod", "mp4", "mov", "3gp", "3g2")

_INTEGERS = ("PCM_24", "PCM_16")
_DEEP = ("PCM_32", *FLOATS)
_ANY_DEPTH = (*_INTEGERS, *_DEEP)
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
    ".wv": ("wv", _ANY_DEPTH[:-1]),
    **dict.fromkeys((".ogg", ".oga"), ("ogg", ("vorbis", "opus", *_INTEGERS))),
    ".opus": ("ogg", ("opus",)),
    ".mp3": ("mp3", ("mp3",)),
    ".aac": ("adts", ("aac",)),
    ".ac3": ("ac3", ("ac3",)),
    **dict.fromkeys((".m4a", ".m4b"), ("ipod", _MP4)),
    **dict.fromkeys((".mp4", ".m4v"), ("mp4", (*_MOVIE, "opus"))),
    ".mov": ("mov", (*_MOVIE, *_DEEP)),
    ".3gp": ("3gp", ("aac",)),
    ".3g2": ("3g2", ("aac",)),
    **dict.fromkeys((".mkv", ".mka"), ("matroska", (*_MOVIE, *_DEEP, "opus"))),
    ".webm": ("webm", ("opus",)),
    ".flv": ("flv", ("aac", "mp3")),
    ".wmv": ("asf", ("mp3", "ac3", *_INTEGERS)),
    ".avi": ("avi", ("mp3", "ac3", *_ANY_DEPTH)),
    **dict.fromkeys((".ts", ".mts", ".m2ts"), ("mpegts", ("aac", "mp3", "ac3", "eac3"))),
}
WRITABLE_EXTENSIONS = tuple(_CONTAINERS)
_WITH_TRACKS = (*MP4_CONTAINERS, "matroska", "webm", "avi", "flv", "mpegts", "asf")
_VIDEO_EXTENSIONS = {
    extension for extension, (container, _) in _CONTAINERS.items() if container in _WITH_TRACKS
} - {".m4a", ".m4b", ".mka"}
# For a picture that cannot stay in its own format. Today's players prefer the first.
_ANY_VIDEO = (".mkv", ".wmv", ".mov", ".avi")
# Any other that takes both kinds is expected to be lossy, unless the song is of its own kind.
_LOSSLESS_IF_THE_SONG_IS = (".mka", ".mkv", ".oga", ".mov")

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
_LEAST_BIT_RATE_BPS = 24_000  # Speech codecs get by on less than those written here.


@dataclass(frozen=True)
class Target:
    """Everything that an encoder needs to know."""

    extension: str
    container: str
    codec: str
    rate_hz: int
    layout: Layout
    bit_rate_bps: int = 0
    origin: Origin | None = None
    """The file whose tags and other contents are carried over."""
    keeps_tracks: bool = False
    """Whether that file's picture, subtitles and other sound come along."""
    is_grafted: bool = False
    """Whether the new sound is to take the place of the old in a copy of that file, an MP4."""

    @property
    def keeps_video(self) -> bool:
        return self.keeps_tracks and self.origin is not None and self.origin.has_video

    @property
    def is_lossy(self) -> bool:
        return self.codec not in BITS and self.codec not in FLOATS

    @property
    def keeps_overs(self) -> bool:
        return self.codec in FLOATS


def default_extension(path: StrPath, origin: Origin | None) -> str:
    """The song's own extension, if it fits the content and loses nothing; else the nearest."""
    own = Path(path).suffix
    if origin is None:
        return own if own.lower() in _CONTAINERS else ".wav"
    usual = origin.extension
    is_apt = _family(own) == _family(usual) and (
        origin.codec in _codecs(own.lower()) or origin.codec not in _codecs(usual)
    )
    choices = [own, usual] if is_apt else [usual]
    if origin.has_video:
        choices = [e for e in choices if e.lower() != ".wmv"] + list(_ANY_VIDEO)
        return next((e for e in choices if _holds_video(e.lower(), origin)), ".mkv")
    last = ".mka" if origin.has_other_tracks else ".wav"
    return next((e for e in choices if _keeps_depth(e.lower(), origin)), last)


def check_extension(path: StrPath) -> None:
    """Raise `UsageError` unless the path's extension names a format that can be written."""
    if Path(path).suffix.lower() not in _CONTAINERS:
        raise UsageError(
            f"{path}: cannot write this format: use .wav, .flac, .aiff, .ogg, .opus, .mp3 or .m4a"
        )


def same_container(first: str, second: str) -> bool:
    """Whether two extensions, such as `.aif` and `.aiff`, name one kind of file."""
    kinds = {_container(first), _container(second)}
    return len(kinds) == 1 or kinds <= set(MP4_CONTAINERS)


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
    container = _container(extension)
    codec = _choose_codec(extension, subtype, origin)
    is_own_format = origin is not None and origin.path.suffix.lower() == extension
    if origin and is_own_format and not subtype and not _keeps_depth(extension, origin):
        lost = f"its {origin.ffmpeg_codec} sound cannot be written in this format"
        logger.warning("%s: %s, so it is %s: write .mkv or .wav to keep it", path, lost, codec)

    if codec == "mp3" and len(layout) > 2 and "ac3" in _codecs(extension):
        codec = "ac3"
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

    bit_rate_bps = _choose_bit_rate_bps(codec, len(layout), origin)
    target = Target(extension, container, codec, new_rate_hz, layout, bit_rate_bps, origin)
    if origin is None or (origin.has_video and extension not in _VIDEO_EXTENSIONS):
        return target
    keeps_tracks = origin.has_other_tracks and container in _WITH_TRACKS
    return replace(target, keeps_tracks=keeps_tracks, is_grafted=_can_graft(extension, origin))


def _container(extension: str) -> str:
    return _CONTAINERS.get(extension.lower(), (extension.lower(),))[0]


def _codecs(extension: str) -> tuple[str, ...]:
    return _CONTAINERS.get(extension, ("", ()))[1]


def _family(extension: str) -> str:
    """What the formats that one demuxer reads have in common."""
    container = _container(extension)
    return "mp4" if container in MP4_CONTAINERS else {"webm": "matroska"}.get(container, container)


def _keeps_depth(extension: str, origin: Origin) -> bool:
    """Whether the format can be written, and leaves a lossless song lossless at its depth."""
    if extension not in _CONTAINERS:
        return False
    codec = _choose_codec(extension, None, origin)
    is_deep_enough = BITS.get(codec, 0) >= BITS.get(origin.codec, 16) and origin.codec not in FLOATS
    return not origin.is_lossless or codec == origin.codec or is_deep_enough


def _holds_video(extension: str, origin: Origin) -> bool:
    from remixer.io.formats.track_copies import holds_picture  # Late: PyAV is slow to import.

    if extension not in _VIDEO_EXTENSIONS or not _keeps_depth(extension, origin):
        return False
    return _can_graft(extension, origin) or holds_picture(origin.path, _container(extension))


def _can_graft(extension: str, origin: Origin) -> bool:
    """Whether an MP4 can keep its own boxes: QuickTime's, 3GPP's and ISO's differ a little."""
    if not _family(extension) == _family(origin.extension) == "mp4":
        return False
    dialects = {_container(each).replace("ipod", "mp4") for each in (extension, origin.extension)}
    if len(dialects) > 1 and extension != origin.path.suffix.lower():
        return False
    from remixer.io.contents.mp4_layout import can_take_new_sound

    return can_take_new_sound(origin.path, origin.stream_id)


def _choose_codec(extension: str, subtype: str | None, origin: Origin | None) -> str:
    container, codecs = _CONTAINERS[extension]
    wanted = subtype or (origin.codec if origin else "FLOAT")
    is_own_kind = origin is not None and _family(origin.extension) == _family(extension)
    if origin and is_own_kind and origin.ffmpeg_codec == "flac" and wanted == origin.codec:
        # Few players take FLAC of 8 or 32 bits, so only a song that is such gives one.
        codecs += (wanted,) * (container in ("flac", "matroska") or extension in (".ogg", ".oga"))
    if wanted in ("PCM_U8", "PCM_S8", "ULAW", "ALAW"):
        eight_bit = [codec for codec in codecs if BITS.get(codec) == 8 and wanted in BITS]
        wanted = eight_bit[0] if eight_bit else "PCM_16"
    if wanted not in BITS and wanted not in FLOATS:
        wanted = "opus" if wanted == "vorbis" and container == "matroska" else wanted
        return wanted if wanted in codecs else codecs[0]
    if codecs[0] not in BITS:
        is_kin = is_own_kind or (
            container != "ogg"
            and origin is not None
            and (origin.has_video or origin.extension in (".m4a", ".mka"))
        )
        if not (is_kin or (origin and extension in _LOSSLESS_IF_THE_SONG_IS)):
            return codecs[0]
    if wanted in codecs:
        return wanted
    return "PCM_24" if "PCM_24" in codecs and not subtype else codecs[0]


def _choose_bit_rate_bps(codec: str, channels: int, origin: Origin | None) -> int:
    if codec in BITS or codec in FLOATS:
        return 0
    ample_bps = channels * _BIT_RATES_BPS.get(codec, _USUAL_BIT_RATE_BPS)
    if origin is None or origin.is_lossless:
        return ample_bps
    from remixer.io.formats.ffmpeg_reader import bit_rate_bps  # Late: PyAV is slow to import.

    least_bps = 0 if codec == origin.codec else channels * _LEAST_BIT_RATE_BPS
    return max(bit_rate_bps(origin) or ample_bps, least_bps)
