"""The lowest bins, which a network may filter with complex taps instead of masking them.

Most of the energy of drums and bass lies there, in the same bins at the same time. A mask can only
share such a bin out; taps on its neighbours can cancel a held note, or cut a drum's pre-echo.
Raise `features.FEATURES_VERSION` with any change to this module's numbers.
"""

import numpy as np

from remixer.separators.features import FFT_SIZE, HOP, Planes, Spectra

LOW_BINS = 32  # Up to 340 Hz.
REACH = 2
_STEPS = (-2, -1, 1, 2)
OFFSETS = ((0, 0), *((0, step) for step in _STEPS), *((step, 0) for step in _STEPS))
TAP_COUNT = len(OFFSETS)
RELATION_COUNT = 2 * TAP_COUNT - 1
_CYCLES = [later * np.arange(LOW_BINS) * HOP / FFT_SIZE + higher / 2 for later, higher in OFFSETS]
TURNS = np.exp(-2j * np.pi * np.array(_CYCLES)).astype(np.complex64)[:, None]


def neighbours(mid: Spectra) -> Spectra:
    """(taps, frames, low bins): each bin, then those beside it in frequency and in time.

    They are turned so that a steady tone at the bin's own frequency has one phase in all.
    """
    padded = np.pad(mid[:, : LOW_BINS + REACH], ((REACH, REACH), (REACH, 0)))
    shifted = [
        padded[REACH + later :, REACH + higher :][: len(mid), :LOW_BINS]
        for later, higher in OFFSETS
    ]
    return np.asarray(np.stack(shifted) * TURNS, dtype=np.complex64)


def relations(near: Spectra) -> Planes:
    """The network's input: each neighbour's phase against the bin's own, and the bin's place."""
    power = np.square(np.abs(near))
    floor = 1e-3 * power[0].mean() + 1e-20
    against = 2 * near[1:] * near[0].conj() / (power[1:] + power[0] + floor)
    place = np.broadcast_to(np.log1p(np.arange(LOW_BINS)) - 2.5, (1, *power[0].shape))
    return np.concatenate([against.real, against.imag, place], dtype=np.float32)


def filtered(near: Spectra, taps: Planes) -> Spectra:
    """Apply (real and imaginary, taps, frames, low bins) to `neighbours`."""
    return np.asarray(((taps[0] + 1j * taps[1]) * near).sum(axis=0), dtype=np.complex64)
