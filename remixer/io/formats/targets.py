"""Choosing how to store an output: by its extension, and otherwise as the input was stored."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from remixer.core.errors import InputError, OutputError, UsageError
from remixer.core.key_tempo import KeyTempo
from remixer.core.speakers import Layout
from remixer.io.atomic import StrPath
from remixer.io.formats.containers import (
    BITS,
    CONTAINERS,
    FLOATS,
    PLAIN_CONTAINERS,
    VIDEO_EXTENSIONS,
    WITH_TRACKS,
    WRITABLE_EXTENSIONS,
    choose_codec,
    codecs_of,
    container_of,
    family_of,
    keeps_depth,
    same_container,
)
from remixer.io.source import Origin

__all__ = [
    "BITS",
    "FLOATS",
    "WRITABLE_EXTENSIONS",
    "Target",
    "changed",
    "check_extension",
    "choose_target",
    "default_extension",
    "same_container",
    "with_added_track",
]

logger = logging.getLogger(__name__)

# For a picture that cannot stay in its own format. Today's players prefer the first.
_ANY_VIDEO = (".mkv", ".wmv", ".mov", ".avi")

_MPEG_RATES_HZ = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_RATES_HZ = {
    "mp3": _MPEG_RATES_HZ,
    "aac": (*_MPEG_RATES_HZ, 64000, 88200, 96000),
    "opus": (48000,),
    "ac3": (32000, 44100, 48000),
    "eac3": (32000, 44100, 48000),
}
_MAX_VORBIS_RATE_HZ = 192_000
_MAX_CHANNELS = {"mp2": 2, "mp3": 2, "ac3": 6, "eac3": 6}
# For each channel, when the input sets no bit rate: ample, as the audio may be encoded again.
_BIT_RATES_BPS = {"mp3": 160_000, "opus": 96_000}
# Bits a second for each channel, and the dB by which the worst peak of a song then rises.
_CODEC_OVERSHOOT = (32_000, 64_000, 96_000, 160_000), (2.2, 1.4, 1.1, 0.6)
_USUAL_BIT_RATE_BPS = 128_000
# Speech codecs, HE-AAC and Opus get by on fewer bits than another codec needs for the same treble.
_LEAST_BIT_RATES = (8_000, 44_100), (24_000, 64_000)  # By sample rate, for each channel.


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
    added_title: str | None = None
    """If the new sound is to come after all that file's tracks, the old too: its name."""
    change: KeyTempo = field(default_factory=KeyTempo)
    """What that file's contents have to follow."""

    @property
    def duration_s(self) -> float:
        """By the origin's header."""
        return self.origin.duration_s / self.change.tempo if self.origin else 0.0

    @property
    def keeps_video(self) -> bool:
        return self.keeps_tracks and self.origin is not None and self.origin.has_video

    @property
    def is_lossy(self) -> bool:
        return self.codec not in BITS and self.codec not in FLOATS

    @property
    def headroom_db(self) -> float:
        """About how far encoding will raise the peaks of limited music."""
        if not self.is_lossy:
            return 0.0
        return float(np.interp(self.bit_rate_bps / len(self.layout), *_CODEC_OVERSHOOT))

    @property
    def keeps_overs(self) -> bool:
        return self.codec in FLOATS


def default_extension(path: StrPath, origin: Origin | None) -> str:
    """The song's own extension, if it fits the content and loses nothing; else the nearest."""
    own = Path(path).suffix
    if origin is None:
        return own if own.lower() in CONTAINERS else ".wav"
    usual = origin.extension
    is_apt = family_of(own) == family_of(usual) and (
        origin.codec in codecs_of(own.lower()) or origin.codec not in codecs_of(usual)
    )
    if not origin.is_lossless and origin.codec not in codecs_of(usual):  # Such as MP3 within WAV.
        is_apt = is_apt or origin.codec in codecs_of(own.lower())
    choices = [own, usual] if is_apt else [usual]
    if origin.has_video:
        choices = [e for e in choices if e.lower() != ".wmv"] + list(_ANY_VIDEO)
        return next((e for e in choices if _holds_video(e.lower(), origin)), ".mkv")
    last = ".mka" if origin.has_other_tracks else ".wav"
    return next((e for e in choices if keeps_depth(e.lower(), origin)), last)


def check_extension(path: StrPath) -> None:
    """Raise `UsageError` unless the path's extension names a format that can be written."""
    if Path(path).suffix.lower() not in CONTAINERS:
        raise UsageError(
            f"{path}: cannot write this format: use .wav, .flac, .aiff, .ogg, .opus, .mp3 or .m4a"
        )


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
    container = container_of(extension)
    codec = choose_codec(extension, subtype, origin)
    is_own_format = origin is not None and origin.path.suffix.lower() == extension
    if origin and is_own_format and not subtype and not keeps_depth(extension, origin):
        lost = f"its {origin.ffmpeg_codec} sound cannot be written in this format"
        logger.warning("%s: %s, so it is %s: write .mkv or .wav to keep it", path, lost, codec)

    if codec == "mp3" and len(layout) > 2 and "ac3" in codecs_of(extension):
        codec = "ac3"
    most = len(layout) if container in PLAIN_CONTAINERS else _MAX_CHANNELS.get(codec, 8)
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
    if origin is None or (origin.has_video and extension not in VIDEO_EXTENSIONS):
        return target
    keeps_tracks = origin.has_other_tracks and container in WITH_TRACKS
    return replace(target, keeps_tracks=keeps_tracks, is_grafted=_can_graft(extension, origin))


def changed(target: Target, change: KeyTempo) -> Target:
    """For sound in another key or tempo. No other track keeps time with it, and tags change.

    Raises:
        InputError: It is a video's, and has another tempo.
    """
    if (origin := target.origin) and target.keeps_video and change.tempo != 1:
        cause = (
            "is a video, whose picture cannot change tempo: write its sound, as with --format m4a"
        )
        raise InputError(origin.path, cause)
    keeps_tracks = target.keeps_tracks and change.tempo == 1
    is_grafted = target.is_grafted and (keeps_tracks or not change)
    return replace(target, change=change, keeps_tracks=keeps_tracks, is_grafted=is_grafted)


def with_added_track(target: Target, path: StrPath, title: str) -> Target:
    """For sound that comes beside the old, and not in its place.

    Raises:
        OutputError: The format cannot hold both.
    """
    from remixer.io.formats.track_copies import holds_sound  # Late: PyAV is slow to import.

    origin, container = target.origin, target.container
    if container not in WITH_TRACKS or container == "flv":
        raise OutputError(path, "this format holds one sound track: write .mkv, .mka or .mp4")
    if origin is None or not (target.is_grafted or holds_sound(origin, container)):
        raise OutputError(path, "this format cannot hold the original sound as it is: write .mkv")
    if origin.has_video and not target.keeps_video:
        raise OutputError(path, "this format has no room for the picture: write .mkv or .mp4")
    if container in ("mpegts", "asf"):
        logger.warning("%s: this format has no titles, so the remix is its last sound track", path)
    return replace(target, keeps_tracks=True, added_title=title)


def _holds_video(extension: str, origin: Origin) -> bool:
    from remixer.io.formats.track_copies import holds_picture  # Late: PyAV is slow to import.

    if extension not in VIDEO_EXTENSIONS or not keeps_depth(extension, origin):
        return False
    return _can_graft(extension, origin) or holds_picture(origin.path, container_of(extension))


def _can_graft(extension: str, origin: Origin) -> bool:
    """Whether an MP4 can keep its own boxes: QuickTime's, 3GPP's and ISO's differ a little."""
    if not family_of(extension) == family_of(origin.extension) == "mp4":
        return False
    dialects = {container_of(each).replace("ipod", "mp4") for each in (extension, origin.extension)}
    if len(dialects) > 1 and extension != origin.path.suffix.lower():
        return False
    from remixer.io.contents.mp4_layout import can_take_new_sound

    return can_take_new_sound(origin.path, origin.stream_id)


def _choose_bit_rate_bps(codec: str, channels: int, origin: Origin | None) -> int:
    if codec in BITS or codec in FLOATS:
        return 0
    ample_bps = channels * _BIT_RATES_BPS.get(codec, _USUAL_BIT_RATE_BPS)
    if origin is None or origin.is_lossless:
        return ample_bps
    from remixer.io.formats.ffmpeg_reader import bit_rate_bps  # Late: PyAV is slow to import.

    is_same_codec = codec == origin.codec and not origin.profile.startswith(("HE-", "xHE-"))
    least_bps = 0 if is_same_codec else channels * int(np.interp(origin.rate_hz, *_LEAST_BIT_RATES))
    return max(bit_rate_bps(origin) or ample_bps, least_bps)
