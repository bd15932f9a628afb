"""The remix with stems that the user has: each track is put under the fader that moves it."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import Spool
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.io.split_tracks import open_track
from remixer.io.stem_folders import StemsLike, find_mixture, open_stems
from remixer.io.stem_names import short_names, standard_name, stem_groups
from remixer.mixing.balance import Balance
from remixer.mixing.faders import FOUR_STEMS, STANDARD_FADERS, Faders
from remixer.mixing.passage import Passage
from remixer.separators.stem_tree import name_key

logger = logging.getLogger(__name__)


def song_of(stems: StemsLike) -> Song:
    """The mixture that lies among the stems, or else their sum."""
    if not isinstance(stems, Mapping):
        if Path(stems).is_file():
            return open_audio(stems, stream=0)
        if mixture := find_mixture(stems):
            return open_track(mixture)
    parts = open_stems(stems)
    return Source(
        "stems" if isinstance(stems, Mapping) else str(stems),
        parts.rate_hz,
        parts.layout,
        lambda: (np.sum(list(block.values()), axis=0) for block in parts.blocks()),
        parts.length_hint,
    )


class OwnStems:
    """A song's tracks, summed into as few stems as the faders allow."""

    are_estimates = False

    def __init__(
        self, passage: Passage, tracks: Mapping[str, Source], progress: Progress | None
    ) -> None:
        self.passage, self._tracks, self._progress = passage, tracks, progress
        self._groups = _groups(tracks)
        self._read: dict[tuple[str, ...], dict[str, Spool]] = {}

    def balance(self, faders: Faders, compensate: bool) -> Balance:
        """True stems miss nothing, so there is nothing to compensate for."""
        groups_db: dict[str, float] = defaultdict(float)
        tracks_db: dict[str, float] = defaultdict(float)
        for name, gain_db in faders.gains_db.items():
            track = self._track(name) if name in faders.by_name else None
            if track and self._groups.get(name_key(name)) != [track]:
                tracks_db[track] += gain_db
            else:
                groups_db[self._group(name, name in faders.by_name)] += gain_db
        gains_db = Faders(groups_db).stem_gains_db(FOUR_STEMS)
        # A track with a fader of its own is taken out of the stem that holds it.
        holders = {_apart(track): self._holder(track, gains_db) for track in tracks_db}
        for track, gain_db in tracks_db.items():
            gains_db[_apart(track)] = gains_db[holders[_apart(track)]] + gain_db
        if (names := tuple(gains_db)) not in self._read:
            self._read[names] = self._stems(names, {t: holders[_apart(t)] for t in tracks_db})
        stems = {name: spool.blocks for name, spool in self._read[names].items()}
        return Balance(self.passage.mix, gains_db, dict(stems))

    def close(self) -> None:
        for spools in self._read.values():
            for spool in spools.values():
                spool.close()

    def _track(self, name: str) -> str | None:
        """The track that a user means: by its file's name, with or without title and number."""
        files = [s.origin.path.name if s.origin else t for t, s in self._tracks.items()]
        stems = _own_names(self._tracks)
        short = short_names(stems)
        bare = [re.sub(r"^[\d\W_]+", "", each) for each in short]
        for spellings in (files, stems, short, self._tracks, bare):
            found = [t for t, s in zip(self._tracks, spellings, strict=True) if _is_spelt(s, name)]
            if len(found) == 1:
                return found[0]
        return None

    def _group(self, name: str, is_any_name: bool) -> str:
        song, fader = self.passage.song.name, name_key(name)
        if fader not in STANDARD_FADERS or not _can_make(fader, set(self._groups)):
            cause = f"has no {name} among its stems ({', '.join(self._tracks)})"
            raise InputError(song, cause if is_any_name else f"{cause}: name a file {name}.wav")
        if not all(map(standard_name, self._groups.get(fader, []))):
            logger.warning("%s: %s is taken to be %s", song, fader, ", ".join(self._groups[fader]))
        return fader

    def _holder(self, track: str, stems: Collection[str]) -> str:
        group = next(group for group, tracks in self._groups.items() if track in tracks)
        return next(name for name in (group, "accompaniment", "other") if name in stems)

    def _stems(self, names: Sequence[str], holders: Mapping[str, str]) -> dict[str, Spool]:
        """Read the tracks once."""
        mix, position = self.passage.song, 0
        spools = {name: Spool(mix.channels) for name in names}
        tracks = open_stems(self._tracks, like=mix, length=mix.length_hint)
        stage = f"{Path(mix.name).name}: reading stems"
        songs = tracked(mix.blocks(), self._progress, stage, mix.length_hint)
        for block, song in zip(tracks.blocks(), songs, strict=True):
            sums = {g: reduce(np.add, (block[t] for t in ts)) for g, ts in self._groups.items()}
            stems = {name: _stem(name, song, sums) for name in names}
            for track, holder in holders.items():
                stems[_apart(track)], stems[holder] = block[track], stems[holder] - block[track]
            for name, stem in stems.items():
                spools[name].append(stem[self.passage.span_in(position, len(song))])
            position += len(song)
        return spools


def _own_names(tracks: Mapping[str, Source]) -> list[str]:
    """The names that the tracks have on disk, where a folder has given some a standard one."""
    stems = [s.origin.path.stem if s.origin else name for name, s in tracks.items()]
    return stems if len(set(stems)) == len(stems) else list(tracks)  # A .stem.mp4 is one file.


def _groups(tracks: Mapping[str, Source]) -> dict[str, list[str]]:
    """The tracks under each of the standard faders."""
    groups = defaultdict(list)
    for name, group in zip(tracks, stem_groups(list(tracks)), strict=True):
        groups[group].append(name)
    return dict(groups)


def _apart(track: str) -> str:
    """A track's name as a stem beside the groups, one of which may have that name."""
    return f"{track} track" if track in STANDARD_FADERS else track


def _is_spelt(name: str, typed: str) -> bool:
    return re.sub(r"[\s_-]", "", name_key(name)) == re.sub(r"[\s_-]", "", name_key(typed))


def _can_make(fader: str, groups: set[str]) -> bool:
    has_backing = "accompaniment" in groups or {"drums", "bass", "other"} <= groups
    match fader:
        case "vocals" | "accompaniment":
            return has_backing or "vocals" in groups
        case "other" if {"drums", "bass"} <= groups:
            return "other" in groups or _can_make("vocals", groups)
    return fader in groups


def _stem(name: str, mix: Samples, sums: Mapping[str, Samples]) -> Samples:
    """A stem from its own tracks, or else as what the others leave."""
    if name in sums:
        return sums[name]
    silence = np.zeros_like(mix)
    rhythm = sums.get("drums", silence) + sums.get("bass", silence)
    if name == "accompaniment":
        return rhythm + sums["other"] if "other" in sums else mix - sums.get("vocals", silence)
    if name == "vocals":
        return mix - _stem("accompaniment", mix, sums)
    if name == "other":
        return _stem("accompaniment", mix, sums) - rhythm
    return silence
