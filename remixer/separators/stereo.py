"""Undoing what a transfer did to the channels, for a model that expects the voice in the centre.

One channel may be inverted, late, too quiet or dead. The model hears the chunk put right, and its
stems are given the file's own form again. Ordinary stereo passes untouched.
"""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from remixer.core.audio import Samples, db_to_gain, to_mono
from remixer.dsp.stft import frame_spectra, hann
from remixer.separators.chunked import Model

_FRAME = 4096
_FRAMES = 24  # Spread over the chunk: enough to judge by, and cheap beside the model.
_BINS = slice(10, 700)  # At 44.1 kHz, 100 Hz to 7.5 kHz.
_MOST_LAG = 1400  # Samples.
_LEAST_COHERENCE = 0.08
_USUAL_IMBALANCE = db_to_gain(3)
_MOST_IMBALANCE = db_to_gain(15)
_LOOKS_KEPT, _LOOK_S = 16, 0.5


class _Transfer(NamedTuple):
    """What happened to the right channel, against the left."""

    gain: float
    lag: int


_AS_IT_IS = _Transfer(1, 0)


def hear_straightened(model: Model, stereo: Samples) -> Mapping[str, Samples]:
    """Run a model on a (samples, 2) chunk, whatever state its channels are in."""
    transfer = _find_transfer(stereo)
    if transfer is None:
        left, right = (_hear_alone(model, channel) for channel in stereo.T)
        return {name: np.stack([left[name], right[name]], axis=1) for name in left}
    return _hear_without(transfer, model, stereo)


class Straightening:
    """The same for a window that slides on by `step_s`, and is too short to judge by itself.

    It never runs a model twice: channels that have little in common are heard as they are.
    """

    def __init__(self, step_s: float) -> None:
        self._steps_a_look, self._steps = max(round(_LOOK_S / step_s), 1), 0
        self._looks: deque[Samples] = deque(maxlen=_LOOKS_KEPT)
        self._transfer = _AS_IT_IS

    def hear(self, model: Model, stereo: Samples) -> Mapping[str, Samples]:
        self._steps += 1
        if self._steps % self._steps_a_look == 0 and stereo.any():
            self._looks.append(stereo)
            self._transfer = _find_transfer(np.concatenate(self._looks)) or _AS_IT_IS
        return _hear_without(self._transfer, model, stereo)


def _hear_without(transfer: _Transfer, model: Model, stereo: Samples) -> Mapping[str, Samples]:
    if transfer == _AS_IT_IS:
        return model(stereo)
    stems = model(_transferred(stereo, 1 / transfer.gain, -transfer.lag))
    return {name: _transferred(stem, *transfer) for name, stem in stems.items()}


def _hear_alone(model: Model, channel: Samples) -> dict[str, Samples]:
    stems = model(np.stack([channel, channel], axis=1))
    return {name: to_mono(stem) for name, stem in stems.items()}


def _transferred(stereo: Samples, gain: float, lag: int) -> Samples:
    return np.stack([stereo[:, 0], np.roll(stereo[:, 1], lag) * np.float32(gain)], axis=1)


def _find_transfer(stereo: Samples) -> _Transfer | None:
    """None where the channels have too little in common to be heard together."""
    hop = max(len(stereo) // _FRAMES, _FRAME // 4)
    spectra = frame_spectra(stereo.T, hann(_FRAME), hop, count=-(-len(stereo) // hop))
    left, right = spectra[..., _BINS].astype(np.complex128)
    # Not np.linalg.norm, which wakes BLAS threads that then spin beside the model.
    left_level, right_level = (np.sqrt(np.sum(np.abs(side) ** 2)) for side in (left, right))
    if min(left_level, right_level) * _MOST_IMBALANCE < max(left_level, right_level):
        return None
    cross = right * left.conj()
    sounding = np.abs(cross) > 1e-8 * np.abs(cross).max(initial=0)
    if not sounding.any():
        return _AS_IT_IS

    # Phase alone (GCC-PHAT), so that one loud, wide instrument does not outvote the centre.
    votes = np.zeros(_FRAME // 2 + 1, np.complex128)
    votes[_BINS] = np.divide(cross, np.abs(cross), np.zeros_like(cross), where=sounding).sum(axis=0)
    lags = np.arange(-_MOST_LAG, _MOST_LAG + 1)
    coherence = np.fft.irfft(votes)[lags] * (_FRAME / 2 / sounding.sum())
    best = np.abs(coherence).argmax()
    if abs(coherence[best]) < _LEAST_COHERENCE:
        return None
    if abs(coherence[_MOST_LAG]) > 0.8 * abs(coherence[best]):
        best = np.intp(_MOST_LAG)

    # A panned instrument tilts either the energy or most bins. A transfer tilts both alike.
    usual_ratio = np.median(np.abs(right[sounding]) / np.abs(left[sounding]))
    gain = float(np.median([1, usual_ratio, right_level / left_level]))
    if 1 / _USUAL_IMBALANCE < gain < _USUAL_IMBALANCE:
        gain = 1
    return _Transfer(gain if coherence[best] > 0 else -gain, int(lags[best]))
