"""The one way in for audio: any usual format, in blocks, checked as it is read."""

import functools
import logging
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from remixer.core import input_limits
from remixer.core.audio import Audio, Samples, sample_peak
from remixer.core.blocks import split
from remixer.core.errors import InputError, UsageError, system_cause
from remixer.core.speakers import usual_layout
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.formats.headers import Health, inspect_header
from remixer.io.formats.sndfile_reader import open_with_sndfile
from remixer.io.guard import protect
from remixer.io.pipes import saved_copy
from remixer.io.source import Source, version_of

__all__ = ["Song", "Source", "open_audio", "open_sound_track", "read_audio"]

logger = logging.getLogger(__name__)

Song = StrPath | Audio | Source
"""Anything that `open_audio` takes."""


def open_audio(song: Song, *, stream: int | None = None) -> Source:
    """Open a file, a video's sound, standard input (`-`) or an `Audio`, to read it in blocks.

    Channels come in WAV order. Encoder delay and padding are left out.

    Args:
        song: What to open.
        stream: Which audio stream, from 0. A `.stem.mp4` has mixture, drums, bass, other, vocals.

    Raises:
        InputError: It is missing, empty, not audio, truncated or past the limits. Damage and NaN
            samples are raised from `blocks()`, when they are reached.
    """
    if isinstance(song, Source):
        return song
    if isinstance(song, Audio):
        blocks = functools.partial(split, song.samples)
        layout = usual_layout(song.channels)
        return _checked(Source("audio", song.rate_hz, layout, blocks, len(song.samples)))
    if isinstance(song, np.ndarray):
        raise TypeError("an array needs its rate: pass Audio(samples, rate_hz)")
    name = "standard input" if is_standard_stream(song) else str(song)
    protect(song)
    try:
        version = version_of(path := _seekable(song, name))
        source = _open_file(path, name, stream)
    except OSError as error:
        raise InputError(name, system_cause(error)) from error
    if stream is None and (origin := source.origin) and origin.sound_count > 1:
        note = "%s: has %d sound tracks, and only number %d is used"
        logger.warning(note, name, origin.sound_count, origin.sound_number + 1)
    return _checked(
        replace(source, origin=source.origin and replace(source.origin, version=version))
    )


def open_sound_track(song: Song, track: int | None) -> Source:
    """`open_audio`, with a sound track that is counted from 1, as a player's menu does."""
    if track is None:
        return open_audio(song)
    if isinstance(track, bool) or not isinstance(track, int) or track < 1:
        raise UsageError(f"sound tracks are counted from 1, so there is no track {track}")
    with suppress(InputError):  # Its own message would count from 0.
        return open_audio(song, stream=track - 1)
    first = open_audio(song, stream=0)
    if track > (count := first.origin.sound_count if first.origin else 1):
        tracks = "one sound track" if count == 1 else f"{count} sound tracks"
        raise InputError(first.name, f"has {tracks}, so there is no track {track}")
    return open_audio(song, stream=track - 1)


def read_audio(song: Song, *, stream: int | None = None) -> Audio:
    """Read a file, a video's sound or standard input (`-`), at its own rate and channels.

    Encoder delay and padding are left out. `stream` chooses among audio streams, from 0.

    Raises:
        InputError: It is missing, empty, not audio, damaged or past the limits.
    """
    return open_audio(song, stream=stream).read()


def _seekable(song: StrPath, name: str) -> Path:
    if is_standard_stream(song):
        if sys.stdin is None:
            raise InputError(name, "is closed")
        if sys.stdin.isatty():
            raise InputError(name, "is a terminal: pipe audio into it, or name a file")
        return saved_copy(sys.stdin.buffer, name)
    path = Path(song)
    if path.is_fifo():
        with path.open("rb") as pipe:
            return saved_copy(pipe, name)
    if path.is_dir():
        raise InputError(name, "is a folder, not an audio file")
    return path


def _open_file(path: Path, name: str, stream: int | None) -> Source:
    if path.stat().st_size == 0:
        raise InputError(name, "is empty")
    header = inspect_header(path)
    if header.health is Health.TRUNCATED:
        raise InputError(name, "is truncated: it ends before the length that its header states")
    if not stream and (source := open_with_sndfile(path, name, header)):
        return source
    from remixer.io.formats.ffmpeg_reader import open_with_ffmpeg  # Late: PyAV is slow to import.

    return open_with_ffmpeg(path, name, stream)


def _of_one_version(source: Source) -> Iterator[Samples]:
    """A file that changes under the reader gives other sound, or what looks like damage."""
    refuse_changed = source.origin.refuse_changed if source.origin else lambda: None
    refuse_changed()
    try:
        yield from source.blocks()
    except (InputError, OSError):
        refuse_changed()
        raise
    refuse_changed()


def _checked(source: Source) -> Source:
    name, rate_hz = source.name, source.rate_hz
    too_long = f"is longer than the limit of {input_limits.MAX_DURATION_S // 3600} hours"
    if not input_limits.MIN_RATE_HZ <= rate_hz <= input_limits.MAX_RATE_HZ:
        span = f"{input_limits.MIN_RATE_HZ} to {input_limits.MAX_RATE_HZ} Hz"
        raise InputError(name, f"has a sample rate of {rate_hz} Hz, outside the limits of {span}")
    if source.channels > input_limits.MAX_CHANNELS:
        cause = f"has {source.channels} channels, above the limit of {input_limits.MAX_CHANNELS}"
        raise InputError(name, cause)
    if source.length_hint == 0:
        raise InputError(name, "has no audio samples")
    if (source.length_hint or 0) > input_limits.MAX_DURATION_S * rate_hz:
        raise InputError(name, too_long)

    def blocks() -> Iterator[Samples]:
        done = 0
        for block in _of_one_version(source):
            if not sample_peak(block) <= input_limits.MAX_SAMPLE:
                row, column = np.argwhere(~(np.abs(block) <= input_limits.MAX_SAMPLE))[0]
                kind = "absurdly large" if np.isfinite(block[row, column]) else "NaN or infinite"
                raise InputError(name, f"has {kind} samples at {(done + row) / rate_hz:.2f} s")
            done += len(block)
            if done > input_limits.MAX_DURATION_S * rate_hz:
                raise InputError(name, too_long)
            yield block
        if not done:
            raise InputError(name, "has no audio samples")

    return replace(source, blocks=blocks)
