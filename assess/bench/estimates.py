"""Getting a system's estimate of a song's target stem, and of the rest."""

import functools
import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from assess.bench.ideal_mask import ideally_masked
from assess.bench.loading import loaded
from assess.bench.systems import DO_NOTHING, IDEAL_MASK, System
from assess.corpus import Song, StoredStems, sum_by_stem, total, tracks_named
from assess.separation.alignment import Misalignment, find_misalignment
from assess.separation.pairing import pair_stems
from assess.separation.reading import open_side_by_side
from assess.signals import Signal, kept_by_name
from remixer.core.errors import InputError
from remixer.io.stem_folders import open_stems
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.separators import Separator
from remixer.separators.protocol import Traits
from remixer.separators.splitting import separate_blocks
from remixer.separators.stem_tree import StemTree

_LEFT_OVER = ("accompaniment", "other")

Separation = tuple[dict[str, Signal], float | None]
"""Stems, and the seconds that making them took."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a system makes of a song. The remix is ``gain · target + rest``, as in the paper.

    Attributes:
        target: Its estimate of the stem to be moved.
        rest: The sum of its other stems, if it gave them all; else the mix less `target`.
        stems: Every stem that it gave.
        faults: The stems that came late, early or inverted, whether or not that was corrected.
        separating_s: How long a live separator took, unless it had the stems in its cache.
        notes: How its stems were understood, where their names do not say.
    """

    target: Signal
    rest: Signal
    stems: dict[str, Signal]
    faults: dict[str, Misalignment] = field(default_factory=dict)
    separating_s: float | None = None
    notes: Sequence[str] = ()

    def checksum(self) -> str:
        """Differs whenever any stem does."""
        digest = hashlib.sha256()
        for name, stem in sorted(self.stems.items()):
            digest.update(ascii(name).encode())
            for block in stem.blocks():
                digest.update(block.data)
        return digest.hexdigest()


def estimate(
    system: System,
    song: Song,
    truth: StoredStems,
    target: str,
    *,
    align: bool = False,
    earlier: list[Separation] | None = None,
) -> Estimate:
    """Run or read a system. Only ready estimates need `truth` to be the whole of `song`.

    A run that gives all the stems is kept in `earlier`, and serves the song's other targets.

    Raises:
        InputError: The system fails, or gives no such stem.
    """
    pair = TWO_STEMS if target in TWO_STEMS else None
    true = {name: truth.split(name)[0] for name in {*truth.stems, *(pair or [target])}}
    names = pair or tuple(truth.stems)
    if system.name == DO_NOTHING:
        stems = dict.fromkeys(names, truth.mix * (1 / len(names)))
        return Estimate(truth.mix * 0, truth.mix, stems)  # Nothing moves.
    if system.name == IDEAL_MASK:
        stems = ideally_masked({name: true[name] for name in names})
        return Estimate(*_target_and_rest(stems, truth, target, system), stems)

    if system.separator is None:
        stems, separating_s = _read(system.files(song), truth.mix, target), None
    else:
        runs = [] if earlier is None else earlier
        stems, separating_s = _separate(loaded(system), truth, target, runs)
    if target == "other" and truth.stems.keys() == {"vocals", "other"}:
        stems = _as_two(stems, "other")  # Such a corpus calls the whole band that.

    # A live separator's last stem is not its own work, but what the others leave of the mix.
    left_over = system.separator and next((n for n in _LEFT_OVER if n in stems), None)
    faults = _find_faults({n: s for n, s in stems.items() if n != left_over}, true, truth.rate_hz)
    if align and faults:
        stems = {name: faults[name].undo(s) if name in faults else s for name, s in stems.items()}
        if left_over:
            kept = (stem for name, stem in stems.items() if name != left_over)
            stems[left_over] = functools.reduce(Signal.__sub__, kept, truth.mix)
    notes = []
    if left_over == target:
        notes.append(f"its {target} is scored as what its other stems leave of the mix")
    elif not left_over and _is_the_band(stems, truth):
        stems["accompaniment"] = stems.pop("other")
        notes.append("its other is the whole band, and is scored as the accompaniment")
    moved, rest = _target_and_rest(stems, truth, target, system)
    if left_over == "other" and not truth.stems.keys() <= stems.keys():
        del stems["other"]  # It also holds the stems not given, so it is no estimate of `other`.
    return Estimate(moved, rest, stems, faults, separating_s, notes)


def _separate(
    separator: Separator, truth: StoredStems, target: str, earlier: list[Separation]
) -> Separation:
    """The stems under the names that true ones have."""
    for stems, separating_s in earlier:
        if target in TWO_STEMS and "vocals" in stems:
            return _as_two(stems, "accompaniment"), separating_s
        if target in STEMS[1:]:
            return dict(stems), separating_s
    wanted = TWO_STEMS if target in TWO_STEMS else None if target in STEMS else [target]
    reused, started = Traits.of(separator).reused, time.perf_counter()
    blocks = separate_blocks(truth.mix.source(truth.name), separator, wanted)
    leaves = kept_by_name((parts for _, parts in blocks), truth.rate_hz, truth.mix.layout)
    elapsed_s = time.perf_counter() - started
    separating_s = elapsed_s if Traits.of(separator).reused == reused else None
    voices = StemTree.grown(separator.name, list(leaves)).groups.get("vocals", ())
    parts: dict[str, list[Signal]] = {}
    for name, leaf in leaves.items():
        is_known = name in (*STEMS, *TWO_STEMS, target)
        stem = name if is_known else "vocals" if name in voices else "other"
        parts.setdefault(stem, []).append(leaf)
    stems = {name: total(own) for name, own in parts.items()}
    if wanted is None:
        earlier.append((stems, separating_s))
    return dict(stems), separating_s


def _as_two(stems: dict[str, Signal], band: str) -> dict[str, Signal]:
    """The vocals, and all the rest under one name."""
    voice = {name: stem for name, stem in stems.items() if name == "vocals"}
    if "accompaniment" in stems:
        return voice | {band: stems["accompaniment"]}
    parts = [stem for name, stem in stems.items() if name != "vocals"]
    return voice | ({band: total(parts)} if parts else {})


def _is_the_band(stems: dict[str, Signal], truth: StoredStems) -> bool:
    """Two-stem models call all but the voice `other`. The sound decides, as in `remix eval`."""
    if stems.keys() != {"vocals", "other"}:
        return False
    sides = ({name: stem.source(name) for name, stem in s.items()} for s in (truth.stems, stems))
    groups, _ = pair_stems(open_side_by_side(*sides))
    return any(group.estimates.get("accompaniment") == ["other"] for group in groups)


def _find_faults(
    stems: dict[str, Signal], true: dict[str, Signal], rate_hz: int
) -> dict[str, Misalignment]:
    """A stem with no true one to compare with is taken to be as late as the others."""
    found = {n: find_misalignment(true[n], s, rate_hz) for n, s in stems.items() if n in true}
    usual = Misalignment(max((fault.lag_samples for fault in found.values()), key=abs, default=0))
    return {name: fault for name in stems if (fault := found.get(name, usual))}


def _read(files: dict[str, Path], mix: Signal, target: str) -> dict[str, Signal]:
    # Spleeter and Demucs can write `no_drums` and the like, which are not parts of the mix.
    parts = {name: path for name, path in files.items() if not name.lower().startswith("no_")}
    tracks = open_stems(parts or files, like=mix.source("the mix"), length=len(mix))
    return sum_by_stem(tracks, dict.fromkeys(tracks_named(files, target), target))


def _target_and_rest(
    stems: dict[str, Signal], truth: StoredStems, target: str, system: System
) -> tuple[Signal, Signal]:
    finest = [name for name in stems if name != "accompaniment"]
    has_all = set(finest) >= set(STEMS) or set(finest) >= set(truth.stems)
    if target not in (*STEMS, *TWO_STEMS):  # Then `accompaniment` may be a part like any other.
        has_all = stems.keys() == truth.stems.keys()
    if target not in TWO_STEMS:
        if target not in stems:
            raise InputError(system.name, f"has no estimate of {target}, only {', '.join(stems)}")
        others = (stems[name] for name in (finest if target in STEMS else stems) if name != target)
        return stems[target], total(others) if has_all else truth.mix - stems[target]

    vocals, accompaniment = stems.get("vocals"), stems.get("accompaniment")
    if accompaniment is None and has_all:
        accompaniment = total(stems[name] for name in finest if name != "vocals")
    if vocals is None:
        if accompaniment is None:
            raise InputError(system.name, f"has no estimate of vocals, only {', '.join(stems)}")
        vocals = truth.mix - accompaniment
    elif accompaniment is None:
        accompaniment = truth.mix - vocals
    return (vocals, accompaniment) if target == "vocals" else (accompaniment, vocals)
