"""Plays a groove on Hydrogen's sampled kits, mixed and tuned differently each time."""

import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.random import Generator

from remixer.core.audio import Samples, sample_peak, to_mono
from remixer.separators.features import RATE_HZ
from training import effects
from training.compose import PIECE_S, Groove
from training.prepare import decoded

# Each drum: its names in the kits, its notes in the grooves, and its range of peak level in dB.
_DRUMS = (
    (r"kick|bass ?drum|cajon thump", (36,), (-4, 2)),
    (r"snare(?! roll)|clap", (38, 40), (-4, 3)),
    (r"stick|rim click|snaps", (37,), (-12, -4)),
    (r"tom|conga|bongo", (48, 50), (-8, 0)),
    (r"tom|djembe", (45, 47), (-8, 0)),
    (r"tom.*(low|floor)|(low|floor) tom", (43, 58), (-8, 0)),
    (r"(hh|hat).*(cl|p)|(closed|pedal) h|tambourine|maraca", (22, 42, 44), (-22, -7)),
    (r"hat.*op|open h", (26, 46), (-20, -7)),
    (r"ride", (51, 53, 59), (-22, -8)),
    (r"crash|splash|china", (49, 52, 55, 57), (-16, -4)),
)


@cache
def _instruments(kits: Path) -> list[tuple[str, list[Path]]]:
    """Every instrument's name, and its samples from soft to hard."""
    found = []
    for listing in sorted(kits.rglob("drumkit.xml")):
        for instrument in ElementTree.parse(listing).iterfind(".//{*}instrument"):
            files = [listing.parent / (f.text or "") for f in instrument.iterfind(".//{*}filename")]
            if files := [file for file in files if file.is_file()]:
                found.append((instrument.findtext("{*}name", "").lower(), files))
    return found


@cache
def _sample(path: Path) -> Samples:
    samples = decoded(path, 3)[: 3 * RATE_HZ]
    fade = np.minimum(np.linspace(4, 0, len(samples), dtype=np.float32), 1)[:, None]
    return samples * fade / np.float32(sample_peak(samples) + 1e-9)


def _synthesised_kick(rng: Generator) -> Samples:
    """A drum machine's: a sine that falls in pitch, and a click."""
    time_s = np.arange(RATE_HZ) / RATE_HZ
    fall = np.exp(-time_s / rng.uniform(0.008, 0.05))
    cycles = np.cumsum(rng.uniform(40, 70) * (1 + rng.uniform(0.3, 4) * fall)) / RATE_HZ
    fade = np.exp(-((time_s / rng.uniform(0.04, 0.25)) ** rng.uniform(1, 2.5)))
    click = rng.standard_normal(RATE_HZ) * np.exp(-time_s / rng.uniform(0.001, 0.008))
    kick = np.sin(2 * np.pi * cycles) * fade + click * effects.random_gain(rng, -30, -10)
    return effects.panned(kick.astype(np.float32), 0)


def drum_track(rng: Generator, groove: Groove, kits: Path) -> Samples:
    length = int(PIECE_S * RATE_HZ)
    track = np.zeros((length, 2), dtype=np.float32)
    dynamics = rng.uniform(0.6, 1.6)
    for index, (pattern, keys, level_db) in enumerate(_DRUMS):
        choices = [files for name, files in _instruments(kits) if re.search(pattern, name)]
        layers = choices[rng.integers(len(choices))]
        speed, gain = 2 ** rng.normal(0, 0.13), effects.random_gain(rng, *level_db)
        balance = effects.panned(np.ones(1, np.float32), rng.uniform(-0.7, 0.7) * (index > 2))
        tuned: dict[Path, Samples] = {}
        if index == 0 and rng.random() < 0.15:
            tuned = dict.fromkeys(layers, 0.7 * _synthesised_kick(rng))
        for hit in (hit for hit in groove.hits if hit.key in keys):
            force = hit.velocity / 128
            layer = layers[int(np.clip(force + rng.normal(0, 0.1), 0, 0.999) * len(layers))]
            if layer not in tuned:
                sample = _sample(layer)
                tuned[layer] = effects.at_speed(sample, speed, int(len(sample) / speed)) * balance
            start = int(hit.start_s * RATE_HZ)
            sound = tuned[layer][: length - start]
            track[start : start + len(sound)] += sound * np.float32(gain * force**dynamics)
    room = effects.convolved(to_mono(track), effects.room_response(rng))
    return effects.unit_level(track + room * effects.random_gain(rng, -28, -7))
