"""Least-squares filters from references to estimates (Vincent, Gribonval and Févotte 2006)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy import linalg
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

FILTER_TAPS = 512

Floats = NDArray[np.float64]

# Shares of a channel's energy. Double precision cannot tell much less than these from nothing.
_DEPENDENT_BELOW = 1e-13
_UNSTABLE_BELOW = 1e-10
_RIDGES = (0.0, 1e-12, 1e-9, 1e-6)
# Up to here LAPACK's dense factorisation beats a Python loop that knows the structure.
_DENSE_UP_TO = 1024
# Past this size the factor would take gigabytes, so its rows are computed twice instead of kept.
_KEPT_UP_TO = 6144
_PANEL_LAGS = 8

Panel = tuple[Floats, Callable[[], Floats]]
"""Some rows of a triangular factor, from the diagonal on, and a way to get them again."""


@dataclass(frozen=True)
class Projection:
    """The part of some signals that filtered references explain.

    Attributes:
        filters: Shaped (taps, reference channels, signals).
        energy: Of each signal's projection.
        ill_conditioned: Whether the references leave the filters so loose that rounding shows.
    """

    filters: Floats
    energy: Floats
    ill_conditioned: bool


def project(among_references: Floats, with_signals: Floats) -> Projection:
    """Solve the normal equations, given correlations shaped (lags, references, columns).

    A channel that is silent, or a mix of earlier ones (the right side of a mono stem), spans
    nothing new. Leaving it out keeps the projection, and makes the system solvable.
    """
    filters = np.zeros_like(with_signals)
    kept = _independent_channels(among_references[0])
    if not kept:
        return Projection(filters, np.zeros(filters.shape[2]), ill_conditioned=False)
    scale = 1 / np.sqrt(among_references[0, kept, kept])[:, None]
    blocks = among_references[:, kept][:, :, kept] * scale * scale.T
    wanted = (with_signals[:, kept] * scale).reshape(-1, with_signals.shape[2])

    # One step of inverse iteration on an extra column gauges the smallest eigenvalue for free.
    wanted = np.column_stack([wanted, np.random.default_rng(0).standard_normal(len(wanted))])
    whitened, solution, ridge = _solve_with_ridge(blocks, wanted)
    filters[:, kept] = solution[:, :-1].reshape(len(blocks), len(kept), -1) * scale
    energy = np.sum(whitened**2, axis=0)
    smallest_eigenvalue = float(energy[-1] / np.sum(solution[:, -1] ** 2))
    return Projection(filters, energy[:-1], ridge > 0 or smallest_eigenvalue < _UNSTABLE_BELOW)


def _substitute(panels: Iterator[Panel], wanted: Floats) -> tuple[Floats, Floats]:
    """Solve Uᵀw = wanted and Ux = w, for a U that is triangular in blocks."""
    whitened, passed = wanted.copy(), []
    for rows, again in panels:
        size, start = len(rows), len(wanted) - rows.shape[1]
        span = slice(start, start + size)
        whitened[span] = linalg.solve(rows[:, :size].T, whitened[span])
        whitened[span.stop :] -= rows[:, size:].T @ whitened[span]
        passed.append((span, rows.view if len(wanted) <= _KEPT_UP_TO else again))
    solution = whitened.copy()
    for span, again in reversed(passed):
        rows = again()
        solution[span] -= rows[:, len(rows) :] @ solution[span.stop :]
        solution[span] = linalg.solve(rows[:, : len(rows)], solution[span])
    return whitened, solution


def _independent_channels(products: Floats) -> list[int]:
    kept = []
    unexplained = products.copy()
    for channel in range(len(products)):
        column = unexplained[:, channel].copy()
        if column[channel] > _DEPENDENT_BELOW * products[channel, channel]:
            kept.append(channel)
            unexplained -= np.outer(column, column) / column[channel]
    return kept


def _solve_with_ridge(blocks: Floats, wanted: Floats) -> tuple[Floats, Floats, float]:
    lags, channels, _ = blocks.shape
    factor = _dense_cholesky if lags * channels <= _DENSE_UP_TO else _schur_cholesky
    for ridge in _RIDGES:
        loaded = blocks.copy()
        loaded[0] += ridge * np.eye(channels)
        try:
            return *_substitute(factor(loaded), wanted), ridge
        except linalg.LinAlgError:
            continue
    raise linalg.LinAlgError("these are not the correlations of finite signals")


def _dense_cholesky(blocks: Floats) -> Iterator[Panel]:
    """U with UᵀU the Gram matrix, whose block (i, j) is ``blocks[i - j]``."""
    lags, channels, _ = blocks.shape
    two_sided = np.concatenate([blocks[::-1], blocks[1:].transpose(0, 2, 1)])
    gram = sliding_window_view(two_sided, lags, axis=0)[::-1].transpose(0, 1, 3, 2)
    upper = np.asarray(linalg.cholesky(gram.reshape(lags * channels, -1), upper=True), np.float64)
    for start in range(0, len(upper), _PANEL_LAGS * channels):
        rows = upper[start : start + _PANEL_LAGS * channels, start:]
        yield rows, rows.view


def _schur_cholesky(blocks: Floats) -> Iterator[Panel]:
    """Such a factor in time quadratic in the lags, by the block Schur algorithm.

    A block Toeplitz matrix less its own shift along the diagonal is PᵀP − NᵀN, for two thin
    generators. Each step cancels the first block of N against P, and P is then the next block
    row of the factor. Unlike Levinson's recursion this keeps its accuracy on music, whose Gram
    matrices have condition numbers of 1e12.
    """
    first_row = blocks.transpose(2, 0, 1).reshape(blocks.shape[1], -1)
    positive = negative = np.asarray(linalg.solve(linalg.cholesky(blocks[0]), first_row), float)
    while positive.size:
        again = partial(lambda *generators: _schur_panel(*generators)[0], positive, negative)
        rows, positive, negative = _schur_panel(positive, negative)
        yield rows, again


def _schur_panel(positive: Floats, negative: Floats) -> tuple[Floats, Floats, Floats]:
    """The factor's next rows, and the generators that follow them."""
    channels, width = positive.shape
    rows = np.zeros((min(_PANEL_LAGS * channels, width), width))
    for start in range(0, len(rows), channels):
        rows[start : start + channels, start:] = positive
        positive, negative = positive[:, :-channels], negative[:, channels:]
        if not positive.size:
            break
        reflection = linalg.solve(positive[:, :channels].T, negative[:, :channels].T)
        turn_positive, sines, turn_negative = linalg.svd(reflection)
        if not sines[0] < 1:
            raise linalg.LinAlgError("the Gram matrix is not positive definite")
        sines = sines[:, None]
        cosines = np.sqrt((1 - sines) * (1 + sines))
        negative = turn_negative @ negative
        # Hyperbolic rotations in mixed form: N is updated from the new P, which is stable.
        positive = (turn_positive.T @ positive - sines * negative) / cosines
        negative = cosines * negative - sines * positive
    return rows, positive, negative
