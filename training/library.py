"""Prepared recordings on disk, by kind, and random excerpts of them."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from remixer.core.audio import Samples, sample_peak
from remixer.core.errors import RemixError
from remixer.io.atomic import atomic_path
from remixer.separators.features import RATE_HZ

_FULL_SCALE = 32767


def store(path: Path, samples: Samples) -> None:
    """Save (samples, channels) at full scale in 16 bits, to be mapped into memory later."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scaled = samples * (_FULL_SCALE / max(sample_peak(samples), 1e-9))
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.save(file, np.ascontiguousarray(scaled.round(), dtype=np.int16))


def as_floats(stored: NDArray[np.int16]) -> Samples:
    return np.asarray(stored * np.float32(1 / _FULL_SCALE), dtype=np.float32)


def is_held_out(name: str) -> bool:
    """Whether a recording is among the one in twelve that only validation hears."""
    return zlib.crc32(name.encode()) % 12 == 0


def _level(samples: NDArray[np.int16]) -> float:
    return float(np.abs(samples[:: len(samples) // 2000 + 1], dtype=np.float32).mean())


@dataclass(frozen=True)
class Recording:
    name: str
    samples: NDArray[np.int16]

    @cached_property
    def _usual_level(self) -> float:
        return _level(self.samples)

    def excerpt(self, rng: Generator, length: int) -> Samples:
        """A random excerpt that is not a rest: turned up, that would pass hiss off as music."""
        if len(self.samples) <= length:
            chosen = np.take(self.samples, np.arange(length), axis=0, mode="wrap")
        else:
            for start in rng.integers(len(self.samples) - length, size=8):
                chosen = self.samples[start : start + length]
                if _level(chosen[: length // 2]) > 0.35 * self._usual_level:
                    break
        return as_floats(chosen)


class Library:
    """The recordings in `folder/<kind>/<name>.npy`, for training or held out from it."""

    def __init__(self, folder: Path, *, held_out: bool = False) -> None:
        self._recordings: dict[str, list[Recording]] = {}
        self._chances: dict[str, NDArray[np.float64]] = {}
        for kind in sorted(path for path in folder.iterdir() if path.is_dir()):
            paths = sorted(kind.glob("[!.]*.npy"))
            # A kind with too few recordings to split is heard by both.
            paths = [path for path in paths if is_held_out(path.stem) == held_out] or paths
            recordings = [Recording(path.stem, np.load(path, mmap_mode="r")) for path in paths]
            if recordings:
                # By the root of the length: many voices teach more than one long one.
                weights = np.sqrt([len(each.samples) / RATE_HZ for each in recordings])
                self._recordings[kind.name] = recordings
                self._chances[kind.name] = weights / weights.sum()

    def recordings(self, kind: str) -> list[Recording]:
        return self._recordings.get(kind, [])

    def choose_kind(self, rng: Generator, shares: dict[str, float]) -> str:
        """One of the kinds that have been prepared, in proportion to its share."""
        kinds = [kind for kind in shares if kind in self._recordings]
        if not kinds:
            raise RemixError("training needs songs with vocals, and songs with a backing")
        weights = np.array([shares[kind] for kind in kinds])
        return kinds[rng.choice(len(kinds), p=weights / weights.sum())]

    def choose(self, rng: Generator, kind: str) -> Recording:
        recordings = self._recordings[kind]
        return recordings[rng.choice(len(recordings), p=self._chances[kind])]
