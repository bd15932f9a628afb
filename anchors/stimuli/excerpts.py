"""Excerpts of signals too long to hold in memory."""

from dataclasses import replace

import numpy as np

from assess.bench.excerpt import choose_excerpt, cut_excerpt
from assess.signals import Signal
from remixer.core.audio import Audio
from remixer.core.blocks import pad_to, reblock

_STEPS_PER_S = 100


def choose_window(voice: Signal, duration_s: float) -> slice:
    """Where the voice is strong but typical: the benchmark's rule, applied to its envelope."""
    size, step = round(duration_s * voice.rate_hz), voice.rate_hz // _STEPS_PER_S
    if voice.length <= size:
        return slice(0, voice.length)
    steps = [
        np.linalg.norm(pad_to(block, -(-len(block) // step) * step).reshape(-1, step), axis=1)
        for block in reblock(voice.mono().blocks(), 1, 1000 * step)
    ]
    chosen = choose_excerpt(np.concatenate(steps)[:, None], 1, size / step)
    start = min(chosen.start * step, voice.length - size)
    return slice(start, start + size)


def excerpt(signal: Signal, window: slice) -> Signal:
    """That part of a signal, faded in and out."""
    faded = cut_excerpt(signal.cut(window.start, window.stop), slice(None), signal.rate_hz)
    return replace(Signal.of(Audio(faded, signal.rate_hz)), layout=signal.layout)
