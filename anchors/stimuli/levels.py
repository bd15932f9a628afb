"""Bringing stimuli to one loudness, by gain alone."""

import logging
import math
from collections.abc import Iterable, Iterator

import numpy as np

from assess.signals import Signal
from remixer.core.audio import db_to_gain
from remixer.dsp.loudness import LoudnessMeter

logger = logging.getLogger(__name__)

DEFAULT_LUFS = -23.0

_GATE_LUFS = -70.0


def loudness_gain(signal: Signal, lufs: float) -> float | None:
    """The gain that gives a signal this integrated loudness; None if silent or under 400 ms."""
    gain = 1.0
    for _ in range(3):
        meter = LoudnessMeter(
            signal.rate_hz, signal.channels, layout=signal.layout, true_peak=False
        )
        for block in signal.blocks():
            meter.add(block * np.float32(gain))
        measured = meter.result().integrated_lufs
        if measured is None:
            return None
        gain *= db_to_gain(lufs - measured)
        # Another pass is needed only if the gain takes some passage across the absolute gate.
        above_gate_lu = meter.momentary_lufs() - _GATE_LUFS
        if np.array_equal(above_gate_lu > 0, above_gate_lu > measured - lufs):
            break
    return gain


def at_one_loudness(
    signals: Iterable[tuple[str, Signal]], lufs: float | None, song: str
) -> Iterator[tuple[str, Signal]]:
    """Scale a song's named signals to `lufs`. Any that has no loudness is left, with one note."""
    noted = False
    for name, signal in signals:
        gain = 1.0 if lufs is None else loudness_gain(signal, lufs)
        if gain is None and not noted:
            noted = True
            logger.warning("%s: a silent sound, or one under 400 ms, has no loudness to set", song)
        yield name, signal * (gain or 1.0)


def root_mean_square(signal: Signal) -> float:
    energy = sum(np.square(block, dtype=np.float64).sum() for block in signal.blocks())
    return math.sqrt(energy / (signal.length * signal.channels))
