"""Key and tempo: the phase vocoder of Průša and Holighaus (EUSIPCO 2017), then resampling.

Each bin's phase is turned by an angle, which it takes from its strongest neighbour: from the frame
before where a tone holds, and from the bin beside it where a hit begins. So partials stay steady
and attacks stay in one place, with nothing to detect. All channels get one angle, which keeps the
image.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from remixer.core.audio import Samples
from remixer.core.blocks import split
from remixer.core.key_tempo import KeyTempo
from remixer.core.threads import alongside
from remixer.dsp.compiled import compiled
from remixer.dsp.resample import resample_blocks
from remixer.dsp.stft import frame_spectra, hann, overlap_add

_WINDOW_S = 0.116  # Long enough to tell the notes of a low chord apart.
_HOPS_A_WINDOW = 4
_PADDING = 1.6  # So that a hit which is moved out of the frame does not come round again.
_PIECE_S = 0.4
_TAIL_S = 4 * _WINDOW_S  # Silence after the end, which brings out the last frames.


class _Frames(NamedTuple):
    """Some frames' spectra, (channels, frames, bins), and what their channels have together.

    Attributes:
        steps: How many samples each was taken after the one before.
        power: It starts with the frame before the first.
        onward, across: The change of phase from the frame before, and from the bin below.
    """

    spectra: NDArray[np.complex64]
    steps: NDArray[np.int64]
    power: Samples
    onward: Samples
    across: Samples


class _Vocoder:
    """Makes a stream `factor` times as long. Two threads may `analyse` and `synthesise` at once."""

    def __init__(self, factor: float, rate_hz: int, channels: int) -> None:
        self._size = size = 4 * round(_WINDOW_S * rate_hz / 4)
        # The nearest length whose transform is quick.
        lengths = (n << shift for n in (4, 5, 6) for shift in range(4, 18))
        self._fft_size = min(lengths, key=lambda length: abs(length - _PADDING * size))
        self._factor, self._hop = factor, int(size / _HOPS_A_WINDOW * min(factor, 1))
        self._window = hann(size).astype(np.float32)
        self._fading = self._window * np.float32(self._hop / np.sum(self._window**2))
        self._frame = -(size // 2 // self._hop)  # The first that reaches sample 0.
        self._start = int(self._starts(1)[1])  # Of what is left of the input.
        self._input = np.zeros((channels, -self._start), np.float32)
        self._last = np.zeros((channels, 1, self._fft_size // 2 + 1), np.complex64)
        self._turns = np.zeros(self._fft_size // 2 + 1)
        self._sum = np.zeros((channels, size), np.float32)
        self._early = size // 2 - self._frame * self._hop

    def _starts(self, count: int) -> NDArray[np.int64]:
        """Where in the input the last frame started, and the next few will."""
        centres = np.arange(self._frame - 1, self._frame + count) * (self._hop / self._factor)
        return np.asarray(np.rint(centres).astype(np.int64) - self._size // 2)

    def analyse(self, block: Samples) -> _Frames | None:
        """The frames that a block completes."""
        self._input = np.hstack([self._input, block.T])
        held = self._input.shape[1]
        starts = self._starts(int(held * self._factor / self._hop) + 1) - self._start
        if not (count := int(np.count_nonzero(starts[1:] + self._size <= held))):
            return None
        frames = sliding_window_view(self._input, self._size, axis=1)[:, starts[1 : count + 1]]
        self._input, self._start = self._input[:, starts[count] :], self._start + int(starts[count])
        self._frame += count
        new = frame_spectra(frames, self._window, 1, fft_size=self._fft_size)[:, :, 0]
        spectra = np.concatenate([self._last, new], axis=1, dtype=np.complex64)
        self._last, conjugates = spectra[:, -1:], spectra.conj()
        # From the frame's centre, the change across bins says how early or late each sounds.
        centring = np.complex64(np.exp(1j * np.pi * self._size / self._fft_size))
        return _Frames(
            spectra[:, 1:],
            np.diff(starts[: count + 1]),
            (spectra * conjugates).real.sum(axis=0),
            _angles((new * conjugates[:, :-1]).sum(axis=0)),
            _angles((new[..., 1:] * conjugates[:, 1:, :-1]).sum(axis=0) * centring),
        )

    def synthesise(self, frames: _Frames) -> Samples:
        """The samples that those frames complete."""
        size, hop, across = self._size, self._hop, frames.across * np.float32(self._factor - 1)
        angles = _integrated(self._turns, frames.onward, across, frames.power, frames.steps, hop)
        turns, whole = np.empty(angles.shape, np.complex64), len(angles) * hop
        turns.real, turns.imag = np.cos(angles), np.sin(angles)
        turned = np.fft.irfft(frames.spectra * turns)[..., :size]
        total = overlap_add(turned * self._fading, hop, whole + size)
        total[:, :size] += self._sum
        self._sum = total[:, whole : whole + size]
        early, self._early = self._early, max(self._early - whole, 0)
        return np.ascontiguousarray(total[:, early:whole].T, np.float32)


@compiled(error_model="numpy", fastmath=True)
def _angles(values: NDArray[np.complex64]) -> Samples:
    """`np.angle` to 1e-5 radians, many times sooner: Abramowitz and Stegun, 4.4.47."""
    found, parts = np.empty(values.size, np.float32), values.ravel().view(np.float32)
    for at in range(len(found)):
        x, y = parts[2 * at], parts[2 * at + 1]
        ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), np.float32(1e-30))
        square = ratio * ratio
        series = 0.1801410 + square * (-0.0851330 + square * 0.0208351)
        angle = ratio * (0.9998660 + square * (-0.3302995 + square * series))
        angle = np.pi / 2 - angle if abs(y) > abs(x) else angle
        angle = np.pi - angle if x < 0 else angle
        found[at] = -angle if y < 0 else angle
    return found.reshape(values.shape)


@compiled(error_model="numpy", fastmath=True)
def _integrated(
    angles: NDArray[np.float64],
    onward: Samples,
    across: Samples,
    power: Samples,
    steps: NDArray[np.int64],
    hop: int,
) -> Samples:
    """Each frame's angles, from those of the frame before the first, which become the last's.

    Their heap gives each bin the path whose weakest bin is strongest. Along one row of bins, a pass
    upward and a pass downward find the same.
    """
    count, circle = len(angles), 2 * np.pi
    found = np.empty(onward.shape, np.float32)
    for frame, step in enumerate(steps):
        strength, own = power[frame].copy(), power[frame + 1]
        for at in range(count):
            radians = np.pi * at / (count - 1)
            beyond = onward[frame, at] - radians * step
            beyond -= circle * np.rint(beyond / circle)
            angles[at] += (hop - step) * (radians + beyond / step)
            through = min(strength[at - 1], own[at - 1]) if at else 0
            if through > strength[at]:
                strength[at], angles[at] = through, angles[at - 1] + across[frame, at - 1]
        for at in range(count - 1, -1, -1):
            through = min(strength[at + 1], own[at + 1]) if at < count - 1 else 0
            if through > strength[at]:
                strength[at], angles[at] = through, angles[at + 1] - across[frame, at]
            angles[at] -= circle * np.rint(angles[at] / circle)
            found[frame, at] = angles[at]
    return found


def _longer(
    blocks: Iterable[Samples], factor: float, rate_hz: int, channels: int
) -> Iterator[Samples]:
    vocoder, done = _Vocoder(factor, rate_hz, channels), deque[Samples]()
    pieces = (piece for block in blocks for piece in split(block, round(_PIECE_S * rate_hz)))
    analysed = filter(None, map(vocoder.analyse, pieces))
    for _ in alongside(analysed, lambda frames: done.append(vocoder.synthesise(frames))):
        while done:
            yield done.popleft()
    yield from done


def stretch_blocks(
    blocks: Iterable[Samples], change: KeyTempo, rate_hz: int, channels: int
) -> Iterator[Samples]:
    """A stream in another key and tempo. It starts with the song, and has the exact length."""
    ratio, taken, given = 2 ** (change.semitones / 12), 0, 0
    tail = np.zeros((round(_TAIL_S * rate_hz), channels), np.float32)

    def with_tail() -> Iterator[Samples]:
        nonlocal taken
        for block in blocks:
            taken += len(block)
            yield block
        yield tail

    stream = with_tail()
    if ratio != change.tempo:  # Otherwise it is as a tape does it.
        stream = _longer(stream, ratio / change.tempo, rate_hz, channels)
    for block in resample_blocks(stream, rate_hz * ratio, rate_hz):
        if len(block := block[: change.length(taken) - given]):
            given += len(block)
            yield block
