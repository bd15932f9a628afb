"""Folders that hold a file for each song, not a folder: `vocals/Intro.wav`, `Intro_vocals.wav`."""

import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

from assess.corpus import Song, find_songs
from assess.separation.arrays import MAX_REFERENCE_CHANNELS
from remixer.core.errors import InputError
from remixer.io.finding import audio_files
from remixer.io.guard import file_identity
from remixer.io.split_tracks import open_track, with_channels_joined
from remixer.io.stem_folders import StemsLike, find_stems, is_stem_file
from remixer.io.stem_names import (
    STEMS,
    TWO_STEMS,
    instrument_family,
    name_words,
    short_names,
    standard_name,
)

logger = logging.getLogger(__name__)

FilesAre = Literal["auto", "songs", "stems"]

_UNNAMED = "source"
_SAME_LENGTH_S = 0.1  # Encoders pad by less.
_PART = re.compile(
    r"(s|src|source|spk|speaker|stem|part) \d+|lead|(fe)?male|soprano|alto|tenor"
    r"|effects?|s?fx|noise|reverb|dry|target|residual|rest"
    r"|no (vocal|drum|bass|other|guitar|piano)s?"
)
_SONG = re.compile(r"(song|clip|excerpt) \d+")
_LABELS = (
    re.compile(r"(?P<title>.+?)[ _-]*[(\[](?P<stem>[^)\]]+)[)\]][^(\[]*"),
    re.compile(r"(?P<title>.+?) ?[_.-] ?(?P<stem>(?:no[ _-])?[^\W\d_]+)", re.IGNORECASE),
    re.compile(r"(?P<stem>(?:no[ _-])?[^\W\d_]+) ?[_.-] ?(?P<title>.+)", re.IGNORECASE),
)


class SongFile(NamedTuple):
    """A file among those of other songs. `stem` is None if neither it nor its folder says."""

    title: str
    stem: str | None
    path: Path


@dataclass(frozen=True)
class LooseSong(Song):
    """A song without a folder of its own. `path` is its file, or else its title in their folder."""

    loose: tuple[SongFile, ...] = ()


def songs_to_score(references: Path, files_are: FilesAre, *, permute: bool) -> list[Song]:
    """`find_songs`, but a folder whose files are songs gives each as a `LooseSong`.

    To `permute` is to expect stems whose names say nothing.
    """
    songs: list[Song] = []
    unsure: list[Path] = []
    loose: dict[tuple[str, str], list[SongFile]] = {}
    for song in find_songs(references):
        if not (files := _song_files(song.path, files_are, permute)):
            songs.append(song)
            unsure += [song.path] * (files is None)
            continue
        place = PurePosixPath("" if song.path == references else song.place)
        place = place.parent if _stem_of_folder(song.path) else place
        for file in files:
            if file.stem != "mixture":
                loose.setdefault((str(place), _key(file.title)), []).append(file)
    for (parent, _), files in loose.items():
        title, _, path = files[0]
        if len(files) > 1:
            path = Path(os.path.commonpath([file.path for file in files]), title)
        songs.append(LooseSong(title, path, str(PurePosixPath(parent, title)), tuple(files)))
    if not songs:
        raise InputError(references, "has no true stems, only mixtures")
    if unsure:
        advice = "if they are songs, add --files-are songs"
        logger.warning("%s: its files are scored as the stems of one song; %s", unsure[0], advice)
    if loose and files_are == "auto":
        advice = "if they are the stems of one, add --files-are stems"
        count = f"{len(loose)} song{'s' * (len(loose) > 1)}"
        logger.warning("%s: its files are scored as %s; %s", references, count, advice)
    return songs


@dataclass
class LooseEstimates:
    """The files in and under a folder of estimates, found by their songs' titles."""

    folder: Path
    references: Path
    _used: set[Path] = field(default_factory=set)

    def pair(self, song: Song) -> tuple[StemsLike, dict[str, Path]]:
        """A song's true stems, and its estimates by stem.

        Raises:
            InputError: It has no estimates, or it is unclear which stem a file is.
        """
        if own := song.find_in(self.folder):
            estimates = [SongFile(song.name, stem, path) for stem, path in find_stems(own).items()]
        else:
            estimates = self._files_of(song)
        if not estimates:
            raise InputError(song.path, f"has no folder or file of its name in {self.folder}")
        self._used |= {file.path for file in estimates}
        if not isinstance(song, LooseSong):
            return song.path, _by_stem(estimates, None)
        lone = None
        if len(song.loose) == len(estimates) == 1:
            lone = song.loose[0].stem or estimates[0].stem or _UNNAMED
        given = _by_stem(estimates, lone)
        return _by_stem(song.loose, lone), given

    def note_unused(self) -> None:
        """Name the files that lie among those scored, but are of no true song."""
        if not (folders := {path.parent for path in self._used}):
            return
        spare = {
            file.path.name: None
            for files in self._by_title.values()
            for file in files
            if file.path.parent in folders and file.path not in self._used
        }
        if names := list(spare):
            shown = ", ".join(names[:3]) + f", and {len(names) - 3} more" * (len(names) > 3)
            logger.warning("%s: no true song is named like %s", self.folder, shown)

    def _files_of(self, song: Song) -> list[SongFile]:
        place = PurePosixPath(song.place)
        files = self._by_title.get(_key(place.name), [])
        subset = place.parent.name or song.subset
        files = [f for f in files if subset in f.path.relative_to(self.folder).parts] or files
        return [file for file in files if file.stem] or files  # Beside those, one is the mixture.

    @cached_property
    def _by_title(self) -> dict[str, list[SongFile]]:
        """A file stands under every title that its name can be read as."""
        paths = audio_files(self.folder, recursive=True)
        if file_identity(self.references) != file_identity(self.folder):
            true = self.references.resolve()
            if true.is_relative_to(self.folder.resolve()):  # No true stem is its own estimate.
                paths = [path for path in paths if not path.resolve().is_relative_to(true)]
        found: dict[str, list[SongFile]] = {}
        for path in paths:
            readings = [SongFile(path.stem, _stem_of_folder(path.parent), path)]
            if labelled := _labelled(path):
                # UVR numbers its results: `1_Intro_(Vocals)`.
                readings += [labelled, labelled._replace(title=re.sub(r"^\d+_", "", labelled[0]))]
            if "mixture" not in (file.stem for file in readings):
                for file in dict.fromkeys(readings):
                    found.setdefault(_key(file.title), []).append(file)
        return found


def _song_files(folder: Path, files_are: FilesAre, permute: bool) -> list[SongFile] | None:
    """A folder's files if they are of several songs; empty if they are stems; None if unsure."""
    if files_are == "stems" or folder.is_file():
        return []
    paths = [path for path in with_channels_joined(audio_files(folder)) if not is_stem_file(path)]
    if labelled := _all_labelled(paths):
        titles = list(dict.fromkeys(file.title for file in labelled))
        most_of_a_stem = max(Counter(file.stem for file in labelled).values())
        are_songs = most_of_a_stem >= len(titles) > 1 and _share_of_parts(titles) <= 0.5
        return labelled if are_songs or files_are == "songs" else []

    stem, titles = _stem_of_folder(folder), [path.stem for path in paths]
    files = [SongFile(path.stem, stem, path) for path in paths]
    parts = _share_of_parts(titles)
    if files_are == "songs" or (stem and parts <= 0.5):
        return files
    if parts > 0.5 or len(paths) < 2 or permute:
        return []
    if _are_titles(titles) or _cannot_be_one_song(paths):
        return files
    return [] if parts else None


def _all_labelled(paths: Sequence[Path]) -> list[SongFile]:
    """The files, if each names its stem, or else is the mixture: `Intro` beside `Intro_vocals`."""
    readings = {path: _labelled(path) for path in paths}
    files = [file for file in readings.values() if file]
    titles = {file.title for file in files}
    return files if all(file or path.stem in titles for path, file in readings.items()) else []


def _share_of_parts(names: list[str]) -> float:
    """How many of the names are those of a mix's parts. One plain `vocals` settles it."""
    shorts = short_names(names)
    if any(name.casefold() in (*STEMS, *TWO_STEMS, "mixture") for name in shorts):
        return 1.0
    return sum(map(_is_part, shorts)) / len(names)


def _is_part(name: str) -> bool:
    words = " ".join(name_words(name))
    return bool(standard_name(name) or instrument_family(name) or _PART.fullmatch(words))


def _are_titles(names: Sequence[str]) -> bool:
    """Like `song 2`, or like `Artist - Title` with several artists."""
    if all(_SONG.fullmatch(" ".join(name_words(name))) for name in names):
        return True
    artists = {name.partition(" - ")[0] for name in names}
    return all(" - " in name for name in names) and sum(not a.isdecimal() for a in artists) > 1


def _cannot_be_one_song(paths: Sequence[Path]) -> bool:
    """Whether the files differ in length, or are more than BSS Eval takes as stems."""
    lengths_s: list[float] = []
    channels = 0
    for path in paths[: MAX_REFERENCE_CHANNELS + 1]:
        with suppress(InputError):  # It is named when it is scored.
            source = open_track(path)
            length = source.length_hint or sum(map(len, source.blocks()))
            lengths_s.append(length / source.rate_hz)
            channels += source.channels
    spread_s = max(lengths_s, default=0) - min(lengths_s, default=0)
    return channels > MAX_REFERENCE_CHANNELS or spread_s > _SAME_LENGTH_S


def _stem_of_folder(folder: Path) -> str | None:
    """The stem that a folder such as `vocals` or `s1` is named for."""
    name = Path(os.path.abspath(folder)).name  # noqa: PTH100
    words = name_words(name)
    is_bare = len(words) == 1 or _PART.fullmatch(" ".join(words))
    return standard_name(name) or name if is_bare and _is_part(name) else None


def _labelled(path: Path) -> SongFile | None:
    """Read a name like `Intro_vocals`, `Intro_(Instrumental)_Model` or `drums-Intro`."""
    for pattern in _LABELS:
        if (match := pattern.fullmatch(path.stem)) and (stem := standard_name(match["stem"])):
            return SongFile(match["title"], stem, path)
    return None


def _by_stem(files: Sequence[SongFile], lone: str | None) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for _, stem, path in files:
        if twin := next((f.path for f in files if f.stem == stem and f.path != path), None):
            raise InputError(path, f"and {twin} cannot both be one song's {stem or 'file'}")
        if not (name := stem or lone):
            advice = f"name it like {path.stem}_vocals{path.suffix}, or its folder like vocals"
            raise InputError(path, f"does not say which stem it is: {advice}")
        found[name] = path
    return found


def _key(title: str) -> str:
    """A title without its case, or what separates its words."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFC", title).casefold())
