"""Anchors of poor sound quality: Wierstorf et al.'s, and the low-passed ones of ITU-R BS.1534."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import firwin, kaiserord

from anchors.stimuli.levels import DEFAULT_LUFS, loudness_gain, root_mean_square
from assess.signals import Signal
from remixer.core.audio import Samples
from remixer.dsp.stft import istft, stft

CUTOFF_HZ = 3500
DROPPED_FRAMES_PERCENT = 20
DROPPED_CELLS_PERCENT = 99

# What is dropped is drawn afresh for each run of frames (23 s), so a long song needs no long mask.
_FRAMES_PER_DRAW = 1000
_STOP_BAND_DB = 70

Mask = NDArray[np.bool_]


def quality_anchor(mix: Signal, *, seed: int) -> Signal:
    """Distortion and musical noise at equal loudness (Wierstorf et al., section 2.1.2)."""
    parts = [distortion(mix, seed=seed).kept(), musical_noise(mix, seed=seed).kept()]
    gains = [loudness_gain(part, DEFAULT_LUFS) for part in parts]
    if gains[0] is None or gains[1] is None:
        # Too short or too faint to have a loudness: equal power is the nearest thing.
        first, second = map(root_mean_square, parts)
        return parts[0] + parts[1] * (first / second if first and second else 1)
    return parts[0] * gains[0] + parts[1] * gains[1]


def distortion(mix: Signal, *, seed: int) -> Signal:
    """The mix below 3.5 kHz, without 20% of its frames."""

    def keep(draw: int, frames: int, bins: int) -> Mask:
        kept = _thinned([seed, 0, draw], frames, DROPPED_FRAMES_PERCENT)
        return np.broadcast_to(kept[:, None], (frames, bins))

    return _masked(mix, keep)


def musical_noise(mix: Signal, *, seed: int) -> Signal:
    """The mix below 3.5 kHz, without 99% of the cells of its whole spectrogram."""

    def keep(draw: int, frames: int, bins: int) -> Mask:
        return _thinned([seed, 1, draw], frames * bins, DROPPED_CELLS_PERCENT).reshape(frames, bins)

    return _masked(mix, keep)


def low_passed(mix: Signal, cutoff_hz: float) -> Signal:
    """An anchor of ITU-R BS.1534, without delay: flat to the cutoff, gone a seventh above it."""
    width_hz = min(cutoff_hz / 7, mix.rate_hz / 2 - cutoff_hz)
    count, beta = kaiserord(_STOP_BAND_DB, width_hz / (mix.rate_hz / 2))
    taps = firwin(count | 1, cutoff_hz + width_hz / 2, window=("kaiser", beta), fs=mix.rate_hz)
    return mix.convolved(taps[:, None], advance=len(taps) // 2)


def _thinned(seed: list[int], count: int, dropped_percent: int) -> Mask:
    kept = np.zeros(count, bool)
    survivors = count - count * dropped_percent // 100
    kept[np.random.default_rng(seed).choice(count, survivors, replace=False)] = True
    return kept


def _masked(mix: Signal, keep: Callable[[int, int, int], Mask]) -> Signal:
    """Low-pass the spectrogram, and zero the same cells of it in every channel."""
    # 2048 points at 44.1 and 48 kHz, and as long a time at other rates.
    size = round(2048 * 2 ** round(math.log2(mix.rate_hz / 44100)))
    hop, bins = size // 2, size // 2 + 1
    # One frame more than `stft` gives, so that the last samples too lie under two windows.
    frame_count = -(-mix.length // hop) + 1

    @lru_cache(2)
    def drawn(draw: int) -> Mask:
        return keep(draw, min(_FRAMES_PER_DRAW, frame_count - draw * _FRAMES_PER_DRAW), bins)

    def compute(start: int, stop: int) -> Samples:
        first, last = start // hop, -(-stop // hop)
        around = mix.cut((first - 1) * hop, (last + 1) * hop)
        spectra = stft(around.T, size=size, hop=hop)[:, 1:-1]
        rows = (divmod(frame, _FRAMES_PER_DRAW) for frame in range(first, last + 1))
        spectra *= np.array([drawn(draw)[row] for draw, row in rows])
        spectra[..., round(CUTOFF_HZ * size / mix.rate_hz) :] = 0
        samples = istft(spectra, size=size, hop=hop, length=stop - first * hop)
        return samples.T[start - first * hop :].astype(np.float32)

    return replace(mix, compute=compute)
