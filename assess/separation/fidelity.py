"""Fidelity: how much of a true stem an estimate delivers, whole and by itself, from 0 to 100.

It is built so that damage does not pay. The true stem is cut into cells of frequency, time and
stereo position, and each is worth its loudness. The estimate earns a share of that, and silence
earns none. So to filter, gate or fold it gives up what it had earned there. Under SDR, by contrast,
a cell can cost more than silence, and the quiet cells that carry timbre are worth almost nothing.

Adding some of the song fills an estimate's holes, so leakage is charged apart, in a way that a
filter or a gate hardly changes.
"""

import math
from functools import partial

import numpy as np

from assess.separation.bands import Bands
from assess.separation.projection import Floats
from assess.separation.streams import Rows, map_in_threads
from assess.signals import Signal, in_step
from remixer.dsp.stft import Spectra

_LOWEST_HZ, _HIGHEST_HZ = 40, 18_000
_FRAMES_IN_CELL = 4  # Of those that overlap by half: 46 ms.
_LOUDNESS_EXPONENT = 0.23  # Of power, as in Zwicker's specific loudness.
_OWN_SHARE = 1 / 3  # With 0, turning many estimates down would pay; with 1, turning them up.
_RIDGE = 0.01  # Where the rest is 20 dB under the stem, artefacts would pass for leakage.
_LEAKAGE_COST = 0.85  # Not all, so that even a band that only leaks has something to lose.
_STRAY = 10.0
_TINY = 1e-100


def fidelity(target: Signal, rest: Signal, estimate: Signal) -> float:
    """Score an estimate of `target`, which `rest` completes to the mix.

    A silent estimate scores 0. NaN for a silent target, or for less than 23 ms.
    """
    bands = Bands(target.rate_hz, _LOWEST_HZ, _HIGHEST_HZ)
    rows = (_mid_and_side(np.array(blocks)) for blocks in in_step(target, rest, estimate))
    sums = sum(map_in_threads(partial(_sums, bands), bands.stretches(rows)), np.zeros((9, 1, 1)))
    earned, worth, energy, stray, tt, tr, te, rr, re = sums
    if not worth.any():
        return math.nan
    # Each band's fit, `kept · target + leaked · rest`, less a factor that the two share.
    kept, leaked = te * (rr + _RIDGE * tt) - re * tr, re * tt - te * tr
    leakage = np.minimum(abs(leaked) / np.maximum(kept, _TINY), 1)
    share = np.sum(earned * (1 - _LEAKAGE_COST * leakage)) / worth.sum()
    return float(100 * share * energy.sum() / (energy + stray).sum())


def _mid_and_side(signals: Rows) -> Rows:
    """From (signals, samples, channels). A stem's width is quiet, and so needs cells of its own."""
    channels = signals.transpose(0, 2, 1)
    if channels.shape[1] == 2:
        channels = np.stack([channels[:, 0] + channels[:, 1], channels[:, 0] - channels[:, 1]], 1)
    return channels.reshape(-1, channels.shape[2])


def _sums(bands: Bands, rows: Rows) -> Floats:
    """A stretch's part of each sum, for each band and channel.

    `te` is the inner product of the target and the estimate in each cell, and so on.
    """
    target, rest, estimate = np.split(bands.spectra(rows, every=2), 3, axis=1)
    starts = np.arange(0, target.shape[2], _FRAMES_IN_CELL)

    def product(first: Spectra, second: Spectra) -> Floats:
        by_bin = np.add.reduceat((first.conj() * second).real, starts, axis=2, dtype=np.float64)
        return np.tensordot(bands.weights, by_bin, 1)

    tt, tr, te = (product(target, other) for other in (target, rest, estimate))
    rr, re, ee = product(rest, rest), product(rest, estimate), product(estimate, estimate)
    worth = tt**_LOUDNESS_EXPONENT
    earned = worth * np.clip(1 - (tt - 2 * te + ee) / (tt + _OWN_SHARE * ee + _TINY), 0, 1)
    # A pause is worth nothing, but what the estimate holds there must not be free.
    stray = np.maximum(ee - _STRAY * tt, 0)
    playing = tt.sum(axis=(0, 1))  # Leakage counts while the stem plays, when a gate is open.
    weighted = (cells * playing for cells in (tt, tr, te, rr, re))
    return np.array([cells.sum(axis=2) for cells in (earned, worth, tt, stray, *weighted)])
