"""Second-order filter sections: their design, and running them over blocks.

Designs follow Bristow-Johnson's Audio EQ Cookbook. A section is one row of scipy's `sos` layout,
(b0, b1, b2, 1, a1, a2); designs return shape (1, 6), and `np.vstack` chains them.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from remixer.errors import UsageError

Sos = NDArray[np.float64]
Float = TypeVar("Float", bound=np.floating[Any])

BUTTERWORTH_Q = math.sqrt(0.5)
_STEP = 32  # Samples advanced by one matrix product.
_PIECE = 1 << 14  # Samples filtered at once, few enough to stay in the processor's cache.


def peaking_sos(frequency_hz: float, gain_db: float, q: float, rate_hz: float) -> Sos:
    """A bell that has `gain_db` at `frequency_hz`."""
    cos, alpha = _cos_and_alpha(frequency_hz, q, rate_hz)
    a = 10 ** (gain_db / 40)
    return _section(
        (1 + alpha * a, -2 * cos, 1 - alpha * a), (1 + alpha / a, -2 * cos, 1 - alpha / a)
    )


def high_shelf_sos(frequency_hz: float, gain_db: float, q: float, rate_hz: float) -> Sos:
    """A shelf that has half of `gain_db` at `frequency_hz`, and all of it far above."""
    cos, alpha = _cos_and_alpha(frequency_hz, q, rate_hz)
    a = 10 ** (gain_db / 40)
    slope = 2 * math.sqrt(a) * alpha
    upper, lower = a + 1 + (a - 1) * cos, a + 1 - (a - 1) * cos
    return _section(
        (a * (upper + slope), -2 * a * (a - 1 + (a + 1) * cos), a * (upper - slope)),
        (lower + slope, 2 * (a - 1 - (a + 1) * cos), lower - slope),
    )


def high_pass_sos(frequency_hz: float, q: float, rate_hz: float) -> Sos:
    """A second-order high-pass filter."""
    cos, alpha = _cos_and_alpha(frequency_hz, q, rate_hz)
    return _section(((1 + cos) / 2, -1 - cos, (1 + cos) / 2), (1 + alpha, -2 * cos, 1 - alpha))


def low_pass_sos(frequency_hz: float, q: float, rate_hz: float) -> Sos:
    """A second-order low-pass filter."""
    cos, alpha = _cos_and_alpha(frequency_hz, q, rate_hz)
    return _section(((1 - cos) / 2, 1 - cos, (1 - cos) / 2), (1 + alpha, -2 * cos, 1 - alpha))


def response(sos: ArrayLike, frequency_hz: ArrayLike, rate_hz: float) -> NDArray[np.complex128]:
    """The complex response of a chain of sections at each frequency."""
    sections = np.asarray(sos, np.float64).reshape(-1, 6)
    delays = np.exp(-2j * np.pi * np.multiply.outer(frequency_hz, np.arange(3)) / rate_hz)
    return np.asarray(((delays @ sections[:, :3].T) / (delays @ sections[:, 3:].T)).prod(axis=-1))


def _cos_and_alpha(frequency_hz: float, q: float, rate_hz: float) -> tuple[float, float]:
    if not (0 < frequency_hz < rate_hz / 2 and q > 0):
        raise UsageError(
            f"a filter needs a frequency between 0 and {rate_hz / 2:g} Hz and a positive Q, "
            f"not {frequency_hz:g} Hz and {q:g}"
        )
    angle = 2 * math.pi * frequency_hz / rate_hz
    return math.cos(angle), math.sin(angle) / (2 * q)


def _section(b: Sequence[float], a: Sequence[float]) -> Sos:
    return np.array([[value / a[0] for value in (*b, *a)]])


class Biquad:
    """A chain of sections that keeps its state from block to block.

    It gives what `scipy.signal.sosfilt` gives, but advances 32 samples at a time by matrix
    products in state-space form. That is faster, and spares the second that scipy.signal takes
    to import.

    Example:
        >>> delay = Biquad([0, 1, 0, 1, 0, 0])
        >>> delay.process(np.array([1.0, 2.0])).tolist(), delay.process(np.array([3.0])).tolist()
        ([0.0, 1.0], [2.0])
    """

    def __init__(self, sos: ArrayLike) -> None:
        self._state: NDArray[np.float64] | None = None  # (channels, 2 · sections)
        self.retune(sos)

    def retune(self, sos: ArrayLike) -> None:
        """Change the coefficients but not the state; the number of sections stays the same."""
        advance, drive, observe, direct = _state_space(np.asarray(sos, np.float64).reshape(-1, 6))
        powers = [np.eye(len(advance))]
        for _ in range(_STEP):
            powers.append(powers[-1] @ advance)
        self._powers = np.array(powers)
        self._input_to_state = np.ascontiguousarray(drive @ self._powers[_STEP - 1 :: -1])
        state_to_output = self._powers[:_STEP] @ observe
        impulse = np.concatenate([[direct], state_to_output[:-1] @ drive])
        lag = np.arange(_STEP) - np.arange(_STEP)[:, None]
        self._to_output = np.vstack([np.triu(impulse[lag]), state_to_output.T])

    def process(self, block: NDArray[Float]) -> NDArray[Float]:
        """Filter (samples, channels) or (samples,), in double precision, to the same type."""
        rows = block.T if block.ndim == 2 else block[None]
        filtered = np.empty(rows.shape, block.dtype)
        for start in range(0, len(block), _PIECE):
            piece = slice(start, start + _PIECE)
            filtered[:, piece] = self._filter(rows[:, piece])
        return filtered.T if block.ndim == 2 else filtered[0]

    def _filter(self, rows: NDArray[Float]) -> NDArray[np.float64]:
        channels, length = rows.shape
        whole, rest = divmod(length, _STEP)
        # Each row holds the input of one step, then the state at its start.
        steps = np.empty((channels, whole + 1, len(self._to_output)))
        steps[:, :whole, :_STEP] = rows[:, : length - rest].reshape(channels, whole, _STEP)
        steps[:, whole, :rest] = rows[:, length - rest :]
        steps[:, whole, rest:_STEP] = 0

        states = np.empty((channels, whole + 1, self._powers.shape[1]))
        states[:, 0] = 0 if self._state is None else self._state
        np.matmul(steps[:, :whole, :_STEP], self._input_to_state, out=states[:, 1:])
        # A prefix scan: each round doubles how far back the states remember.
        reach, carry = 1, self._powers[_STEP]
        while reach <= whole and np.abs(carry).max(initial=0) > 1e-18:
            states[:, reach:] += states[:, :-reach] @ carry
            reach, carry = 2 * reach, carry @ carry
        steps[:, :, _STEP:] = states

        self._state = (
            states[:, whole] @ self._powers[rest]
            + steps[:, whole, :rest] @ self._input_to_state[_STEP - rest :]
        )
        self._state[np.abs(self._state) < 1e-30] = 0  # Denormal numbers are slow.
        return (steps @ self._to_output).reshape(channels, -1)[:, :length]


def _state_space(sos: Sos) -> tuple[Sos, Sos, Sos, float]:
    """A, B, C, D of transposed direct form II: s′ = s·A + x·B and y = s·C + x·D."""
    order = 2 * len(sos)
    advance = np.zeros((order + 1, order))  # The last row is the input's.
    signal = np.eye(order + 1)[order]
    for index, (b0, b1, b2, _, a1, a2) in enumerate(sos / sos[:, 3:4]):
        first, second = 2 * index, 2 * index + 1
        output = b0 * signal
        output[first] += 1
        advance[:, first] = b1 * signal - a1 * output
        advance[second, first] += 1
        advance[:, second] = b2 * signal - a2 * output
        signal = output
    return advance[:order], advance[order], signal[:order], float(signal[order])
