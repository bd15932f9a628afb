"""Stimuli made from a corpus: its true remixes, each system's, and the anchors."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from anchors.conditions import ANCHORS, REFERENCE, UNCHANGED
from anchors.listening.material import Versions
from anchors.stimuli.quality import quality_anchor
from anchors.stimuli.references import BALANCE_ANCHOR_DB, remixed
from assess.bench.estimates import estimate
from assess.bench.excerpt import choose_excerpt, cut_excerpt
from assess.bench.systems import System
from assess.corpus import Song, StoredStems, find_songs, open_song
from assess.signals import Signal, is_silent
from remixer.core.audio import Audio
from remixer.core.errors import InputError, UsageError
from remixer.io.finding import audio_files
from remixer.io.stem_folders import short_names
from remixer.io.stem_names import standard_name

logger = logging.getLogger(__name__)

# A separator hears this much on either side of the excerpt, rather than the whole song.
_CONTEXT_S = 10


def is_corpus(source: Path) -> bool:
    """Whether the songs there are stems, rather than stimuli."""
    for song in find_songs(source):
        if song.path.is_file():
            return True
        names = short_names([path.stem for path in audio_files(song.path)])
        if {"vocals"} < set(map(standard_name, names)) - {None}:
            return True
    return False


def covered_songs(
    songs: list[Song], systems: list[System], wanted: Collection[str], training: str | None
) -> list[Song]:
    """The songs that every system has, so that all meet the same music, and any asked for.

    If the systems share no song, each song is used with those that have it.
    """
    for system in systems:
        if system.name.casefold() in (REFERENCE, *ANCHORS):
            raise UsageError(f"the name {system.name} is taken: give another, as NAME=…")
    common = [song for song in songs if all(system.covers(song) for system in systems)]
    usable = common or [song for song in songs if any(system.covers(song) for system in systems)]
    kept = [song for song in songs if song in usable or song.name in (*wanted, training)]
    if not wanted and len(kept) < len(songs):
        left_out = ", ".join(song.name for song in songs if song not in kept)
        logger.warning("left out, as some system has no estimates for them: %s", left_out)
    return kept


@dataclass(frozen=True)
class Remixes:
    """Makes a song's stimuli as in Wierstorf et al., section 2.1.2."""

    systems: list[System]
    offsets_db: Sequence[float]
    excerpt_s: float
    align: bool
    mono: bool
    with_anchors: bool
    seed: int

    def of(self, song: Song) -> list[Versions]:
        """One set for each offset. Raises `InputError` if the song or an estimate is unusable."""
        truth = open_song(song)
        stems = truth.split("vocals")
        if is_silent(stems[0]):
            raise InputError(song.path, "has silent vocals, so there is nothing to remix")
        window = choose_excerpt(stems[0], truth.rate_hz, self.excerpt_s)
        vocals, band = self._cut(stems, window, truth.rate_hz)
        estimates = {
            system.name: self._estimate(system, song, truth, window)
            for system in self.systems
            if system.covers(song)
        }
        quality = quality_anchor(vocals + band, seed=self.seed) if self.with_anchors else None
        versions = []
        for offset_db in self.offsets_db:
            sounds = {REFERENCE: remixed(vocals, band, offset_db)}
            sounds |= {name: remixed(*parts, offset_db) for name, parts in estimates.items()}
            if offset_db:  # At 0 dB it would be a second hidden reference.
                sounds[UNCHANGED] = vocals + band
            balance = remixed(vocals, band, offset_db + BALANCE_ANCHOR_DB)
            anchors = {"quality": quality, "balance": balance} if quality else {}
            versions.append(Versions(song.name, offset_db, sounds, REFERENCE, anchors))
        return versions

    def _estimate(
        self, system: System, song: Song, truth: StoredStems, window: slice
    ) -> tuple[Signal, Signal]:
        if not system.is_ready:
            context = _CONTEXT_S * truth.rate_hz
            start = max(window.start - context, 0)
            length = min(window.stop + context, len(truth.mix)) - start
            heard = {
                name: replace(stem.advanced(start), length=length)
                for name, stem in truth.stems.items()
            }
            truth = StoredStems(heard, truth.rate_hz, truth.name)
            window = slice(window.start - start, window.stop - start)
        found = estimate(system, song, truth, "vocals", align=self.align)
        for stem, fault in found.faults.items():
            remedy = "corrected" if self.align else "--align corrects it"
            described = fault.describe(truth.rate_hz)
            logger.warning(
                "%s: %s's %s is %s (%s)", song.name, system.name, stem, described, remedy
            )
        return self._cut((found.target, found.rest), window, truth.rate_hz)

    def _cut(
        self, stems: tuple[Signal, Signal], window: slice, rate_hz: int
    ) -> tuple[Signal, Signal]:
        vocals, band = (Signal.of(Audio(cut_excerpt(s, window, rate_hz), rate_hz)) for s in stems)
        return (vocals.mono(), band.mono()) if self.mono else (vocals, band)
