"""Tracks that a DAW saved with a file for each channel, as `Vocals.L.wav` and `Vocals.R.wav`."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES, Cursor, pad_to
from remixer.core.errors import InputError
from remixer.core.speakers import from_mask, to_mask
from remixer.io.finding import audio_files
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source

_SPELLINGS = {
    "FL": "l left",
    "FR": "r right",
    "FC": "c",
    "LFE": "lfe lf",
    "SL": "ls lss",
    "SR": "rs rss",
    "BL": "lsr lrs",
    "BR": "rsr rrs",
    "BC": "cs",
}
_SPEAKERS = {word: speaker for speaker, words in _SPELLINGS.items() for word in words.split()}
_LABEL = re.compile(rf"(.+?)( ?[._%(-] ?| )({'|'.join(_SPEAKERS)})\)?", re.IGNORECASE)

_SystemPath = Path if TYPE_CHECKING else type(Path())  # Path itself has subclasses only from 3.12.


class SplitTrack(_SystemPath):  # type: ignore[misc,valid-type]
    """The left channel's file, standing for them all. Its `stem` is the track's name."""

    @property
    def stem(self) -> str:
        return _name_and_speaker(self)[0]


def with_channels_joined(files: Sequence[Path]) -> list[Path]:
    """The files of a folder, with one `SplitTrack` in place of each track's channels.

    `OH L` and `OH R` were named by a person, for two microphones, and stay two tracks.
    """
    tracks: dict[Path, Path | None] = {}
    for channels in _channel_sets(files):
        if not _is_named_by_hand(channels["FL"]):
            tracks |= dict.fromkeys(channels.values()) | {
                channels["FL"]: SplitTrack(channels["FL"])
            }
    return [track for path in files if (track := tracks.get(path, path))]


def files_of(track: Path) -> list[Path]:
    """Every file that a track is stored in."""
    return list(_channels_beside(track).values()) if isinstance(track, SplitTrack) else [track]


def open_track(track: Song) -> Source:
    """`open_audio` for a track of a mix. One of a left and a right microphone plays on its side."""
    if isinstance(track, SplitTrack):
        return _joined(track)
    source = open_audio(track)
    if isinstance(track, Path) and source.channels == 1 and _is_named_by_hand(track):
        channels, speaker = _channels_beside(track), _name_and_speaker(track)[1]
        if set(channels) == {"FL", "FR"}:
            side = np.array([[speaker == "FL", speaker == "FR"]], np.float32)
            return replace(
                source, layout=("FL", "FR"), blocks=lambda: (b * side for b in source.blocks())
            )
    return source


def _name_and_speaker(path: Path) -> tuple[str, str]:
    found = _LABEL.fullmatch(Path(path.name).stem)
    return (found[1], _SPEAKERS[found[3].lower()]) if found else ("", "")


def _is_named_by_hand(path: Path) -> bool:
    return bool((found := _LABEL.fullmatch(Path(path.name).stem)) and found[2] == " ")


def _channel_sets(files: Sequence[Path]) -> Iterator[dict[str, Path]]:
    """The mono files of each name that has both a left and a right one, by loudspeaker."""
    named: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in files:
        name, speaker = _name_and_speaker(path)
        if speaker:
            named[name.casefold()].setdefault(speaker, path)
    for channels in named.values():
        is_pair = {"FL", "FR"} <= set(channels)
        if is_pair and all(open_audio(path).channels == 1 for path in channels.values()):
            yield channels


def _channels_beside(path: Path) -> dict[str, Path]:
    name = _name_and_speaker(path)[0].casefold()
    folder = Path(path.parent)
    kin = [each for each in audio_files(folder) if _name_and_speaker(each)[0].casefold() == name]
    return next(_channel_sets(kin), {})


def _joined(track: Path) -> Source:
    files = _channels_beside(track)
    layout = from_mask(to_mask(tuple(files)))
    sources = [open_audio(files[speaker]) for speaker in layout]
    if len({source.rate_hz for source in sources}) != 1:
        raise InputError(track, "differs in sample rate from the other channels of its track")

    def blocks() -> Iterator[Samples]:
        cursors = [Cursor(source.blocks(), 1) for source in sources]
        while count := max(map(len, taken := [cursor.take(BLOCK_SAMPLES) for cursor in cursors])):
            yield np.hstack([pad_to(channel, count) for channel in taken])

    length = max(source.length_hint or 0 for source in sources) or None
    return Source(str(track.parent / track.stem), sources[0].rate_hz, layout, blocks, length)
