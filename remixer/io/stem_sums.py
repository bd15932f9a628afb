"""Finding, by their content, the files among a mix's tracks that are sums of the others."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples, to_mono
from remixer.core.blocks import BLOCK_SAMPLES, Cursor
from remixer.core.errors import InputError
from remixer.dsp.resample import resample_blocks
from remixer.io.split_tracks import open_track

logger = logging.getLogger(__name__)

Products = NDArray[np.float64]
"""(files, files): the sum over time of each pair's product."""

# Shares of a file's energy that its parts may leave unexplained. A bounce of nearly everything
# may have been mastered, while a looser bus could be one more microphone on the same instrument.
_BUS_REST = 0.01
_BOUNCE_REST = 0.15
_COPY_REST = 0.001
_LEAST_BLOCKS = 2


def note_sum(path: Path) -> None:
    """Tell the user that a file was not taken as a track."""
    logger.warning("%s: left out, as it is the sum of other files beside it", path)


def find_sums(files: Sequence[Path]) -> list[Path]:
    """The files that are two or more of the others added up, at any levels and pans.

    Reading stops once every file has shown sound of its own, which is usually within seconds.
    """
    if len(files) < 3:
        return []
    with suppress(InputError, OSError):  # Whoever reads the file next reports its fault.
        states = [(path, path.stat()) for path in files]
        key = tuple((path.absolute(), s.st_size, s.st_mtime_ns, s.st_ino) for path, s in states)
        return [files[index] for index in _sum_indices(tuple(files), key)]
    return []


@lru_cache(maxsize=256)
def _sum_indices(files: tuple[Path, ...], _versions: object) -> tuple[int, ...]:
    products = np.zeros((len(files), len(files)))
    sounded = np.zeros(len(files), int)
    suspects = np.ones(len(files), bool)
    for block in _side_by_side(files):
        block -= block.mean(axis=1, keepdims=True)
        latest = block @ block.T
        products += latest
        sounded += np.diag(latest) > np.diag(latest).max() / 1000
        suspects &= (sounded < _LEAST_BLOCKS) | (_least_rests(products) < 2 * _BOUNCE_REST)
        if not suspects.any():
            break
    sums: list[int] = []
    # A mastered bounce may show only once a plain one is out of the way.
    while found := [i for i in np.flatnonzero(suspects).tolist() if _is_sum(products, i)]:
        sums += found
        products[found, :] = products[:, found] = suspects[found] = 0
    return tuple(sorted(sums))


def _side_by_side(files: Sequence[Path]) -> Iterator[NDArray[np.float64]]:
    """Give (files, samples) in mono, at the lowest of their rates."""
    sources = [open_track(path) for path in files]
    rate_hz = min(source.rate_hz for source in sources)

    def mono(blocks: Iterator[Samples]) -> Iterator[Samples]:
        return (to_mono(block)[:, None] for block in blocks)

    cursors = [Cursor(resample_blocks(mono(s.blocks()), s.rate_hz, rate_hz), 1) for s in sources]
    while any(map(len, taken := [cursor.take(BLOCK_SAMPLES) for cursor in cursors])):
        rows = np.zeros((len(taken), max(map(len, taken))))
        for row, block in zip(rows, taken, strict=True):
            row[: len(block)] = block[:, 0]
        yield rows


def _correlations(products: Products) -> Products:
    sizes = np.sqrt(np.maximum(np.diag(products), 1e-30))
    return np.asarray(products / np.outer(sizes, sizes) + 1e-9 * np.eye(len(products)))


def _least_rests(products: Products) -> NDArray[np.float64]:
    """The share of each file's energy that no mixture of the others can explain."""
    return 1 / np.diag(np.linalg.inv(_correlations(products)))


def _is_sum(products: Products, index: int) -> bool:
    correlations, energies = _correlations(products), np.diag(products)
    likeness = correlations[index]
    others = [other for other in np.argsort(-likeness) if other != index and energies[other] > 0]
    while len(others) > 1:
        parts, weights = _fit(correlations, index, others)
        rest, nearest_rest = 1 - weights @ likeness[parts], 1 - likeness[others[0]] ** 2
        is_nearly_all = energies[parts[weights > 0.02]].sum() > 0.75 * energies[others].sum()
        has_two_parts = nearest_rest > max(_COPY_REST, 3 * rest)
        if has_two_parts and rest < (_BOUNCE_REST if is_nearly_all else _BUS_REST):
            return True
        if nearest_rest > 2 * _BOUNCE_REST:
            break
        others.pop(0)  # It may be a second bounce, which explains this one but is no part of it.
    return False


def _fit(
    correlations: Products, index: int, others: Sequence[int]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Fit one file by least squares, dropping the others that would have to be subtracted."""
    parts = np.array(others)
    while True:
        weights = np.linalg.solve(correlations[np.ix_(parts, parts)], correlations[index, parts])
        if (weights > 0).all():
            return parts, weights
        parts = parts[weights > 0]
