"""Bring audio to the form and level at which the models listen."""

from collections.abc import Iterable

import numpy as np

from assess.hearing.constants import RATE_HZ, REFERENCE_LUFS, Floats
from remixer.core.audio import Audio, db_to_gain, to_mono
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import resample

# Signals are metered 80 dB up, so that the meter's absolute gate cannot make level matter.
_LIFT = 1e4


def to_signal(audio: Audio) -> Floats:
    """Average the channels, at 44.1 kHz."""
    return resample(to_mono(audio.samples), audio.rate_hz, RATE_HZ)


class LevelMeter:
    """Streams a signal, to find the gain that takes it to -23 LUFS."""

    def __init__(self) -> None:
        self._meter = LoudnessMeter(RATE_HZ, 1, true_peak=False)

    def push(self, block: Floats) -> None:
        """Take the next stretch of signal."""
        self._meter.add((block * _LIFT).astype(np.float32)[:, None])

    def finish(self) -> float | None:
        """Give the gain; None if the signal is silent or under 400 ms."""
        lufs = self._meter.result().integrated_lufs
        return None if lufs is None else _LIFT * db_to_gain(REFERENCE_LUFS - lufs)


def reference_gain(signal: Floats) -> float | None:
    """Find the gain that takes a signal to -23 LUFS; None if it is silent or under 400 ms."""
    meter = LevelMeter()
    meter.push(signal)
    return meter.finish()


def reference_tracks(tracks: Iterable[Audio]) -> Floats:
    """Stack tracks as (tracks, samples), under one gain that takes their sum to -23 LUFS.

    Short tracks are padded. Tracks whose sum has no loudness come back as silence.
    """
    signals = [to_signal(track) for track in tracks]
    stack = np.zeros((len(signals), max(map(len, signals), default=0)), np.float32)
    for row, signal in zip(stack, signals, strict=True):
        row[: len(signal)] = signal
    stack *= reference_gain(stack.sum(axis=0)) or 0.0
    return stack
