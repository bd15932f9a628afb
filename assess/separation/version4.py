"""BSS Eval version 4 (Stöter, Liutkus and Ito 2018): one set of filters, scored frame by frame.

Two passes over the audio, so that memory does not grow with its length. The first gathers
correlations, from which the filters are solved. The second filters each frame on its own, with
silence around it, and measures the parts of ``estimate = source + spatial error + interference
+ artefacts``.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from assess.separation.correlation import correlate, spectra_by_bin
from assess.separation.projection import FILTER_TAPS, Floats, project
from assess.separation.ratios import BssScores, ratio_db
from assess.separation.streams import Rows, map_in_threads, windows

_FFT_SIZE = 4608  # Eleven steps just cover a second at 44.1 kHz, and twelve one at 48 kHz.
_STEP = _FFT_SIZE - FILTER_TAPS + 1
_STEPS_AT_ONCE = 12


@dataclass(frozen=True)
class Layout:
    """What the rows are: `channels` for each of `sources` references, then for each estimate.

    `targets` gives the reference that each estimate is of. A reference may have no estimate,
    and still interfere with the others.
    """

    sources: int
    channels: int
    targets: Sequence[int]

    @property
    def reference_rows(self) -> int:
        return self.sources * self.channels

    @property
    def target_rows(self) -> list[int]:
        """For each row of the estimates, the row of its reference."""
        return [t * self.channels + c for t in self.targets for c in range(self.channels)]


class StreamScores(NamedTuple):
    """Scores of each estimate, and whether rounding shows in ISR, SIR and SAR."""

    scores: BssScores
    ill_conditioned: bool


def score_stream(
    blocks: Callable[[], Iterable[Rows]], layout: Layout, window: int, hop: int
) -> StreamScores:
    """Score a signal that `blocks()` gives from its start each time that it is called."""
    correlations = correlate(blocks(), layout.reference_rows, FILTER_TAPS)
    with threadpool_limits(1, user_api="blas"):  # So that rounding is the same on any cores.
        filters, ill_conditioned = _error_filters(correlations, layout)

    responses = np.ascontiguousarray(fft.rfft(filters, _FFT_SIZE, axis=0).transpose(0, 2, 1))
    measure = partial(_measure_frame, responses=responses, layout=layout)
    measured = list(map_in_threads(measure, whole_frames(blocks(), window, hop)))
    energies = np.stack([energy for energy, _ in measured], axis=-1)
    silent = np.stack([silence for _, silence in measured], axis=-1)

    ratios = ratio_db(energies[[0, 0, 1, 2]], energies[3:])
    return StreamScores(
        BssScores(*np.where(undefined(silent, layout), np.nan, ratios)), ill_conditioned
    )


def whole_frames(blocks: Iterable[Rows], window: int, hop: int) -> Iterator[Rows]:
    """Frames of full length; a signal shorter than that is one frame."""
    for index, frame in enumerate(windows(blocks, window, hop)):
        if index == 0 or frame.shape[1] == window:
            yield frame


def silent_signals(frame: Rows, channels: int) -> NDArray[np.bool_]:
    """Which references and estimates are silent, by museval's test: the channels sum to 0."""
    signals = frame.reshape(-1, channels, frame.shape[1])
    return np.array([not (s[:, :64].sum(axis=0).any() or s.sum(axis=0).any()) for s in signals])


def undefined(silent: NDArray[np.bool_], layout: Layout) -> NDArray[np.bool_]:
    """Which (estimate, frame) has no score, given which (signal, frame) is silent.

    As in museval, one silent signal voids the frame for all. A stem that is silent throughout,
    which museval refuses, voids only its own scores.
    """
    always = np.asarray(silent.all(axis=1))
    absent = always[list(layout.targets)]
    counted = ~np.concatenate([always[: layout.sources], always[layout.sources :] | absent])
    return np.asarray(silent[counted].any(axis=0) | ~counted[layout.sources :, None])


def _error_filters(correlations: Floats, layout: Layout) -> tuple[Floats, bool]:
    """Filters from the references to each estimate's spatial error, then to its interference."""
    split, channels = layout.reference_rows, layout.channels
    among, with_estimates = correlations[:, :, :split], correlations[:, :, split:]
    on_all = project(among, with_estimates)
    ill_conditioned = on_all.ill_conditioned
    on_own = np.zeros_like(on_all.filters)
    for index, target in enumerate(layout.targets):
        source = slice(target * channels, (target + 1) * channels)
        estimate = slice(index * channels, (index + 1) * channels)
        own = project(among[:, source, source], with_estimates[:, source, estimate])
        on_own[:, source, estimate] = own.filters
        ill_conditioned |= own.ill_conditioned
    sounding = np.diag(among[0]).reshape(-1, channels).any(axis=1)
    interference = (on_all.filters - on_own) * (np.count_nonzero(sounding) > 1)
    on_own[0, layout.target_rows, np.arange(on_own.shape[2])] -= 1
    return np.concatenate([on_own, interference], axis=2), ill_conditioned


def _measure_frame(
    frame: Rows, responses: NDArray[np.complex128], layout: Layout
) -> tuple[Floats, NDArray[np.bool_]]:
    """The energies that `_part_energies` lists, for each estimate, and which signals are silent."""
    tail = FILTER_TAPS - 1
    energies = np.zeros((7, len(layout.target_rows)))
    for start in range(0, frame.shape[1] + tail, _STEPS_AT_ONCE * _STEP):
        steps = min(-(-(frame.shape[1] + tail - start) // _STEP), _STEPS_AT_ONCE)
        span = np.zeros((len(frame), tail + steps * _STEP))
        inside = frame[:, max(start - tail, 0) : start + steps * _STEP]
        lead = max(tail - start, 0)
        span[:, lead : lead + inside.shape[1]] = inside
        energies += _part_energies(span, responses, layout)
    by_estimate = energies.reshape(7, -1, layout.channels).sum(axis=2)
    return by_estimate, silent_signals(frame, layout.channels)


def _part_energies(span: Floats, responses: NDArray[np.complex128], layout: Layout) -> Floats:
    """Filter by overlap-save. Per channel: three numerators, then the errors of the four ratios."""
    tail, split = FILTER_TAPS - 1, layout.reference_rows
    blocks = sliding_window_view(span[:split], _FFT_SIZE, axis=1)[:, ::_STEP]
    spectra = responses @ spectra_by_bin(blocks, _FFT_SIZE)
    filtered = np.empty((*spectra.shape[1:], _FFT_SIZE))
    fft.irfft(spectra.transpose(1, 2, 0), out=filtered)
    spatial_errors, interferences = np.split(filtered[:, :, tail:], 2)
    signals = span[:, tail:].reshape(len(span), -1, _STEP)

    energies = []
    for row, source_row in enumerate(layout.target_rows):  # One at a time stays in cache.
        source, estimate = signals[source_row], signals[split + row]
        image = source + spatial_errors[row]
        explained = image + interferences[row]
        parts = (source, image, explained, estimate - source)
        errors = (spatial_errors[row], interferences[row], estimate - explained)
        energies.append([np.vecdot(part, part).sum() for part in parts + errors])
    return np.array(energies).T
