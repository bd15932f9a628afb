"""Getting a system's estimate of a song's target stem, and of the rest."""

import functools
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from assess.bench.systems import DO_NOTHING, IDEAL_MASK, System
from assess.corpus import Song, TrueStems, sum_by_stem
from assess.separation.alignment import Misalignment, find_misalignment
from remixer.core.audio import Audio, Samples
from remixer.core.errors import InputError
from remixer.dsp.stft import istft, stft
from remixer.io.stem_folders import read_stems
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.separators import Separator, load_separator
from remixer.separators.splitting import separate

_MASK_FRAME_S = 2048 / 44100


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a system makes of a song. The remix is ``gain · target + rest``, as in the paper.

    Attributes:
        target: Its estimate of the stem to be moved.
        rest: The sum of its other stems, if it gave them all; else the mix less `target`.
        stems: Every stem that it gave.
        faults: The stems that came late, early or inverted, whether or not that was corrected.
        separating_s: How long a live separator took.
    """

    target: Samples
    rest: Samples
    stems: dict[str, Samples]
    faults: dict[str, Misalignment] = field(default_factory=dict)
    separating_s: float | None = None


def estimate(
    system: System, song: Song, truth: TrueStems, target: str, *, align: bool = False
) -> Estimate:
    """Run or read a system. Only ready estimates need `truth` to be the whole of `song`.

    Raises:
        InputError: The system fails, or gives no such stem.
    """
    pair = TWO_STEMS if target in TWO_STEMS else None
    true = {name: truth.split(name)[0] for name in {*truth.stems, *(pair or [target])}}
    names = pair or tuple(truth.stems)
    stems: dict[str, Samples]
    if system.name == DO_NOTHING:
        stems = dict.fromkeys(names, truth.mix * np.float32(1 / len(names)))
        return Estimate(np.zeros_like(truth.mix), truth.mix, stems)  # Nothing moves.
    if system.name == IDEAL_MASK:
        stems = ideal_ratio_mask({name: true[name] for name in names}, truth.rate_hz)
        return Estimate(*_target_and_rest(stems, truth, target, system), stems)

    mix, separating_s = Audio(truth.mix, truth.rate_hz), None
    if system.separator is None:
        stems = _read(system.files(song), mix)
    else:
        separator = loaded(system)
        started = time.perf_counter()
        parts = separate(mix, separator=separator, stems=pair)
        separating_s = time.perf_counter() - started
        stems = {name: part.samples for name, part in parts.items()}

    # A live separator's last stem is not its own work, but what the others leave of the mix.
    left_over = system.separator and ("accompaniment" if "accompaniment" in stems else "other")
    faults = _find_faults({n: s for n, s in stems.items() if n != left_over}, true, truth.rate_hz)
    if align and faults:
        stems = {name: faults[name].undo(s) if name in faults else s for name, s in stems.items()}
        if left_over:
            kept = (stem for name, stem in stems.items() if name != left_over)
            stems[left_over] = functools.reduce(np.subtract, kept, truth.mix)
    moved, rest = _target_and_rest(stems, truth, target, system)
    if left_over == "other" and not truth.stems.keys() <= stems.keys():
        del stems["other"]  # It also holds the stems not given, so it is no estimate of `other`.
    return Estimate(moved, rest, stems, faults, separating_s)


@functools.lru_cache(maxsize=16)
def loaded(system: System) -> Separator:
    """A live system's separator, loaded once in each process."""
    return load_separator(system.separator or "", weights=system.weights)


def ideal_ratio_mask(stems: dict[str, Samples], rate_hz: int) -> dict[str, Samples]:
    """Share the mix's spectrum out by the true stems' powers: SiSEC 2018's oracle IRM2."""
    hop = round(_MASK_FRAME_S * rate_hz / 2)
    masked = {name: np.empty_like(stem) for name, stem in stems.items()}
    length, channels = next(iter(stems.values())).shape
    for channel in range(channels):
        spectra = [stft(stem[:, channel], size=2 * hop, hop=hop) for stem in stems.values()]
        total_power = sum(np.abs(spectrum) ** 2 for spectrum in spectra) + 1e-20
        mix_per_power = sum(spectra) / total_power
        for stem, spectrum in zip(masked.values(), spectra, strict=True):
            share = np.abs(spectrum) ** 2 * mix_per_power
            stem[:, channel] = istft(share, size=2 * hop, hop=hop, length=length)
    return masked


def _find_faults(
    stems: dict[str, Samples], true: dict[str, Samples], rate_hz: int
) -> dict[str, Misalignment]:
    """A stem with no true one to compare with is taken to be as late as the others."""
    found = {n: find_misalignment(true[n], s, rate_hz) for n, s in stems.items() if n in true}
    usual = Misalignment(max((fault.lag_samples for fault in found.values()), key=abs, default=0))
    return {name: fault for name in stems if (fault := found.get(name, usual))}


def _read(files: dict[str, Path], mix: Audio) -> dict[str, Samples]:
    # Spleeter and Demucs can write `no_drums` and the like, which are not parts of the mix.
    parts = {name: path for name, path in files.items() if not name.lower().startswith("no_")}
    return sum_by_stem(read_stems(parts or files, like=mix))


def _target_and_rest(
    stems: dict[str, Samples], truth: TrueStems, target: str, system: System
) -> tuple[Samples, Samples]:
    finest = [name for name in stems if name != "accompaniment"]
    has_all = set(finest) >= set(STEMS) or set(finest) >= set(truth.stems)
    if target not in TWO_STEMS:
        if target not in stems:
            raise InputError(system.name, f"has no estimate of {target}, only {', '.join(stems)}")
        others = [stems[name] for name in finest if name != target]
        return stems[target], sum(others[1:], others[0]) if has_all else truth.mix - stems[target]

    vocals, accompaniment = stems.get("vocals"), stems.get("accompaniment")
    if accompaniment is None and has_all:
        accompaniment = functools.reduce(np.add, (stems[n] for n in finest if n != "vocals"))
    if vocals is None:
        if accompaniment is None:
            raise InputError(system.name, f"has no estimate of vocals, only {', '.join(stems)}")
        vocals = truth.mix - accompaniment
    elif accompaniment is None:
        accompaniment = truth.mix - vocals
    return (vocals, accompaniment) if target == "vocals" else (accompaniment, vocals)
