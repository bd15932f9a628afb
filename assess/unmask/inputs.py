"""Open what is to be unmasked: a folder of tracks, tracks by name, or a finished song."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from assess.scoring.folders import open_grouped_tracks
from assess.unmask.tracks import Blocks, Tracks
from remixer.core.audio import Audio
from remixer.core.blocks import Spool
from remixer.core.errors import UsageError
from remixer.core.progress import Progress, tracked
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.io.stem_folders import StemsLike, is_stem_file, open_stems
from remixer.separators import Separator, load_separator
from remixer.separators.protocol import SeparatorLike
from remixer.separators.splitting import stem_stream

logger = logging.getLogger(__name__)

SETTINGS_FILE = "settings.json"

Mixable = StrPath | Audio | Mapping[str, Song]


@dataclass(frozen=True)
class Input:
    """Tracks, and where they came from.

    Attributes:
        name: What to call it in messages.
        tracks: The tracks, decoded.
        files: Every file that was read.
        folders: The subfolder of each track that is in one.
        song: The finished song, if the tracks were separated from one.
        separator: The name of what separated it.
    """

    name: str
    tracks: Tracks
    files: list[Path]
    folders: dict[str, str] = field(default_factory=dict)
    song: Source | None = None
    separator: str | None = None


def open_input(
    source: Mixable,
    *,
    separator: SeparatorLike,
    weights: StrPath | None,
    device: str | None = None,
    cache: bool = True,
    progress: Progress | None,
) -> Input:
    """Decode tracks, or separate a song, once."""
    if isinstance(source, Mapping):
        if bad := [
            name for name in source if not name or Path(name).name != name or name[0] == "."
        ]:
            raise UsageError(f"a track's name becomes a file's name, so it cannot be {bad[0]!r}")
        return _from_stems("tracks", source, {}, progress)
    if not isinstance(source, Audio):
        if Path(source).is_dir() and not is_standard_stream(source):
            return _from_stems(str(source), *open_grouped_tracks(Path(source)), progress)
        if is_stem_file(source):
            return _from_stems(str(source), source, {}, progress)
    song = open_audio(source)
    model = load_separator(
        separator, weights=weights, device=device, cache=cache, progress=progress
    )
    return _from_song(song, model, progress)


def _from_stems(
    name: str, stems: StemsLike, folders: dict[str, str], progress: Progress | None
) -> Input:
    opened = open_stems(stems)
    channels = {track: source.channels for track, source in opened.sources.items()}
    if mono := [track for track, count in channels.items() if count < opened.channels]:
        logger.warning("mono, so placed in the centre of the stereo mix: %s", ", ".join(mono))

    def blocks() -> Iterator[Blocks]:
        for each in opened.blocks():
            yield {track: block[:, : channels[track]] for track, block in each.items()}

    tracks = Tracks(channels, opened.rate_hz, opened.layout, opened.length_hint or 0, blocks)
    files = [source.origin.path for source in opened.sources.values() if source.origin]
    return Input(name, tracks.watched(progress, "Reading").spooled(), files, folders)


def _from_song(song: Source, model: Separator, progress: Progress | None) -> Input:
    spool = Spool.of(tracked(song.blocks(), progress, "Reading", song.length_hint), song.channels)
    decoded = replace(song, blocks=spool.blocks, length_hint=spool.length)
    names, stream = stem_stream(decoded, model, None, progress)

    def blocks() -> Iterator[Blocks]:
        return stream

    channels = dict.fromkeys(names, song.channels)
    tracks = Tracks(channels, song.rate_hz, song.layout, spool.length, blocks).spooled()
    return Input(
        song.name,
        tracks,
        [song.origin.path] if song.origin else [],
        song=decoded,
        separator=model.name,
    )
