"""Opening a finished file before it gets its name, and holding it against what it was meant to be.

What would make it useless is an `OSError`. What only makes it sound different is put into words.
"""

import errno
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import InputError
from remixer.core.speakers import Layout, same_speakers
from remixer.io.formats import ac3
from remixer.io.formats.containers import PLAIN_CONTAINERS, family_of
from remixer.io.formats.targets import Target
from remixer.io.reader import open_audio
from remixer.io.source import Origin, Source

_FRAME_SAMPLES = 2048
_FRAMES_APART_S = 0.5
_BAND_HZ = 500
_HIGHEST_MISSED_HZ = 15_000  # Every lossy codec leaves out some of what lies above.
_AUDIBLE_DB = -50.0  # A band's power, against that of the whole sound.
_LOST_DB = -15.0
_LOSSY_SLACK_SAMPLES = 4096  # The delay and padding of formats that cannot state them.
_LEAST_BIT_RATE_SHARE = 0.7
_PICTURE_SLACK_S = 0.1  # Beside a picture, sound is laid out by a coarse clock.


class Tally:
    """The length of a stream of blocks, and its spectrum from a few frames a second."""

    def __init__(self, rate_hz: int, *, spectrum: bool) -> None:
        self.length = 0
        self._rate_hz, self._has_spectrum = rate_hz, spectrum
        self._power = np.zeros(_FRAME_SAMPLES // 2 + 1)
        self._pending: list[Samples] = []

    def add(self, block: Samples) -> None:
        """Frames lie at fixed times, so that two streams that are cut differently compare."""
        hop = max(round(_FRAMES_APART_S * self._rate_hz), _FRAME_SAMPLES)
        for start in range(-(self.length % hop), len(block), hop) if self._has_spectrum else ():
            self._pending.append(block[max(start, 0) : max(start + _FRAME_SAMPLES, 0)])
            if sum(map(len, self._pending)) == _FRAME_SAMPLES:
                frame = np.concatenate(self._pending).T * np.blackman(_FRAME_SAMPLES)
                self._power += np.square(np.abs(np.fft.rfft(frame))).sum(axis=0)
                self._pending = []
        self.length += len(block)

    def bands_db(self) -> np.ndarray:
        bands = np.fft.rfftfreq(_FRAME_SAMPLES, 1 / self._rate_hz) // _BAND_HZ
        return np.asarray(10 * np.log10(np.bincount(bands.astype(int), self._power) + 1e-20))


def open_stored(path: Path, target: Target) -> Source:
    """The new sound of a file. It moves up if a track before it could not be copied."""
    place = 0
    if (origin := target.origin) and target.keeps_tracks:
        place = origin.sound_number if target.added_title is None else origin.sound_count
    for number in range(place, 0, -1):
        with suppress(InputError):
            return open_audio(path, stream=number)
    return open_audio(path, stream=0)


def prove(path: Path, target: Target, given: Tally, decoded: Tally | None = None) -> list[str]:
    """Check that a file plays, whole and from the right places; and say how it sounds different.

    Args:
        path: The file, with all its tags and tracks.
        target: What it was written as.
        given: What the encoder was given.
        decoded: Its packets as they were decoded on their way in, which spares doing that again.

    Raises:
        OSError: It is of no use.
    """
    origin = target.origin
    heard = decoded or Tally(target.rate_hz, spectrum=target.is_lossy)
    if not given.length:
        return []
    try:
        stored = open_stored(path, target)
        if target.container in PLAIN_CONTAINERS:  # Its size has been held against its header.
            heard.length = stored.length_hint or 0
        elif decoded and stored.origin:
            from remixer.io.formats.ffmpeg_reader import packed_duration_s  # Late: PyAV is slow.

            heard.length = round(packed_duration_s(stored.origin) * stored.rate_hz)
        else:
            for block in stored.blocks():
                heard.add(block)
    except InputError as error:
        raise OSError(errno.EIO, f"the result would not play: it {error.cause}") from error
    slack = _LOSSY_SLACK_SAMPLES * target.is_lossy
    slack += round(_PICTURE_SLACK_S * target.rate_hz) * target.keeps_tracks
    if stored.rate_hz != target.rate_hz or abs(heard.length - given.length) > slack:
        lengths = f"{heard.length / stored.rate_hz:.2f} s of {given.length / target.rate_hz:.2f} s"
        raise OSError(errno.EIO, f"the result would play for {lengths}")
    _check_speakers(stored, target)
    changes = list(_treble_lost(given, heard)) if target.is_lossy else []
    if origin and stored.origin and not origin.is_lossless:
        changes += _codec_changes(origin, stored.origin)
    return changes


def _check_speakers(stored: Source, target: Target) -> None:
    if len(target.layout) <= 2:
        return
    meant, played = target.layout, stored.layout
    if target.origin and target.origin.extension in (".aiff", ".caf") and stored.origin:
        from remixer.io.formats.ffmpeg_reader import stated_layout  # Late: PyAV is slow to import.

        # These may order their channels in any way, which the reader leaves as it is.
        meant, played = (
            stated_layout(target.origin) or meant,
            stated_layout(stored.origin) or played,
        )
    if not same_speakers(meant, played):
        raise OSError(
            errno.EINVAL,
            f"this format would play the channels {_spelt(meant)} as {_spelt(played)}: "
            f"write {'.wav' if meant == target.layout else 'the format of the song'}",
        )


def _spelt(layout: Layout) -> str:
    return " ".join(layout)


def _treble_lost(given: Tally, heard: Tally) -> Iterator[str]:
    before_db, after_db = given.bands_db(), heard.bands_db()
    whole_db = 10 * np.log10(np.sum(10 ** (before_db / 10)))
    audible = np.flatnonzero(before_db > whole_db + _AUDIBLE_DB)
    kept = audible[after_db[audible] > before_db[audible] + _LOST_DB]
    top = kept.max(initial=0) + 1
    if top * _BAND_HZ < _HIGHEST_MISSED_HZ and np.count_nonzero(audible >= top) > 2:
        yield f"at this bit rate, the treble above {top * _BAND_HZ / 1000:g} kHz is lost"


def _codec_changes(song: Origin, result: Origin) -> Iterator[str]:
    from remixer.io.formats.ffmpeg_reader import bit_rate_bps, playback  # Late, as above.

    is_same_codec = (song.codec, song.profile) == (result.codec, result.profile)
    if is_same_codec:
        before, after = bit_rate_bps(song), bit_rate_bps(result)
        if 0 < after < _LEAST_BIT_RATE_SHARE * before:
            yield f"its bit rate fell from {before / 1000:.0f} to {after / 1000:.0f} kbit/s"
    elif family_of(song.extension) == family_of(result.extension) and not result.is_lossless:
        now = f"{result.codec.upper()} at {bit_rate_bps(result) / 1000:.0f} kbit/s"
        yield f"its sound is {now}, where the song's was {song.profile or song.codec.upper()}"
    if song.codec in ac3.CODECS:
        before_play, after_play = playback(song), playback(result)
        if louder_db := before_play.dialogue_level_db - after_play.dialogue_level_db:
            yield f"without the song's dialnorm, a receiver plays it {louder_db} dB louder"
        if before_play.has_night_mode:
            yield "it has no gains for a receiver's night mode, as the song had"
