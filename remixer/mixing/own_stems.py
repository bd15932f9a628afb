"""Stems that the user has: each track is put under the fader that moves it."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import Spool
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.io.source import Source
from remixer.io.stem_folders import open_stems
from remixer.io.stem_names import short_names, standard_name, stem_groups
from remixer.mixing.stems import FOUR_STEMS, Span, Split, Stream, Take, settings_by_stem
from remixer.mixing.strips import STANDARD_FADERS, Strip, Strips
from remixer.separators.stem_tree import name_key, nearest_name

logger = logging.getLogger(__name__)


class OwnStems:
    """A song's tracks, summed into as few stems as the strips allow."""

    def __init__(self, take: Take, tracks: Mapping[str, Source], progress: Progress | None) -> None:
        self.span, self._song, self._tracks = take.whole, take.source, tracks
        self._progress = progress
        self._groups: dict[str, list[str]] = defaultdict(list)
        for name, group in zip(tracks, stem_groups(list(tracks)), strict=True):
            self._groups[group].append(name)
        self._read: dict[tuple[str, ...], dict[str, Spool]] = {}

    def split(self, strips: Strips) -> Split:
        groups: dict[str, Strip] = {}
        alone = []
        for name, strip in strips.items():
            is_any_name = strip.is_track or name_key(name) not in STANDARD_FADERS
            track = self._track(name) if is_any_name else None
            if track and self._groups.get(name_key(name)) != [track]:
                alone.append((track, name, strip))
            else:
                groups[self._group(name, is_any_name)] = replace(strip, is_track=False)
        settings = settings_by_stem(groups, FOUR_STEMS)
        # A track with a strip of its own is taken out of the stem that holds it.
        for track, name, strip in alone:
            held = settings.get(_apart(track)) or settings[self._holder(track, settings)]
            settings[_apart(track)] = held.under(name, strip)
        return Split(settings)

    def open(self, split: Split, span: Span) -> dict[str, Stream]:
        if (names := tuple(split.settings)) not in self._read:
            self._read[names] = self._stems(names)
        return {name: partial(spool.blocks, *span) for name, spool in self._read[names].items()}

    def close(self) -> None:
        for spools in self._read.values():
            for spool in spools.values():
                spool.close()

    def _track(self, name: str) -> str | None:
        """The track that a user means: by its file's name, with or without title and number."""
        files = [s.origin.path.name if s.origin else t for t, s in self._tracks.items()]
        stems = [s.origin.path.stem if s.origin else t for t, s in self._tracks.items()]
        stems = stems if len(set(stems)) == len(stems) else list(self._tracks)  # A Stems file.
        short = short_names(stems)
        bare = [re.sub(r"^[\d\W_]+", "", each) for each in short]
        for spellings in (files, stems, short, self._tracks, bare):
            found = [t for t, s in zip(self._tracks, spellings, strict=True) if _is_spelt(s, name)]
            if len(found) == 1:
                return found[0]
        return None

    def _group(self, name: str, is_any_name: bool) -> str:
        song, fader = self._song.name, name_key(name)
        if fader not in STANDARD_FADERS or not _can_make(fader, set(self._groups)):
            cause = f"has no {name} among its stems ({', '.join(self._tracks)})"
            hint = nearest_name(name, [*self._tracks, *set(self._groups)])
            raise InputError(song, cause + (hint if is_any_name else f": name a file {name}.wav"))
        if not all(map(standard_name, self._groups.get(fader, []))):
            logger.warning("%s: %s is taken to be %s", song, fader, ", ".join(self._groups[fader]))
        return fader

    def _holder(self, track: str, stems: Collection[str]) -> str:
        group = next(group for group, tracks in self._groups.items() if track in tracks)
        return next(name for name in (group, "accompaniment", "other") if name in stems)

    def _stems(self, names: Sequence[str]) -> dict[str, Spool]:
        """Read the tracks once."""
        mix = self._song
        spools = {name: Spool(mix.channels) for name in names}
        holders = {t: self._holder(t, names) for t in self._tracks if _apart(t) in names}
        tracks = open_stems(self._tracks, like=mix, length=mix.length_hint)
        stage = f"{Path(mix.name).name}: reading stems"
        songs = tracked(mix.blocks(), self._progress, stage, mix.length_hint)
        for block, song in zip(tracks.blocks(), songs, strict=True):
            sums = {g: reduce(np.add, (block[t] for t in ts)) for g, ts in self._groups.items()}
            stems = {name: _stem(name, song, sums) for name in names}
            for track, holder in holders.items():
                stems[_apart(track)], stems[holder] = block[track], stems[holder] - block[track]
            for name, stem in stems.items():
                spools[name].append(stem)
        return spools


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
