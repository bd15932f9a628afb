"""Least-squares filters from references to estimates (Vincent, Gribonval and Févotte 2006)."""

from dataclasses import dataclass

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

    upper, ridge = _factor_with_ridge(blocks)
    # One step of inverse iteration on an extra column gauges the smallest eigenvalue for free.
    wanted = np.column_stack([wanted, np.random.default_rng(0).standard_normal(len(wanted))])
    whitened, solution = _substitute(upper, wanted, step=8 * len(kept))
    filters[:, kept] = solution[:, :-1].reshape(len(blocks), len(kept), -1) * scale
    energy = np.sum(whitened**2, axis=0)
    smallest_eigenvalue = float(energy[-1] / np.sum(solution[:, -1] ** 2))
    return Projection(filters, energy[:-1], ridge > 0 or smallest_eigenvalue < _UNSTABLE_BELOW)


def _substitute(upper: Floats, wanted: Floats, step: int) -> tuple[Floats, Floats]:
    """Solve Uᵀw = wanted and Ux = w, for a U that is triangular in blocks that divide `step`."""
    spans = [slice(start, start + step) for start in range(0, len(upper), step)]
    whitened = wanted.copy()
    for span in spans:
        whitened[span] = linalg.solve(upper[span, span].T, whitened[span])
        whitened[span.stop :] -= upper[span, span.stop :].T @ whitened[span]
    solution = whitened.copy()
    for span in reversed(spans):
        solution[span] -= upper[span, span.stop :] @ solution[span.stop :]
        solution[span] = linalg.solve(upper[span, span], solution[span])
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


def _factor_with_ridge(blocks: Floats) -> tuple[Floats, float]:
    lags, channels, _ = blocks.shape
    factor = _dense_cholesky if lags * channels <= _DENSE_UP_TO else _schur_cholesky
    for ridge in _RIDGES:
        loaded = blocks.copy()
        loaded[0] += ridge * np.eye(channels)
        try:
            return factor(loaded), ridge
        except linalg.LinAlgError:
            continue
    raise linalg.LinAlgError("these are not the correlations of finite signals")


def _dense_cholesky(blocks: Floats) -> Floats:
    """U with UᵀU the Gram matrix, whose block (i, j) is ``blocks[i - j]``."""
    lags, channels, _ = blocks.shape
    two_sided = np.concatenate([blocks[::-1], blocks[1:].transpose(0, 2, 1)])
    gram = sliding_window_view(two_sided, lags, axis=0)[::-1].transpose(0, 1, 3, 2)
    return np.asarray(linalg.cholesky(gram.reshape(lags * channels, -1), upper=True), np.float64)


def _schur_cholesky(blocks: Floats) -> Floats:
    """Such a factor in time quadratic in the lags, by the block Schur algorithm.

    A block Toeplitz matrix less its own shift along the diagonal is PᵀP − NᵀN, for two thin
    generators. Each step cancels the first block of N against P, and P is then the next block
    row of the factor. Unlike Levinson's recursion this keeps its accuracy on music, whose Gram
    matrices have condition numbers of 1e12.
    """
    lags, channels, _ = blocks.shape
    first_row = blocks.transpose(2, 0, 1).reshape(channels, -1)
    positive = linalg.solve(linalg.cholesky(blocks[0]), first_row)
    negative = positive
    upper = np.zeros((lags * channels, lags * channels))
    upper[:channels] = positive
    for start in range(channels, lags * channels, channels):
        positive, negative = positive[:, :-channels], negative[:, channels:]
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
        upper[start : start + channels, start:] = positive
    return upper
