"""Curves over a song, with a value for each of the loudness meter's steps of 100 ms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from remixer.dsp.loudness import STEP_S

Steps = NDArray[np.float64]
Flags = NDArray[np.bool_]


def decibels(powers: Steps) -> Steps:
    return np.asarray(10 * np.log10(np.maximum(powers, 1e-20)))


def ramp(values: Steps, none_at: float, all_at: float) -> Steps:
    """From 0 to 1 in a straight line between two values."""
    return np.clip((values - none_at) / (all_at - none_at), 0, 1)


def kept_over(time_s: float, time_constant_s: float) -> float:
    """The share of a running mean that is left after some time."""
    return float(np.exp(-time_s / time_constant_s))


def smoothed(values: Steps, width_s: float, weights: Steps | None = None) -> Steps:
    """The mean under a Hann window of this whole width, centred on each step."""
    window = np.hanning(2 * round(width_s / STEP_S / 2) + 1)
    weights = np.ones(len(values)) if weights is None else weights
    sums, counts = (
        np.convolve(each, window)[len(window) // 2 :][: len(values)]
        for each in (values * weights, weights)
    )
    return np.asarray(sums / np.maximum(counts, 1e-9))


def highest(values: Steps, before_s: float, after_s: float) -> Steps:
    """The maximum from so long before each step to so long after it."""
    before, after = round(before_s / STEP_S), round(after_s / STEP_S)
    padded = np.pad(values, (before, after), "edge")
    return np.asarray(sliding_window_view(padded, before + after + 1).max(axis=1))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and end of each stretch of flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bridged(flags: Flags, longest_gap_s: float) -> Flags:
    """With the short gaps between flags filled."""
    filled = flags.copy()
    for start, stop in runs(~flags):
        is_inner = start > 0 and stop < len(flags)
        filled[start:stop] = is_inner and stop - start <= round(longest_gap_s / STEP_S)
    return filled


def lasting(flags: Flags, least: int) -> Flags:
    """The flags that hold for so many places, or for all of a shorter row."""
    kept = np.zeros_like(flags)
    for start, stop in runs(flags):
        kept[start:stop] = stop - start >= min(least, len(flags))
    return kept
