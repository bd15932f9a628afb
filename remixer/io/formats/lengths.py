"""How long a compressed file says it is, and how far that can be believed."""

import logging
from dataclasses import dataclass
from pathlib import Path

import av
from av.container import InputContainer

from remixer.core.errors import InputError

logger = logging.getLogger(__name__)

# Encoder delay and padding, and a last frame or two, go unremarked.
_LOSSY_SLACK_S = 0.3


@dataclass(frozen=True)
class StatedLength:
    seconds: float
    slack_s: float | None = None
    """How far the decoded length may differ, or None if the length is only an estimate."""
    excludes_padding: bool = False
    """Whether the decoder gives padding beyond it, which is to be cut."""
    least_s: float | None = None
    """What the header vouches for, if more may follow it: MP3 files are joined end to end."""
    is_counted: bool = False
    """Whether, though it has no `slack_s`, it comes from a count and not from a guess."""

    def check(self, name: str, decoded_s: float) -> None:
        """Refuse a file that ends early, and note one that lacks a little or goes on."""
        if not self.seconds or (self.slack_s is None and not self.is_counted):
            return
        stated_s = self.least_s or self.seconds
        if self.slack_s is not None and decoded_s < stated_s - self.slack_s:
            raise InputError(
                name,
                f"is truncated or damaged: its header states {stated_s:.2f} s, "
                f"but it holds {decoded_s:.2f} s",
            )
        if decoded_s < stated_s - _LOSSY_SLACK_S:
            note = "%s: is damaged: %.2f s of the sound that its header states are missing"
            logger.warning(note, name, stated_s - decoded_s)
        most_s = stated_s + max(self.slack_s or 0, _LOSSY_SLACK_S)
        if self.slack_s is not None and not self.least_s and decoded_s > most_s:
            logger.warning(
                "%s: its header states %.2f s, but it holds %.2f s; read to the end",
                *(name, stated_s, decoded_s),
            )


def stated_length(container: InputContainer, stream: av.AudioStream, path: Path) -> StatedLength:
    """The length of one audio stream by the file's header."""
    if not (stream.duration and stream.time_base):
        if tagged_s := _matroska_duration_s(stream):
            return StatedLength(tagged_s, 1.0)
        return StatedLength((container.duration or 0) / av.time_base)
    seconds = float(stream.duration * stream.time_base)
    match container.format.name.split(",")[0]:
        case "flac" | "wv" | "ape" | "tta":
            return StatedLength(seconds, 1e-6)
        case "mp3" if counted_s := _counted_length_s(path):
            return StatedLength(max(seconds, counted_s), _LOSSY_SLACK_S, least_s=counted_s)
        case "mov":
            seconds = _itunes_length_s(container, stream) or seconds
            is_aac = stream.codec_context.codec.canonical_name == "aac"
            return StatedLength(seconds, _LOSSY_SLACK_S, excludes_padding=is_aac)
        case "avi":
            return StatedLength(seconds, is_counted=True)
        case "ogg":  # One that was cut from a broadcast counts from the start of that.
            start_s = float((stream.start_time or 0) * stream.time_base)
            return StatedLength(seconds, is_counted=start_s < _LOSSY_SLACK_S)
    return StatedLength(seconds)


def _counted_length_s(path: Path) -> float:
    """Without a Xing, Info or VBRI frame, an MP3's length is a guess from its first bit rate."""
    from mutagen import MutagenError
    from mutagen.mp3 import BitrateMode, MPEGInfo

    try:
        with path.open("rb") as file:
            info = MPEGInfo(file)
    except MutagenError:
        return 0.0
    return 0.0 if info.bitrate_mode == BitrateMode.UNKNOWN else float(info.length)


def _itunes_length_s(container: InputContainer, stream: av.AudioStream) -> float:
    """Apple's gapless tag holds, in hexadecimal: zero, delay, padding, and the true length."""
    try:
        return int(container.metadata["iTunSMPB"].split()[3], 16) * float(stream.time_base or 0)
    except (KeyError, IndexError, ValueError):
        return 0.0


def _matroska_duration_s(stream: av.AudioStream) -> float:
    """Matroska tags each stream with the time at which it ends."""
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return 0.0
    start_s = float((stream.start_time or 0) * (stream.time_base or 0))
    return 3600 * hours + 60 * minutes + seconds - start_s
