"""The controls that the automatic mix turns, and their bounds: Ronan et al., tables 1 and 2.

A position is an array with one row for each track (equations 11 and 12). After the six gains
come the threshold, the ratio as its slope 1 − 1/R, in which gain reduction is linear, and the
logarithms of the two times.
"""

import math
from dataclasses import replace

import numpy as np

from assess.unmask.settings import Strip
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Bell, Doubles

BELL_HZ = np.array([75.0, 100.0, 250.0, 750.0, 2500.0, 7500.0])
BELL_Q = np.array([1.0, 0.6, 0.3, 0.3, 0.2, 1.0])
TRACK_RANGE_DB = 6.0
GROUP_RANGE_DB = 3.0

GAINS = slice(0, 6)
THRESHOLD, SLOPE, ATTACK, RELEASE = range(6, 10)

_SMALLEST_GAIN_DB = 0.25
_SMALLEST_SQUEEZE_DB = 0.5


def bounds(track_count: int, range_db: float) -> tuple[Doubles, Doubles]:
    """Give the lowest and the highest position."""
    low = [*[-range_db] * 6, -30, 0, math.log(0.005), math.log(0.005)]
    high = [*[range_db] * 6, 0, 1 - 1 / 6, math.log(0.25), math.log(3)]
    return np.tile(low, (track_count, 1)), np.tile(high, (track_count, 1))


def flat_position(peak_db: Doubles) -> Doubles:
    """Change nothing, with each threshold where a higher ratio would start to matter."""
    position = np.zeros((len(peak_db), 10))
    position[:, THRESHOLD] = np.clip(peak_db - 15, -30, 0)
    position[:, [ATTACK, RELEASE]] = np.log([0.02, 0.15])
    return position


def squeeze_db(position: Doubles, peak_db: Doubles) -> Doubles:
    """Give the gain reduction that each track's peaks would get if they lasted."""
    return np.asarray(position[:, SLOPE] * np.maximum(peak_db - position[:, THRESHOLD], 0))


def tidy(position: Doubles, peak_db: Doubles) -> Doubles:
    """Undo the moves that are too small to be worth copying."""
    tidied = position.copy()
    tidied[:, GAINS][np.abs(position[:, GAINS]) < _SMALLEST_GAIN_DB] = 0
    tidied[squeeze_db(position, peak_db) < _SMALLEST_SQUEEZE_DB, SLOPE] = 0
    return tidied


def to_strip(row: Doubles, rate_hz: float) -> Strip:
    """Turn one track's controls into a strip, rounded as a plug-in's knobs are."""
    dynamics = Dynamics(
        threshold_db=round(float(row[THRESHOLD]), 1) + 0.0,
        ratio=round(1 / (1 - float(row[SLOPE])), 2),
        attack_s=round(math.exp(row[ATTACK]), 3),
        release_s=round(math.exp(row[RELEASE]), 3),
    )
    bells = zip(BELL_HZ.tolist(), row[GAINS].tolist(), BELL_Q.tolist(), strict=True)
    return Strip(
        eq=tuple(Bell(hz, round(db, 1) + 0.0, q) for hz, db, q in bells if hz < rate_hz / 2),
        compressor=dynamics if dynamics.ratio > 1 else None,
    )


def weaken(strip: Strip, amount: float) -> Strip:
    """Scale a strip's EQ and compression by a share from 0 to 1, dropping its make-up gain."""
    compressor = strip.compressor
    if compressor is not None:
        ratio = round(1 / (1 - amount * (1 - 1 / compressor.ratio)), 2)
        compressor = replace(compressor, ratio=ratio) if ratio > 1 else None
    bells = tuple(replace(bell, gain_db=round(amount * bell.gain_db, 1) + 0.0) for bell in strip.eq)
    return Strip(input_gain_db=strip.input_gain_db, eq=bells, compressor=compressor)
