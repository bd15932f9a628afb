"""Folders of stems, as DAWs and separators write them, read side by side."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from remixer.core.audio import Audio, Samples
from remixer.core.blocks import BLOCK_SAMPLES, Cursor, join, pad_to
from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_TRACKS
from remixer.core.speakers import Layout
from remixer.dsp.resample import resample_blocks
from remixer.io.atomic import StrPath
from remixer.io.finding import audio_files
from remixer.io.guard import file_identity, protect
from remixer.io.reader import Song, Source, open_audio
from remixer.io.result_names import without_remixes
from remixer.io.split_tracks import open_track, with_channels_joined
from remixer.io.stem_fit import fit_to_song
from remixer.io.stem_names import STEMS, song_titles, standard_names, stem_group
from remixer.io.stem_names import short_names as short_names
from remixer.io.stem_sums import find_sums, note_sum

logger = logging.getLogger(__name__)

StemsLike = StrPath | Mapping[str, Song]
"""A folder, a `.stem.mp4`, or stems by name."""

STEM_FILE_ENDINGS = (".stem.mp4", ".stem.m4a")
_STEM_FILE_ORDER = ("drums", "bass", "other", "vocals")


def is_stem_file(path: StrPath) -> bool:
    """Whether a file is named as Native Instruments' Stems files are."""
    return os.fspath(path).lower().endswith(STEM_FILE_ENDINGS)


def find_tracks(folder: StrPath, *, ignore: Iterable[StrPath] = ()) -> dict[str, Path]:
    """The parts of a mix in a folder, under their files' own names.

    Left out are hidden files, the mixture, earlier remixes, the files in `ignore`, an
    accompaniment beside drums, bass and other, and with a note, any file that is a sum of others.

    Raises:
        InputError: The folder has no stems, too many, or two of one name.
    """
    files, sums = _stem_files(folder, ignore)
    names = dict(zip(files, _standard_names(files), strict=True))
    if {"drums", "bass", "other"} <= set(names.values()):
        files = [path for path in files if names[path] != "accompaniment"]
    for path in files:
        if path in sums:
            note_sum(path)
    return {path.stem: path for path in files if path not in sums}


def find_stems(folder: StrPath, *, ignore: Iterable[StrPath] = ()) -> dict[str, Path]:
    """Like `find_tracks`, but under standard names where they fit, and with any accompaniment.

    `01 Vox.WAV` is `vocals`; `no_vocals` and `Instrumental` are `accompaniment`; `Kick` stays.
    """
    files, _ = _stem_files(folder, ignore)
    return dict(zip(_usual_names([path.stem for path in files]), files, strict=True))


def open_stems_of(song: Source, stems: StemsLike) -> dict[str, Source]:
    """A song's stems by name, checked against its sound, as `stem_fit.fit_to_song` does.

    A folder is named as by `find_stems`. It may hold the song, and the stems of other songs.
    """
    if isinstance(stems, Mapping) or is_stem_file(stems):
        return fit_to_song(_with_channels_like(_open_each(stems), song.layout), song)
    files, _ = _stem_files(stems, [song.origin.path] if song.origin else [], of_one_song=False)
    sources = _with_channels_like({path.stem: open_track(path) for path in files}, song.layout)
    own = fit_to_song(sources, song)
    return dict(zip(_usual_names(list(own)), own.values(), strict=True))


def _usual_names(file_stems: list[str]) -> list[str]:
    names = standard_names(file_stems)
    uses = Counter(names)
    return [n if n and uses[n] == 1 else own for own, n in zip(file_stems, names, strict=True)]


def find_mixture(folder: StrPath) -> Path | None:
    """The file among the stems that is the whole song, if there is one."""
    files = with_channels_joined(audio_files(folder))
    names = _standard_names(files)
    return files[names.index("mixture")] if "mixture" in names else None


def _standard_names(files: list[Path]) -> list[str | None]:
    return standard_names([path.stem for path in files])


def _stem_files(
    folder: StrPath, ignore: Iterable[StrPath], *, of_one_song: bool = True
) -> tuple[list[Path], list[Path]]:
    """The stems, and any accompaniment among them that is the sum of others."""
    if Path(folder).is_file():
        raise InputError(folder, "is a file, not a folder of stems")
    ignored = {file_identity(path) for path in ignore} - {None}
    files = [
        path
        for path in without_remixes(audio_files(folder))
        if file_identity(path) not in ignored and not is_stem_file(path)
    ]
    protect(*files)
    # A music game keeps an excerpt beside its stems, for its menu.
    files = [path for path in with_channels_joined(files) if path.stem.casefold() != "preview"]
    if of_one_song and len(titles := song_titles([path.stem for path in files])) > 1:
        cause = f"holds the stems of several songs ({', '.join(titles[:4])})"
        raise InputError(folder, f"{cause}: give each song a folder")
    names = _standard_names(files)
    files = [path for path, name in zip(files, names, strict=True) if name != "mixture"]
    if not files:
        raise InputError(folder, "has no stems: no audio files, or only a mixture")
    if len(files) > MAX_TRACKS:
        raise InputError(folder, f"has {len(files)} tracks, above the limit of {MAX_TRACKS}")
    seen: dict[str, Path] = {}
    for path in files:
        if (twin := seen.setdefault(path.stem.casefold(), path)) != path:
            raise InputError(folder, f"has one stem twice: {twin.name} and {path.name}")
    name_of = dict(zip(files, _standard_names(files), strict=True))
    sums = find_sums(files)
    backings = [path for path in sums if name_of[path] == "accompaniment"]
    for path in sums:
        if path not in backings:  # An accompaniment has a fader of its own.
            note_sum(path)
    return [path for path in files if path in backings or path not in sums], backings


@dataclass(frozen=True)
class StemSet:
    """Stems that are read together, at one rate and length and with the same channels."""

    sources: Mapping[str, Source]
    """Each stem as it is stored, with its own rate and channels."""
    rate_hz: int
    layout: Layout
    length: int | None = None
    """The length that stems are padded or trimmed to; None pads to the longest."""

    @property
    def channels(self) -> int:
        return len(self.layout)

    @property
    def length_hint(self) -> int | None:
        hints = [(s.length_hint or 0) * self.rate_hz // s.rate_hz for s in self.sources.values()]
        return self.length or max(hints) or None

    def blocks(self) -> Iterator[dict[str, Samples]]:
        """The next block of every stem, from the start. A mono stem feeds every channel."""
        cursors = {
            name: Cursor(resample_blocks(s.blocks(), s.rate_hz, self.rate_hz), s.channels)
            for name, s in self.sources.items()
        }
        lengths, done = dict.fromkeys(cursors, 0), 0
        while True:
            taken = {name: cursor.take(BLOCK_SAMPLES) for name, cursor in cursors.items()}
            for name, block in taken.items():
                lengths[name] += len(block)
            count = max(map(len, taken.values()))
            if self.length is not None:
                count = min(BLOCK_SAMPLES, self.length - done)
            if not count:
                break
            done += count
            yield {name: self._spread(pad_to(block, count)) for name, block in taken.items()}
        for name, length in lengths.items():
            source = self.sources[name]
            if abs(length - done) > (source.rate_hz != self.rate_hz):  # Resampling rounds.
                change = "padded" if length < done else "trimmed"
                logger.warning(
                    "%s: its length differs, so its end was %s to %.3f s",
                    *(source.name, change, done / self.rate_hz),
                )

    def read(self) -> dict[str, Audio]:
        """All of every stem, in memory."""
        blocks = list(self.blocks())
        return {
            name: Audio(join((block.pop(name) for block in blocks), self.channels), self.rate_hz)
            for name in self.sources
        }

    def _spread(self, block: Samples) -> Samples:
        if block.shape[1] == self.channels:
            return block
        if self.channels == 1:
            return np.asarray(block.mean(axis=1, keepdims=True))
        return np.concatenate([block] * self.channels, axis=1)


def open_stems(
    stems: StemsLike, *, like: Source | Audio | None = None, length: int | None = None
) -> StemSet:
    """Open stems to be read in step. Whatever has to be resampled, padded or trimmed is noted.

    Args:
        stems: A folder (named by `find_stems`, less a redundant accompaniment), a `.stem.mp4`,
            or paths or audio by name.
        like: The song or reference, whose rate and channels the stems take. Without it they take
            the commonest rate and the most channels.
        length: Samples to pad or trim to: by default those of `like` if it is an `Audio`, and
            otherwise the longest stem's.

    Raises:
        InputError: A stem cannot be read, or its channels do not fit the others'.
    """
    sources = _open_each(stems)
    if like is None:
        rates = Counter(source.rate_hz for source in sources.values())
        rate_hz = max(rates, key=lambda rate: (rates[rate], rate))
        layout = max((source.layout for source in sources.values()), key=len)
    else:
        if isinstance(like, Audio) and length is None:
            length = len(like.samples)
        like = open_audio(like)
        rate_hz, layout = like.rate_hz, like.layout
    for source in _with_channels_like(sources, layout).values():
        if source.rate_hz != rate_hz:
            logger.warning(
                "%s: resampled from %d Hz to %d Hz", source.name, source.rate_hz, rate_hz
            )
    return StemSet(sources, rate_hz, layout, length)


def read_stems(
    stems: StemsLike, *, like: Source | Audio | None = None, length: int | None = None
) -> dict[str, Audio]:
    """Read a folder of stems or a `.stem.mp4`, by name, at one rate, length and channel count.

    They take those of the song `like`, if given; `length` is in samples. Each change is noted.

    Raises:
        InputError: A stem cannot be read, or its channels do not fit the others'.
    """
    return open_stems(stems, like=like, length=length).read()


def _with_channels_like(sources: dict[str, Source], layout: Layout) -> dict[str, Source]:
    for source in sources.values():
        if source.channels != len(layout) and {source.channels, len(layout)} != {1, 2}:
            cause = f"has {source.channels} channels, but the rest of the mix has {len(layout)}"
            raise InputError(source.name, cause)
    return sources


def _stem_file_order(path: StrPath) -> Sequence[str]:
    """What the tracks after the mix hold: by the file's own names for them, where those tell."""
    from remixer.io.formats.stem_mp4 import stem_names  # Late: PyAV is slow to import.

    names = stem_names(Path(path))
    groups = [stem_group(name) for name in names]
    if sorted(groups) == sorted(STEMS):
        return groups
    if any(
        group not in (usual, "other")
        for group, usual in zip(groups, _STEM_FILE_ORDER, strict=False)
    ):
        note = "%s: its stems (%s) are taken to be drums, bass, other and vocals"
        logger.warning(note, path, ", ".join(names))
    return _STEM_FILE_ORDER


def _open_each(stems: StemsLike) -> dict[str, Source]:
    if isinstance(stems, Mapping):
        if not 1 <= len(stems) <= MAX_TRACKS:
            raise InputError("stems", f"there are {len(stems)}, but 1 to {MAX_TRACKS} are needed")
        return {name: _open_named(name, stem) for name, stem in stems.items()}
    if is_stem_file(stems):
        streams = [open_audio(stems, stream=number) for number in range(1, len(STEMS) + 1)]
        order = _stem_file_order(stems)
        return {name: streams[order.index(name)] for name in STEMS}
    parts = find_tracks(stems).values()
    return {name: open_track(path) for name, path in find_stems(stems).items() if path in parts}


def _open_named(name: str, stem: Song) -> Source:
    source = open_track(stem)
    return replace(source, name=name) if isinstance(stem, Audio) else source
