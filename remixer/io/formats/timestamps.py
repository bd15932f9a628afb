"""Laying decoded frames out by their timestamps, so that sound stays with its picture."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES

TimedFrame = tuple[float | None, Samples]
"""When a frame is to be played, in seconds, if that is known; and its samples."""
Gap = tuple[float, float]
"""Its start and length, in seconds."""

_LONGEST_DRIFT_S = 0.04  # Under one picture, and under what viewers notice.
# Vorbis's timestamps are out by up to 14 ms for long stretches, and so are those of any file that
# was converted from it.
_SHORTEST_STEP_S = 0.015
_JITTER_S = 0.002  # Matroska's clock ticks in milliseconds.
_FRAMES_AHEAD = 8


def in_step(
    frames: Iterable[TimedFrame],
    rate_hz: int,
    longest_gap_s: float,
    *,
    mend_drift: bool,
    gaps: list[Gap],
) -> Iterator[Samples]:
    """Fill gaps with silence, list them in `gaps`, and leave out what overlaps.

    A step in the timestamps is followed if the next frames bear it out. Jitter is not, since that
    would only make clicks, and slow drift is only with `mend_drift`, once it could be noticed.
    """
    ahead: deque[tuple[float, Samples]] = deque()
    allowed_s, previous_s, to_drop = 0.0, 0.0, 0
    done = 0
    for frame in chain(_with_lateness(frames, rate_hz), repeat(None, _FRAMES_AHEAD)):
        if frame is not None:
            ahead.append(frame)
        if not ahead or (frame is not None and len(ahead) <= _FRAMES_AHEAD):
            continue
        late_s, samples = ahead.popleft()
        step_s, previous_s = late_s - previous_s, late_s
        is_step = abs(step_s) > _SHORTEST_STEP_S and all(
            abs(later_s - late_s) <= max(_JITTER_S, abs(step_s) / 10) for later_s, _ in ahead
        )
        error_s = late_s - allowed_s
        if (is_step and ahead) or (mend_drift and abs(error_s) > _LONGEST_DRIFT_S):
            allowed_s = late_s
            if abs(error_s) <= longest_gap_s:  # Or else the clock itself has jumped.
                to_drop -= round((error_s if mend_drift else step_s) * rate_hz)
                if to_drop < 0 and step_s > _SHORTEST_STEP_S:
                    gaps.append((done / rate_hz, -to_drop / rate_hz))
        while to_drop < 0:
            yield (
                silence := np.zeros((min(-to_drop, BLOCK_SAMPLES), samples.shape[1]), np.float32)
            )
            to_drop, done = to_drop + len(silence), done + len(silence)
        yield samples[to_drop:]
        to_drop, done = max(to_drop - len(samples), 0), done + len(samples[to_drop:])


def _with_lateness(frames: Iterable[TimedFrame], rate_hz: int) -> Iterator[tuple[float, Samples]]:
    """How much later each frame is stamped than it would come if all lay end to end."""
    start_s, late_s, done = None, 0.0, 0
    for time_s, samples in frames:
        if time_s is not None:
            start_s = time_s - done / rate_hz if start_s is None else start_s
            late_s = time_s - start_s - done / rate_hz
        yield late_s, samples
        done += len(samples)
