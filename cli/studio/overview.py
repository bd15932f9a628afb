"""What the page draws: levels over time, and where the voice is."""

import numpy as np
from numpy.typing import NDArray

from remixer.core.blocks import reblock
from remixer.io.source import Source

_COLUMNS = 1200
_SHORTEST_COLUMN_S = 0.01
_VOICE_UNDER_MIX_DB = -14.0  # Any further under, an estimate is taken for leakage.
_SILENCE_UNDER_LOUDEST_DB = -45.0
_LONGEST_BREATH_S = 1.0
_SHORTEST_PHRASE_S = 0.4

Levels = NDArray[np.float64]


def levels_of(source: Source) -> Levels:
    """The RMS level in each column of the picture."""
    shortest = round(_SHORTEST_COLUMN_S * source.rate_hz)
    column = max(-(-(source.length_hint or 0) // _COLUMNS), shortest)
    columns = (block.ravel() for block in reblock(source.blocks(), source.channels, column))
    return np.sqrt([np.einsum("i,i", x, x) / len(x) for x in columns], dtype=np.float64)


def highest_in_columns(values: Levels) -> list[float]:
    starts = np.linspace(0, len(values), min(len(values), _COLUMNS), endpoint=False).astype(int)
    return list(np.maximum.reduceat(values, starts).round(1).tolist())


def voice_spans_s(voice: Levels, mix: Levels, duration_s: float) -> list[tuple[float, float]]:
    """From when to when the voice sings, with breaths bridged and stray blips left out.

    Example:
        >>> voice = np.array([0, 0, 1, 1, 0, 1, 0, 0, 0, 0.01])
        >>> voice_spans_s(voice, np.full(10, 2), duration_s=5)
        [(1.0, 3.0)]
    """
    least = np.maximum(
        mix * 10 ** (_VOICE_UNDER_MIX_DB / 20), mix.max() * 10 ** (_SILENCE_UNDER_LOUDEST_DB / 20)
    )
    edges = np.flatnonzero(np.diff(voice > least, prepend=False, append=False))
    spans: list[tuple[float, float]] = []
    for from_s, to_s in (edges.reshape(-1, 2) * duration_s / len(mix)).tolist():
        if spans and from_s - spans[-1][1] <= _LONGEST_BREATH_S:
            from_s = spans.pop()[0]
        spans.append((from_s, to_s))
    return [(from_s, to_s) for from_s, to_s in spans if to_s - from_s >= _SHORTEST_PHRASE_S]
