"""Which estimate is of which true stem, and which stems are scored together."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from assess.separation.streams import Rows
from assess.separation.version4 import Layout
from remixer.core.audio import Samples
from remixer.io.stem_names import STEMS, TWO_STEMS

Parts = dict[str, list[str]]
"""For each stem, the files whose sum it is."""

_BAND = list(STEMS[1:])


@dataclass(frozen=True)
class Group:
    """True stems that make up the mix, the estimates of some, and whose scores to keep."""

    references: Parts
    estimates: Parts
    reported: list[str]

    def layout(self, channels: int) -> Layout:
        names = list(self.references)
        return Layout(len(names), channels, [names.index(name) for name in self.estimates])

    def rows(self, true: Mapping[str, Samples], estimated: Mapping[str, Samples]) -> Rows:
        """Blocks of the files, arranged as `layout` says."""
        signals = [
            [files[part] for part in parts]
            for stems, files in ((self.references, true), (self.estimates, estimated))
            for parts in stems.values()
        ]
        rows = np.empty((len(signals), *signals[0][0].shape[::-1]), np.float32)
        for row, (first, *others) in zip(rows, signals, strict=True):
            row[:] = sum(others, first).T
        return rows.reshape(-1, rows.shape[2])


def pair_stems(references: Collection[str], estimates: Collection[str]) -> list[Group]:
    """Match stems by name, in any letter case.

    As in museval, vocals and accompaniment are scored as a pair, apart from the finer stems.
    An accompaniment that only one side has is summed from the other side's stems.
    """
    by_key = {_key(name): [name] for name in estimates}
    true = {name: [name] for name in references}
    whole = true.pop("accompaniment", None) if set(_BAND) <= set(true) else None
    if "accompaniment" in true and set(_BAND) <= set(estimates):
        by_key.setdefault("accompaniment", [name for name in estimates if name != "vocals"])
    matched = {name: by_key[_key(name)] for name in true if _key(name) in by_key}

    band = [name for name in true if name != "vocals"]
    if "accompaniment" in true or "accompaniment" not in by_key or "vocals" not in true or not band:
        return [Group(true, matched, list(matched))] if matched else []
    pair: Parts = {name: by_key[name] for name in TWO_STEMS if name in by_key}
    groups = [Group({"vocals": ["vocals"], "accompaniment": whole or band}, pair, list(pair))]
    if finer := [name for name in matched if name != "vocals"]:
        groups.append(Group(true, matched, finer))
    return groups


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
