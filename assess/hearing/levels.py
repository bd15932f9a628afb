"""Bring audio to the form and level at which the models listen."""

from collections.abc import Iterable

import numpy as np

from assess.hearing.constants import RATE_HZ, REFERENCE_LUFS, Floats
from remixer.audio import Audio, to_mono
from remixer.loudness import integrated_lufs
from remixer.resample import resample


def to_signal(audio: Audio) -> Floats:
    """Average the channels, at 44.1 kHz."""
    return resample(to_mono(audio.samples), audio.rate_hz, RATE_HZ)


def reference_gain(signal: Floats) -> float | None:
    """Find the gain that takes a signal to -23 LUFS; None if it is silent or under 400 ms."""
    peak = float(np.abs(signal).max(initial=0))
    if peak < np.finfo(np.float32).tiny:
        return None
    # Metered at full scale, so that the meter's absolute gate cannot make level matter.
    lufs = integrated_lufs(Audio((signal / peak).astype(np.float32)[:, None], RATE_HZ))
    return None if lufs is None else float(10 ** ((REFERENCE_LUFS - lufs) / 20) / peak)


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
