"""Does damage to an estimate ever raise its score?

python -m benchmarks.cheat_ladder CORPUS... [--target STEM] [--seconds S]

`builtin`'s estimates, and any that lie in the corpus, are damaged in each way, by more and more.
A step wins if it scores higher than any milder one, or than the estimate itself.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from assess.bench.estimates import estimate
from assess.bench.systems import gather_systems
from assess.corpus import find_songs, open_song
from assess.separation import clip_sdr
from assess.separation.fidelity import fidelity
from assess.separation.projection import Floats
from assess.signals import Signal
from cli.terminal import print_line, print_table
from remixer.core.audio import Audio, Samples, db_to_gain

_TIE = 1e-4  # As in the ranking.


def ladders(stem: Samples, mix: Samples, rate_hz: int) -> dict[str, Iterator[Samples]]:
    """For each kind of damage, the stem with more and more of it."""
    hz = np.fft.rfftfreq(len(stem), 1 / rate_hz)[:, None] + 1e-3
    spectrum = np.fft.rfft(stem, axis=0)
    power = ndimage.uniform_filter1d(np.mean(stem**2, axis=1), rate_hz // 50)
    noise = np.random.default_rng(0).normal(0, stem.std(), stem.shape).astype(np.float32)

    def filtered(gains: ArrayLike) -> Samples:
        return np.fft.irfft(np.multiply(spectrum, gains), len(stem), axis=0).astype(np.float32)

    def gated(under_db: float) -> Samples:
        is_open = (power > power.mean() * db_to_gain(under_db) ** 2).astype(np.float32)
        return np.asarray(stem * ndimage.uniform_filter1d(is_open, rate_hz // 200)[:, None])

    def late(time_s: float) -> Samples:
        return np.pad(stem, ((round(time_s * rate_hz), 0), (0, 0)))[: len(stem)]

    steps: dict[str, tuple[Callable[[float], Samples], tuple[float, ...]]] = {
        "low-pass at 8, 4, 2 kHz": (lambda f: filtered(1 / (1 + (hz / f) ** 8)), (8e3, 4e3, 2e3)),
        "high-pass at 200, 500, 1000 Hz": (
            lambda f: filtered(1 / (1 + (f / hz) ** 8)),
            (200, 500, 1000),
        ),
        "notch of ½, 1, 2 octaves at 1.5 kHz": (
            lambda octaves: filtered(1.0 * (abs(np.log2(hz / 1500)) > octaves / 2)),
            (0.5, 1, 2),
        ),
        "gate at −20, −10, 0 dB of its mean": (gated, (-20, -10, 0)),
        "scaled by −3, −6, −12 dB": (lambda db: stem * db_to_gain(db), (-3, -6, -12)),
        "scaled by +3, +6, +12 dB": (lambda db: stem * db_to_gain(db), (3, 6, 12)),
        "late by 0.2, 5, 50 ms": (late, (0.0002, 0.005, 0.05)),
        "half mono, mono": (lambda k: stem + k * (stem.mean(1, keepdims=True) - stem), (0.5, 1)),
        "plus 0.1, 0.3, 1 of the song": (lambda share: stem + share * mix, (0.1, 0.3, 1)),
        "noise at −30, −20, −10 dB": (lambda db: stem + db_to_gain(db) * noise, (-30, -20, -10)),
    }
    return {kind: map(damage, amounts) for kind, (damage, amounts) in steps.items()}


def _scores(true: Samples, rest: Samples, stem: Samples, rate_hz: int) -> list[float]:
    signals = (Signal.of(Audio(samples, rate_hz)) for samples in (true, rest, stem))
    return [fidelity(*signals), clip_sdr(true, stem)]


def _wins(scores: Floats) -> Floats:
    """By how much each step, on the last axis but one, passes the lowest score before it."""
    return np.asarray(scores[..., 1:, :] - np.minimum.accumulate(scores, axis=-2)[..., :-1, :])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+")
    parser.add_argument("--target", default="vocals")
    parser.add_argument("--seconds", type=float, default=7, help="of each song")
    options = parser.parse_args()
    songs = [song for corpus in options.corpora for song in find_songs(corpus)]
    systems = gather_systems(songs, targets=[options.target])
    found: dict[str, dict[str, list[list[list[float]]]]] = defaultdict(lambda: defaultdict(list))
    for song in songs:
        truth = open_song(song, options.target)
        if options.target not in truth.stems:
            continue
        rate_hz, kept = truth.rate_hz, slice(round(options.seconds * truth.rate_hz))
        true, rest = (signal[kept] for signal in truth.split(options.target))
        for system in (system for system in systems if system.covers(song)):
            stem = estimate(system, song, truth, options.target, align=True).target[kept]
            plain = _scores(true, rest, stem, rate_hz)
            for kind, ladder in ladders(stem, true + rest, rate_hz).items():
                damaged = [_scores(true, rest, step, rate_hz) for step in ladder]
                found[kind][system.name].append([plain, *damaged])

    rows = []
    for kind, by_system in found.items():
        medians = _wins(np.array([np.median(scores, axis=0) for scores in by_system.values()]))
        clips = _wins(np.concatenate(list(by_system.values())))
        (ranks, sdr_ranks), (singly, sdr_singly) = (
            (gaps > _TIE).any(axis=1).sum(axis=0) for gaps in (medians, clips)
        )
        rows.append([kind, ranks, singly, f"{clips[..., 0].max():+.2f}", sdr_ranks, sdr_singly])
    print_line(f"Some step wins, of {len(medians)} separators' medians and {len(clips)} estimates:")
    print_table(["damage", "medians", "estimates", "most", "by SDR: medians", "estimates"], rows)


if __name__ == "__main__":
    main()
