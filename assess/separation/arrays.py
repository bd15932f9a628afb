"""BSS Eval of arrays, with the arguments and results of museval and mir_eval."""

import logging

import numpy as np
from numpy.typing import ArrayLike, NDArray

from assess.separation.ratios import BssScores
from assess.separation.streams import Rows
from assess.separation.version3 import score_every_pair
from assess.separation.version4 import Layout, score_stream, silent_signals, whole_frames
from remixer.core.errors import UsageError

logger = logging.getLogger(__name__)

MAX_REFERENCE_CHANNELS = 32
"""Over all sources together. The time to solve for the filters grows with their cube."""

ILL_CONDITIONED_NOTE = (
    "the true stems are empty in part of the band, as after lossy coding, so BSS Eval's filters "
    "are ill-conditioned: SDR is exact, but ISR, SIR and SAR mean little, here as in museval"
)


def bss_eval(
    references: ArrayLike,
    estimates: ArrayLike,
    *,
    window_samples: int = 44100,
    hop_samples: int | None = None,
) -> BssScores:
    """BSS Eval version 4, as `museval.evaluate`: filters from the whole clip, scores by frame.

    A frame in which any signal is silent is NaN for all. A source or estimate that is silent
    throughout is NaN, and the others are still scored.

    Args:
        references: Shaped (sources, samples, channels), or (sources, samples).
        estimates: Of the same shape, in the same order.
        window_samples: The length of a frame. What is left after the last frame is not scored.
        hop_samples: From one frame to the next; a frame's length by default.

    Raises:
        UsageError: The shapes differ or make no sense, or a sample is not finite.
    """
    rows, layout = _as_rows(references, estimates)
    window, hop = _framing(window_samples, hop_samples)
    scores, ill_conditioned = score_stream(lambda: [rows], layout, window, hop)
    if ill_conditioned:
        logger.warning(ILL_CONDITIONED_NOTE)
    return scores


def bss_eval_v3(
    references: ArrayLike,
    estimates: ArrayLike,
    *,
    images: bool = True,
    permute: bool = True,
    window_samples: int | None = None,
    hop_samples: int | None = None,
) -> tuple[BssScores, NDArray[np.intp]]:
    """BSS Eval version 3, as mir_eval's `bss_eval_images` and `bss_eval_sources`.

    Args:
        references: Shaped (sources, samples, channels), or (sources, samples).
        estimates: Of the same shape.
        images: If false, score sources: any filtering of a source is forgiven, and ISR is NaN.
        permute: Pair estimates with sources for the best mean SIR, not by position.
        window_samples: Score frames of this length, each with its own filters and pairing.
            By default the whole clip is one frame.
        hop_samples: From one frame to the next; a frame's length by default.

    Returns:
        The scores, and the index of each source's estimate, all shaped (sources, frames).
        A frame in which any signal is silent has NaN scores, and the order as given.

    Raises:
        UsageError: The shapes differ or make no sense, or a sample is not finite.
    """
    from scipy.optimize import linear_sum_assignment  # Late: it slows the start of `remix eval`.

    rows, layout = _as_rows(references, estimates)
    window, hop = _framing(rows.shape[1] if window_samples is None else window_samples, hop_samples)
    if rows.shape[1] < window + hop:
        window = hop = rows.shape[1]  # mir_eval scores the whole clip rather than one frame of it.
    in_order = np.arange(layout.sources)
    scores, orders = [], []
    for frame in whole_frames([rows], window, hop):
        order = in_order
        pairs = np.full((4, layout.sources, layout.sources), np.nan)
        if not silent_signals(frame, layout.channels).any():
            pairs = score_every_pair(frame, layout.sources, layout.channels, images=images)
            if permute:
                sir = np.nan_to_num(pairs[2], posinf=1e3, neginf=-1e3)
                _, order = linear_sum_assignment(sir, maximize=True)
        scores.append(pairs[:, in_order, order])
        orders.append(order)
    return BssScores(*np.stack(scores, axis=-1)), np.stack(orders, axis=-1)


def _framing(window: int, hop: int | None) -> tuple[int, int]:
    hop = window if hop is None else hop
    if not (window >= 1 and hop >= 1):
        raise UsageError(f"the window and hop must be at least 1 sample, not {window} and {hop}")
    return int(window), int(hop)


def _as_rows(references: ArrayLike, estimates: ArrayLike) -> tuple[Rows, Layout]:
    true, estimated = np.asarray(references), np.asarray(estimates)
    if true.shape != estimated.shape:
        raise UsageError(f"references are shaped {true.shape}, but estimates {estimated.shape}")
    sources, samples, channels = np.atleast_3d(true).shape[:3]
    if true.ndim > 3 or not true.size or sources * channels > MAX_REFERENCE_CHANNELS:
        raise UsageError(
            "references must be shaped (sources, samples, channels), with some samples and at "
            f"most {MAX_REFERENCE_CHANNELS} channels in all, not {true.shape}"
        )
    rows = np.empty((2, sources, channels, samples), np.result_type(true, estimated, np.float32))
    rows[0], rows[1] = (np.atleast_3d(signals).transpose(0, 2, 1) for signals in (true, estimated))
    if not np.isfinite(rows).all():
        raise UsageError("references and estimates must be finite, but some samples are NaN or inf")
    return rows.reshape(-1, samples), Layout(sources, channels, range(sources))
