"""Bring audio to the form and level at which the models listen."""

from collections.abc import Iterable, Iterator

import numpy as np

from assess.hearing.constants import RATE_HZ, REFERENCE_LUFS, Floats
from remixer.core.audio import Audio, Samples, db_to_gain, to_mono
from remixer.core.speakers import Layout
from remixer.dsp.downmix import to_ears as to_ears
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import resample, resample_blocks

# Signals are metered 80 dB up, so that the meter's absolute gate cannot make level matter.
_LIFT = 1e4


def to_signal(audio: Audio) -> Floats:
    """Average the channels, at 44.1 kHz."""
    return resample(to_mono(audio.samples), audio.rate_hz, RATE_HZ)


def ear_blocks(
    blocks: Iterable[Iterable[Samples]], rate_hz: int, layout: Layout | None = None
) -> Iterator[Floats]:
    """Turn a stream of tracks, each (samples, channels), into (tracks, 2 ears, samples) signals."""
    columns = (np.hstack([to_ears(track, layout) for track in block]) for block in blocks)
    for block in resample_blocks(columns, rate_hz, RATE_HZ):
        yield np.ascontiguousarray(block.T).reshape(-1, 2, len(block))


def ears_gain(blocks: Iterable[Floats]) -> float | None:
    """Find the gain that takes the sum of ``ear_blocks`` to -23 LUFS; None if it is silent."""
    meter = LevelMeter(ears=2)
    for block in blocks:
        meter.push(block.sum(axis=0))
    return meter.finish()


class LevelMeter:
    """Streams a signal, to find the gain that takes it to -23 LUFS.

    With ``ears=2`` its blocks are (2, samples), and the ears' mean power counts, so that a sound
    in the centre gets the same gain as its one signal would.
    """

    def __init__(self, *, ears: int = 1) -> None:
        self._meter = LoudnessMeter(RATE_HZ, ears, true_peak=False)
        self._lift = _LIFT / ears**0.5

    def push(self, block: Floats) -> None:
        """Take the next stretch of signal."""
        self._meter.add(np.atleast_2d(block * self._lift).astype(np.float32).T)

    def finish(self) -> float | None:
        """Give the gain; None if the signal is silent or under 400 ms."""
        lufs = self._meter.result().integrated_lufs
        return None if lufs is None else _LIFT * db_to_gain(REFERENCE_LUFS - lufs)


def reference_gain(signal: Floats) -> float | None:
    """Find the gain that takes a signal, or two ears' (2, samples), to -23 LUFS.

    It is None if the signal is silent or under 400 ms.
    """
    meter = LevelMeter(ears=len(np.atleast_2d(signal)))
    meter.push(signal)
    return meter.finish()


def reference_tracks(tracks: Iterable[Audio]) -> Floats:
    """Stack tracks as (tracks, samples), under one gain that takes their sum to -23 LUFS.

    Short tracks are padded. Tracks whose sum has no loudness come back as silence.
    """
    return _at_reference([to_signal(track) for track in tracks], ())


def reference_ears(tracks: Iterable[Audio]) -> Floats:
    """Like ``reference_tracks``, but as (tracks, 2 ears, samples)."""
    ears = [resample(to_ears(track.samples), track.rate_hz, RATE_HZ).T for track in tracks]
    return _at_reference(ears, (2,))


def _at_reference(signals: list[Floats], shape: tuple[int, ...]) -> Floats:
    length = max((signal.shape[-1] for signal in signals), default=0)
    stack = np.zeros((len(signals), *shape, length), np.float32)
    for row, signal in zip(stack, signals, strict=True):
        row[..., : signal.shape[-1]] = signal
    stack *= reference_gain(stack.sum(axis=0)) or 0.0
    return stack
