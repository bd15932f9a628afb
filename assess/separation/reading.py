"""Reading true and estimated stems in step, several times over."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.corpus import open_stem_file
from assess.separation.likeness import Likeness
from assess.separation.pairing import Group
from assess.separation.ratios import ClipEnergies
from assess.separation.streams import Rows, map_in_threads
from assess.separation.version4 import Layout
from remixer.core.blocks import Spool
from remixer.core.progress import Progress
from remixer.io.reader import Source
from remixer.io.stem_folders import StemSet, StemsLike, find_stems, open_stems


def open_side_by_side(references: StemsLike, estimates: StemsLike) -> Likeness:
    """Open both at the references' rate, channels and length."""
    true = _decoded_once(open_stems(stems_by_name(references)))
    lengths = ((s.length_hint or 0) * true.rate_hz / s.rate_hz for s in true.sources.values())
    true = replace(true, length=round(max(lengths)))
    like = replace(next(iter(true.sources.values())), rate_hz=true.rate_hz, layout=true.layout)
    estimated = open_stems(stems_by_name(estimates), like=like, length=true.length)
    return Likeness(true, _decoded_once(estimated))


def stems_by_name(stems: StemsLike) -> StemsLike:
    """`open_stems` alone would leave a folder's accompaniment out, beside drums, bass and other."""
    if isinstance(stems, Mapping):
        return stems
    return open_stem_file(stems) if Path(stems).is_file() else find_stems(stems)


def _decoded_once(stems: StemSet) -> StemSet:
    """Keep compressed stems decoded, on disk. That also gives their exact lengths."""

    def spooled(source: Source) -> Source:
        origin = source.origin
        is_plain = origin is None or (origin.extension == ".wav" and origin.codec.isupper())
        if is_plain and source.length_hint:
            return source
        spool = Spool.of(source.blocks(), source.channels)
        return replace(source, blocks=spool.blocks, length_hint=spool.length)

    sources = map_in_threads(spooled, stems.sources.values())
    return replace(stems, sources=dict(zip(stems.sources, sources, strict=True)))


class GroupReader:
    """Gives a group's rows as often as asked. The first time, it gathers whole-clip figures."""

    def __init__(self, group: Group, sides: Likeness, progress: Progress | None) -> None:
        self.layout: Layout = group.layout(sides.true.channels)
        self.loudest: dict[int, tuple[Rows, Rows]] = {}
        self._group, self._sides, self._progress = group, sides, progress
        self._sums = np.zeros((len(group.estimates), 3))
        self._peaks = np.full(len(group.estimates), -1.0)
        self._passes = 0

    def blocks(self) -> Iterator[Rows]:
        self._passes += 1
        done = 0
        for true, estimated in self._sides.blocks():
            rows = self._group.rows(true, estimated)
            if self._passes == 1:
                self._gather(rows.reshape(-1, self.layout.channels, rows.shape[1]))
            yield rows
            done += rows.shape[1]
            if self._progress:
                stage = "Reading" if self._passes == 1 else "Scoring"
                self._progress(stage, done / (self._sides.true.length or done))

    def energies(self, index: int) -> ClipEnergies:
        return ClipEnergies(*self._sums[index].tolist())

    def _gather(self, signals: Rows) -> None:
        for index, target in enumerate(self.layout.targets):
            true, estimate = signals[target], signals[self.layout.sources + index]
            energies = ClipEnergies.of(true, estimate)
            self._sums[index] += energies
            if energies.reference > self._peaks[index]:
                self._peaks[index] = energies.reference
                self.loudest[index] = true.T.copy(), estimate.T.copy()
