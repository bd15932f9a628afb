"""Which estimate is of which true stem, and which stems are scored together."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from assess.separation.likeness import EXACT_DB, UNRELATED_DB, Likeness
from assess.separation.streams import Rows
from assess.separation.version4 import Layout
from remixer.core.audio import Samples
from remixer.io.stem_names import STEMS, TWO_STEMS

Parts = dict[str, list[str]]
"""For each stem, the files whose sum it is."""

_BAND = list(STEMS[1:])
_REST = re.compile(r"other|accompaniment|no[ _-].+")
_HELD_WHOLE = 0.8  # Estimates of the band gave 0.99 or more, and those of `other` 0.58 at most.
_FAR_BETTER_DB = 6.0
_RESEMBLES_DB = -6.0  # A fifth of the estimate's energy.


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


def pair_stems(sides: Likeness) -> tuple[list[Group], str | None]:
    """Match stems by name, in any letter case. Also give a note, if `other` had to be widened.

    As in museval, vocals and accompaniment are scored as a pair, apart from the finer stems.
    An accompaniment that only one side has is summed from the other side's stems.
    """
    true: Parts = {name: [name] for name in _finest(sides.true.sources)}
    whole = ["accompaniment"] if len(true) < len(sides.true.sources) else None
    by_key: Parts = {_key(name): [name] for name in sides.estimated.sources}
    if "accompaniment" in true and set(_BAND) <= set(by_key):
        by_key.setdefault("accompaniment", [n for n in sides.estimated.sources if n != "vocals"])
    note = None
    if rest := _remainders(sides):
        true_rest, estimated_rest, name = rest
        true = {n: parts for n, parts in true.items() if n not in true_rest} | {name: true_rest}
        by_key = {key: parts for key, parts in by_key.items() if parts[0] not in estimated_rest}
        by_key.setdefault(_key(name), estimated_rest)
        note = (
            f"by its sound, {' + '.join(estimated_rest)} is an estimate of the true "
            f"{' + '.join(true_rest)}: that is scored as {name}"
        )
    matched = {name: by_key[_key(name)] for name in true if _key(name) in by_key}

    band = [part for name, parts in true.items() if name != "vocals" for part in parts]
    if "accompaniment" in true or "accompaniment" not in by_key or "vocals" not in true or not band:
        return [Group(true, matched, list(matched))] if matched else [], note
    pair: Parts = {name: by_key[name] for name in TWO_STEMS if name in by_key}
    groups = [Group({"vocals": ["vocals"], "accompaniment": whole or band}, pair, list(pair))]
    if finer := [name for name in matched if name != "vocals"]:
        groups.append(Group(true, matched, finer))
    return groups, note


def misfit(stem: str, group: Group, sides: Likeness) -> str | None:
    """A note, if an estimate sounds far more like other true stems than like its own."""
    own, estimates = group.references[stem], group.estimates[stem]
    true = _finest(sides.true.sources)
    best = sides.best_sum(true, estimates)
    own_db, best_db = sides.fit_db(own, estimates), sides.fit_db(best, estimates)
    subject = f"the estimate of {stem}"
    if best_db >= max(own_db + _FAR_BETTER_DB, _RESEMBLES_DB):
        fitted = "the whole mix" if best == true else f"the true {' + '.join(best)}"
        figures = f"SI-SDR {'over ' * (best_db == EXACT_DB)}{best_db:z.0f} dB against {own_db:z.0f}"
        return f"{subject} fits {fitted} far better than the true {stem} ({figures})"
    if own_db < UNRELATED_DB:
        return f"{subject} has next to nothing in common with the true {stem}"
    return None


def _finest(names: Collection[str]) -> list[str]:
    """Without an accompaniment that is the sum of others."""
    return [name for name in names if name != "accompaniment" or not set(_BAND) <= set(names)]


def _remainders(sides: Likeness) -> tuple[list[str], list[str], str] | None:
    """The true stems and the estimates to sum as the rest of the mix, and a name for that.

    `other` is whatever its own side has no name for: the whole band, if that names only vocals.
    But a model of four stems may have saved only two, so the sound decides.
    """
    true = _finest(sides.true.sources)
    estimates = [name for name in sides.estimated.sources if name != "accompaniment"]
    named = {_key(name) for name in true if not _is_rest(name)} & set(map(_key, estimates))
    true_rest, rest = ([n for n in side if _key(n) not in named] for side in (true, estimates))
    own = next(filter(_is_rest, rest), None)
    true_own = next(filter(_is_rest, true_rest), None)
    has_band = len(estimates) < len(sides.estimated.sources) or set(_BAND) <= set(estimates)
    if not (named and own and true_rest) or (has_band and true_own == "accompaniment"):
        return None
    least_db = 0.0
    if true_own and _key(true_own) == _key(own):
        # A poor estimate of `other` alone is much like the band too, but has less of the rest.
        besides = [name for name in true_rest if name != true_own]
        if besides and sides.gain(besides, rest) < _HELD_WHOLE * sides.gain([true_own], rest):
            true_rest = [true_own]
        if rest != [own] and sides.fit_db(true_rest, [own]) > sides.fit_db(true_rest, rest):
            rest = [own]
        if (true_rest, rest) == ([true_own], [own]):
            return None
        least_db = max(sides.fit_db([true_own], [own]), UNRELATED_DB)
    if sides.fit_db(true_rest, rest) < least_db:
        return None
    is_band = named == {"vocals"} and len(true_rest) == len(true) - 1
    return true_rest, rest, "accompaniment" if is_band else own


def _is_rest(name: str) -> bool:
    return bool(_REST.fullmatch(_key(name)))


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
