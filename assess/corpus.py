"""Corpora of songs with true stems: folders of song folders, MUSDB18-HQ and MUSDB18."""

import operator
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import islice
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from assess.signals import Signal, kept_by_name, stem_signals
from remixer.core.audio import Samples
from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_NESTING, MAX_SONGS
from remixer.io.atomic import StrPath
from remixer.io.finding import audio_files
from remixer.io.reader import Source
from remixer.io.split_tracks import files_of
from remixer.io.stem_folders import (
    StemSet,
    find_stems,
    find_tracks,
    is_stem_file,
    open_stems,
    short_names,
)
from remixer.io.stem_names import STEMS, TWO_STEMS, stem_group
from remixer.separators.stem_tree import name_key

STEM_FILE = ".stem.mp4"
SUBSETS = ("train", "test")

Stem = TypeVar("Stem", Samples, Signal)


@dataclass(frozen=True)
class Song:
    """A song of a corpus.

    Attributes:
        name: Its folder's or file's name; its `place`, if another song has that name too.
        path: Its folder of stems, or its `.stem.mp4`.
        place: Where it lies in the corpus, such as `test/Al James - Schoolboy Facination`.
    """

    name: str
    path: Path
    place: str

    def files(self) -> list[Path]:
        tracks = [self.path] if self.path.is_file() else find_stems(self.path).values()
        return [path for track in tracks for path in files_of(track)]

    @property
    def subset(self) -> str | None:
        """`train` or `test`, if it lies in a folder of that name, as MUSDB18's songs do."""
        folder = Path(os.path.abspath(self.path)).parent.name  # noqa: PTH100
        return folder if folder in SUBSETS else None

    def find_in(self, estimates: Path) -> Path | None:
        """This song's folder among ready estimates, with or without its subset's folder.

        The `musdb` package saves them under the subset, even if the corpus was that subset alone.
        """
        subsets = [self.subset] if self.subset else reversed(SUBSETS)
        for relative in (self.place, self.name, *(f"{subset}/{self.name}" for subset in subsets)):
            # macOS spells accented names with other code points than other systems do.
            spellings = (relative, *(unicodedata.normalize(f, relative) for f in ("NFC", "NFD")))
            for spelling in spellings:
                if (estimates / spelling).is_dir():
                    return estimates / spelling
        return None


@dataclass(frozen=True, eq=False)
class SongStems(Generic[Stem]):
    """A song's parts, under standard names. They are of one shape, and their sum is the mix."""

    stems: dict[str, Stem]
    rate_hz: int
    name: str = "the song"

    @cached_property
    def mix(self) -> Stem:
        return total(self.stems.values())

    def split(self, target: str) -> tuple[Stem, Stem]:
        """The target stem, and all the rest.

        Raises:
            InputError: The song has no such stem, or nothing else.
        """
        if target == "accompaniment" and "vocals" in self.stems:
            vocals, accompaniment = self.split("vocals")
            return accompaniment, vocals
        if target not in self.stems:
            raise InputError(self.name, f"has no {target} stem, only {', '.join(self.stems)}")
        rest = [samples for name, samples in self.stems.items() if name != target]
        if not rest:
            raise InputError(self.name, f"has no stem but {target}")
        return self.stems[target], total(rest)


TrueStems = SongStems[Samples]
StoredStems = SongStems[Signal]


def total(stems: Iterable[Stem]) -> Stem:
    return reduce(operator.add, stems)


def find_songs(corpus: StrPath) -> list[Song]:
    """Every `.stem.mp4` and every folder of stems in or under `corpus`, in order of place.

    Raises:
        InputError: There is none, or a folder cannot be listed.
    """
    root = Path(corpus)
    paths = [root] if _is_stem_file(root) else list(islice(_song_paths(root, set()), MAX_SONGS + 1))
    if len(paths) > MAX_SONGS:
        raise InputError(corpus, f"has more songs than the limit of {MAX_SONGS:,}")
    if not paths:
        raise InputError(corpus, f"has no songs: no folders of stems, and no {STEM_FILE} files")
    base = Path(os.path.abspath(root)).parent if paths == [root] else root  # noqa: PTH100
    relative = [Path(os.path.relpath(path, base)).as_posix() for path in paths]
    places = [p[: -len(STEM_FILE)] if is_stem_file(p) else p for p in relative]
    names = [place.rpartition("/")[2] for place in places]
    uses, place_uses = Counter(names), Counter(places)
    return [
        Song(name if uses[name] == 1 else place if place_uses[place] == 1 else full, path, place)
        for name, path, place, full in zip(names, paths, places, relative, strict=True)
    ]


def open_song(song: Song, target: str = "vocals") -> StoredStems:
    """Decode a song's stems to disk. Tracks such as `Kick` and `LeadVox` sum into standard ones.

    If `target` is not a standard stem, the tracks of that name make a stem of their own.
    """
    if song.path.is_file():
        stems = stem_signals(open_stems(open_stem_file(song.path)))
    else:
        files, parts = find_stems(song.path), find_tracks(song.path).values()
        wanted = tracks_named(files, target)
        files = {name: path for name, path in files.items() if path in parts or name in wanted}
        stems = sum_by_stem(open_stems(files), dict.fromkeys(wanted, target))
    if "accompaniment" in stems and stems.keys() & set(STEMS[1:]):
        stems["other"] = total(stems.pop(n) for n in ("accompaniment", "other") if n in stems)
    return StoredStems(stems, next(iter(stems.values())).rate_hz, str(song.path))


def read_song(song: Song) -> TrueStems:
    """`open_song`, with the stems in memory."""
    stored = open_song(song)
    stems = {name: stem.audio().samples for name, stem in stored.stems.items()}
    return TrueStems(stems, stored.rate_hz, stored.name)


def open_stem_file(path: StrPath) -> dict[str, Source]:
    """The stems of a `.stem.mp4` at 16 bits, as the `musdb` package decodes them.

    Published scores rest on that. Decoded as float, the band that AAC leaves empty would also
    leave BSS Eval's filters ill-conditioned, and SIR and SAR meaningless.
    """

    def rounded(source: Source) -> Iterator[Samples]:
        for block in source.blocks():
            yield np.clip(np.rint(block * 32768), -32768, 32767) / np.float32(32768)

    sources = open_stems(path).sources
    return {name: replace(s, blocks=partial(rounded, s)) for name, s in sources.items()}


def tracks_named(files: Mapping[str, Path], target: str) -> list[str]:
    """The tracks of a stem that is not a standard one: `gtr` is `04_Gtr1` and `Gtr 2`."""
    if target in (*STEMS, *TWO_STEMS):
        return []
    own = [path.stem for path in files.values()]
    spellings = list(zip(files, own, short_names(own), strict=True))
    for dropped in ("", "0123456789 _-."):
        if found := [
            track
            for track, *names in spellings
            if target in (name_key(name.strip(dropped)) for name in names)
        ]:
            return found
    return []


def sum_by_stem(tracks: StemSet, stem_of: Mapping[str, str]) -> dict[str, Signal]:
    """Add up on disk the tracks of each stem: the standard one, unless `stem_of` names another."""
    groups: dict[str, list[str]] = {}
    for track, name in zip(tracks.sources, short_names(list(tracks.sources)), strict=True):
        groups.setdefault(stem_of.get(track) or stem_group(name), []).append(track)
    sums = (
        {stem: total(blocks[track] for track in own) for stem, own in groups.items()}
        for blocks in tracks.blocks()
    )
    return kept_by_name(sums, tracks.rate_hz, tracks.layout)


def _is_stem_file(path: Path) -> bool:
    return is_stem_file(path) and path.is_file()


def _song_paths(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in seen:  # A link that leads back up.
        return
    if len(seen) > MAX_NESTING:
        raise InputError(
            folder, f"lies deeper in the corpus than the limit of {MAX_NESTING} folders"
        )
    files = audio_files(folder)
    stem_files = [path for path in files if _is_stem_file(path)]
    loose = [path for path in files if path not in stem_files]
    if len(loose) > 1 and any(stem_group(path.stem) != "other" for path in loose):
        yield folder
        return
    below = stem_files + [
        song
        for child in sorted(folder.iterdir())
        if child.is_dir() and not child.name.startswith((".", "__MACOSX"))
        if not (loose and child.name == "estimates")
        for song in _song_paths(child, seen | {real})
    ]
    # A folder with one stem is a song that has lost the others, and must not vanish unnoticed.
    yield from below or [folder] * bool(loose)
