"""The ways of scoring a group of stems that `evaluate` can be asked for."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from assess.separation.arrays import bss_eval_v3
from assess.separation.ratios import BssScores
from assess.separation.streams import Rows
from assess.separation.version4 import Layout, StreamScores, score_stream
from remixer.core.errors import MissingExtraError, RemixError

MODES = ("v4", "v3", "v3-sources")
ENGINES = ("remix", "museval")


def score_group(
    blocks: Callable[[], Iterable[Rows]],
    layout: Layout,
    window: int,
    hop: int,
    *,
    mode: str,
    engine: str,
) -> StreamScores:
    """Score each estimate. Only the project's own version 4 streams; the rest hold the song."""
    if (mode, engine) == ("v4", "remix"):
        return score_stream(blocks, layout, window, hop)
    true, given = as_arrays(blocks(), layout)
    # Both references want an estimate of every source, and refuse silence. A source stands in
    # for an estimate that it lacks, which changes no other score.
    estimates = true.copy()
    scored = np.zeros(layout.sources, bool)
    for target, estimate in zip(layout.targets, given, strict=True):
        if estimate.any() and true[target].any():
            estimates[target], scored[target] = estimate, True
    sounding = true.any(axis=(1, 2))
    if not scored.any():
        frames = max((true.shape[1] - window) // hop + 1, 1)
        return StreamScores(BssScores(*np.full((4, len(given), frames), math.nan)), False)

    score = _with_museval if engine == "museval" else _with_version3
    found = score(true[sounding], estimates[sounding], window, hop, mode)
    ratios = np.full((4, layout.sources, found.shape[2]), math.nan)
    ratios[:, scored] = found[:, scored[sounding]]
    return StreamScores(BssScores(*ratios[:, list(layout.targets)]), False)


def as_arrays(blocks: Iterable[Rows], layout: Layout) -> tuple[Rows, Rows]:
    """All of the references and of the estimates, each shaped (sources, samples, channels)."""
    rows = np.concatenate(list(blocks), axis=1)
    signals = rows.reshape(-1, layout.channels, rows.shape[1]).transpose(0, 2, 1)
    return signals[: layout.sources], signals[layout.sources :]


def _with_version3(
    true: Rows, estimates: Rows, window: int, hop: int, mode: str
) -> NDArray[np.float64]:
    scores, _ = bss_eval_v3(
        true, estimates, images=mode == "v3", permute=False, window_samples=window, hop_samples=hop
    )
    return np.array(scores)


def _with_museval(
    true: Rows, estimates: Rows, window: int, hop: int, mode: str
) -> NDArray[np.float64]:
    try:
        from museval.metrics import bss_eval
    except ImportError as error:
        raise MissingExtraError("musdb") from error
    except RuntimeError as error:
        raise RemixError("museval cannot be imported without ffmpeg on PATH") from error
    try:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = bss_eval(
                true,
                estimates,
                window=window,
                hop=hop,
                framewise_filters=mode != "v4",
                bsseval_sources_version=mode == "v3-sources",
            )
    except (ValueError, AttributeError) as error:  # The latter: a singular matrix, on NumPy 2.4.
        raise RemixError(f"museval cannot score these stems: {error}") from error
    return np.array(ratios[:4])
