"""Writes a few random bars for bass, guitars, keys and a lead, over a real drummer's groove."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
from numpy.random import Generator

PIECE_S = 7.0

_MAJOR = (0, 2, 4, 5, 7, 9, 11)
_KICK = 36

# General MIDI programs, counted from 0. Repeats make one likelier.
_BASSES = (32, 33, 33, 33, 33, 34, 34, 34, 35, 36, 38, 39, 39, 39)
_GUITARS = (24, 25, 25, 25, 26, 27, 27, 27, 27, 28, 29, 30)
_KEYS = (0, 0, 0, 1, 2, 4, 5, 7, 11, 16, 17, 18, 21, 48, 49, 50, 61, 62, 81, 88, 89, 90, 105)
_LEADS = (
    *(26, 27, 27, 27, 29, 29, 30, 30),  # Guitars.
    *(16, 18, 20, 21, 21, 22, 22, 23),  # Organs, accordions, harmonica.
    *(40, 40, 41, 42, 48, 110),  # Bowed.
    *(56, 56, 57, 57, 59, 60, 61, 64, 65, 66, 66, 67),  # Brass and saxophones.
    *(68, 69, 70, 71, 73, 75, 77, 79, 109, 111),  # Woodwind.
    *(62, 80, 81, 81, 82, 84, 86, 87),  # Synthesisers.
)


class Note(NamedTuple):
    start_s: float
    length_s: float
    key: int
    velocity: int

    @property
    def pitch_hz(self) -> float:
        return float(440 * 2 ** ((self.key - 69) / 12))


class Part(NamedTuple):
    program: int
    notes: list[Note]
    bends: bool = False


class Groove(NamedTuple):
    beat_s: float
    hits: list[Note]


@dataclass(frozen=True)
class _Changes:
    """A key and its chords, one to each `chord_s`."""

    tonic: int
    degrees: list[int]
    chord_s: float

    def key_at(self, time_s: float, step: int, lowest: int) -> int:
        """The note `step` scale steps above the chord's root, with the root just above `lowest`."""
        degree = self.degrees[int(max(time_s + 0.05, 0) / self.chord_s)]
        root = lowest + (self.tonic + _MAJOR[degree] - lowest) % 12
        octave, place = divmod(degree + step, 7)
        return root + 12 * octave + _MAJOR[place] - _MAJOR[degree]


def random_groove(rng: Generator, archive: Path) -> Groove:
    """Some bars from the Groove MIDI Dataset, starting on a bar line."""
    with zipfile.ZipFile(archive) as grooves:
        names = [name for name in grooves.namelist() if name.endswith("_beat_4-4.mid")]
        if rng.random() < 0.5:
            names = [name for name in names if any(s in name for s in ("rock", "pop", "punk"))]
        name = names[rng.integers(len(names))]
        performance = mido.MidiFile(file=io.BytesIO(grooves.read(name)))
    beat_s = 60 / float(name.split("_")[-3])
    first_s = 4 * beat_s * rng.integers(max((performance.length - PIECE_S) // (4 * beat_s), 1))
    hits, now_s = [], -first_s
    for message in performance:
        now_s += message.time
        if message.type == "note_on" and message.velocity and 0 <= now_s < PIECE_S:
            hits.append(Note(now_s, 0, message.note, message.velocity))
    return Groove(beat_s, hits)


def _rhythm(rng: Generator, beat_s: float, divisions: list[float]) -> list[float]:
    """Onsets of a one-bar pattern, repeated."""
    step_s = beat_s * rng.choice(divisions)
    pattern = rng.random(max(round(4 * beat_s / step_s), 1)) < rng.uniform(0.45, 1.2)
    pattern[0] = True
    count = int((PIECE_S - 0.2) / step_s) + 1
    return [index * step_s for index in range(count) if pattern[index % len(pattern)]]


def _played(
    rng: Generator, onsets_s: list[float], chords: list[list[int]], strum_s: float
) -> list[Note]:
    held = 1.0 if rng.random() < 0.6 else rng.uniform(0.4, 0.95)
    force = rng.uniform(70, 115)
    # Players are early as often as late, and a note just before a drum is easily taken for it.
    slips_s = rng.normal(rng.normal(-0.003, 0.008), rng.uniform(0.002, 0.02), len(onsets_s))
    onsets_s = np.maximum(onsets_s + slips_s, 0).tolist()
    notes = []
    for start_s, end_s, chord in zip(onsets_s, [*onsets_s[1:], PIECE_S], chords, strict=True):
        for place, key in enumerate(chord if rng.random() < 0.6 else chord[::-1]):
            delay_s = place * strum_s
            length_s = (end_s - start_s) * held - delay_s - 0.002
            if length_s > 0.02:
                velocity = int(np.clip(rng.normal(force, 8), 30, 127))
                notes.append(Note(start_s + delay_s, length_s, key, velocity))
    return notes


def _bass(rng: Generator, groove: Groove, changes: _Changes) -> Part:
    onsets_s = [hit.start_s for hit in groove.hits if hit.key == _KICK]
    if len(onsets_s) < 6 or rng.random() < 0.65:
        onsets_s = _rhythm(rng, groove.beat_s, [0.25, 0.5, 0.5, 0.5, 1, 2])
    lowest, busy = int(rng.choice([26, 28, 28, 31, 33, 36])), rng.uniform(0, 0.7)
    steps = [rng.choice([1, 2, 4, 4, 5, 7, 7]) if rng.random() < busy else 0 for _ in onsets_s]
    keys = [[changes.key_at(t, int(step), lowest)] for t, step in zip(onsets_s, steps, strict=True)]
    return Part(int(rng.choice(_BASSES)), _played(rng, onsets_s, keys, 0))


def _chords(rng: Generator, groove: Groove, changes: _Changes, *, guitar: bool) -> Part:
    voicings = [(0, 4, 7), (0, 4), (0, 4, 7, 9, 11, 14), (7, 9, 11), (0, 7, 9, 11, 13), (9, 11, 14)]
    voicing = voicings[rng.integers(len(voicings))]
    lowest = int(rng.choice([38, 40, 40, 45] if guitar else [43, 48, 53]))
    onsets_s = _rhythm(rng, groove.beat_s, [0.25, 0.5, 0.5, 1, 2] if guitar else [0.5, 1, 2, 4])
    chords = [[changes.key_at(time_s, step, lowest) for step in voicing] for time_s in onsets_s]
    notes = _played(rng, onsets_s, chords, rng.uniform(0.002, 0.015) if guitar else 0.002)
    if rng.random() < 0.25:  # Picked, each string left to ring.
        onsets_s = _rhythm(rng, groove.beat_s, [0.25, 0.5])
        picked = [[changes.key_at(t, int(rng.choice(voicing)), lowest + 5)] for t in onsets_s]
        notes = [n._replace(length_s=3 * n.length_s) for n in _played(rng, onsets_s, picked, 0)]
    return Part(int(rng.choice(_GUITARS if guitar else _KEYS)), notes)


def _lead(rng: Generator, groove: Groove, changes: _Changes) -> Part:
    onsets_s = _rhythm(rng, groove.beat_s, [0.25, 0.5, 0.5, 1, 1, 2])
    steps = rng.integers(-2, 3, len(onsets_s)).cumsum().clip(-4, 7)
    lowest = int(rng.integers(52, 68))
    keys = [[changes.key_at(0, int(step), lowest)] for step in steps]
    return Part(int(rng.choice(_LEADS)), _played(rng, onsets_s, keys, 0), rng.random() < 0.5)


def random_parts(rng: Generator, groove: Groove) -> dict[str, Part]:
    """Every role's part, in one key and to one beat."""
    chord_s = groove.beat_s * rng.choice([2, 4, 4])
    degrees = rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 5], int(PIECE_S / chord_s) + 2).tolist()
    changes = _Changes(int(rng.integers(12)), degrees, chord_s)
    return {
        "bass": _bass(rng, groove, changes),
        "left": _chords(rng, groove, changes, guitar=True),
        "right": _chords(rng, groove, changes, guitar=True),
        "keys": _chords(rng, groove, changes, guitar=False),
        "lead": _lead(rng, groove, changes),
    }
