"""Second-order filter sections: their design, and running them over blocks.

Designs follow Bristow-Johnson's Audio EQ Cookbook. A section is one row of scipy's `sos` layout,
(b0, b1, b2, 1, a1, a2); designs return shape (1, 6), and `np.vstack` chains them.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from remixer.core.errors import UsageError
from remixer.dsp.matmul import multiply

Sos = NDArray[np.float64]
Float = TypeVar("Float", bound=np.floating[Any])

_STEP = 32  # Samples advanced by one matrix product.
_NEGLIGIBLE = 1e-18
_PIECE = 1 << 16  # Samples filtered at once, few enough to stay in the processor's cache.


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


def low_shelf_sos(frequency_hz: float, gain_db: float, q: float, rate_hz: float) -> Sos:
    """A shelf that has half of `gain_db` at `frequency_hz`, and all of it far below."""
    sos = high_shelf_sos(frequency_hz, -gain_db, q, rate_hz)
    sos[:, :3] *= 10 ** (gain_db / 20)
    return sos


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
    to import. It works in double precision; `single=True` is faster, and is good to about −100 dB.

    Example:
        >>> delay = Biquad([0, 1, 0, 1, 0, 0])
        >>> delay.process(np.array([1.0, 2.0])).tolist(), delay.process(np.array([3.0])).tolist()
        ([0.0, 1.0], [2.0])
    """

    def __init__(self, sos: ArrayLike, *, single: bool = False) -> None:
        self._dtype = np.float32 if single else np.float64
        self._state: NDArray[np.float64] | None = None  # (channels, 2 · sections)
        self.retune(sos)

    def retune(self, sos: ArrayLike) -> None:
        """Change the coefficients but not the state; the number of sections stays the same."""
        advance, drive, observe, direct = _state_space(np.asarray(sos, np.float64).reshape(-1, 6))
        powers = [np.eye(len(advance))]
        for _ in range(_STEP):
            powers.append(powers[-1] @ advance)
        self._powers = np.array(powers)
        self._input_to_state = (drive @ self._powers[_STEP - 1 :: -1]).astype(self._dtype)
        state_to_output = self._powers[:_STEP] @ observe
        impulse = np.concatenate([[direct], state_to_output[:-1] @ drive])
        lag = np.arange(_STEP) - np.arange(_STEP)[:, None]
        self._to_output = np.vstack([np.triu(impulse[lag]), state_to_output.T], dtype=self._dtype)

    def process(self, block: NDArray[Float]) -> NDArray[Float]:
        """Filter (samples, channels) or (samples,), to the same shape and type."""
        rows = block.T if block.ndim == 2 else block[None]
        if self._state is None:
            self._state = np.zeros((len(rows), self._powers.shape[1]))
        filtered = np.empty(rows.shape, block.dtype)
        for start in range(0, len(block), _PIECE):
            piece = slice(start, start + _PIECE)
            for row, output, state in zip(rows, filtered, self._state, strict=True):
                output[piece] = self._filter(row[piece], state)
        return filtered.T if block.ndim == 2 else filtered[0]

    def _filter(self, x: NDArray[Float], state: NDArray[np.float64]) -> NDArray[Any]:
        """One channel; `state` is moved on in place."""
        whole, rest = divmod(len(x), _STEP)
        # Each row holds the input of one step, then the state at its start.
        steps = np.empty((whole + 1, len(self._to_output)), self._dtype)
        steps[:whole, :_STEP] = x[: len(x) - rest].reshape(whole, _STEP)
        steps[whole, :rest] = x[len(x) - rest :]
        steps[whole, rest:_STEP] = 0

        driven = np.empty((whole, len(state)), self._dtype)
        states = np.vstack([state, multiply(steps[:whole, :_STEP], self._input_to_state, driven)])
        # A prefix scan: each round doubles how far back the states remember.
        reach, carry, carried = 1, self._powers[_STEP], np.empty_like(states)
        while reach <= whole and np.abs(carry).max(initial=0) > _NEGLIGIBLE:
            states[reach:] += multiply(states[:-reach], carry, carried[reach:])
            reach, carry = 2 * reach, carry @ carry
        states[np.abs(states) < _NEGLIGIBLE] = 0  # Denormal numbers are slow.
        steps[:, _STEP:] = states

        state[:] = states[whole] @ self._powers[rest]
        state += steps[whole, :rest] @ self._input_to_state[_STEP - rest :]
        output = np.empty((whole + 1, _STEP), self._dtype)
        return multiply(steps, self._to_output, output).reshape(-1)[: len(x)]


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
