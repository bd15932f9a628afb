"""From figures for each second to words for when, and a passage to listen to."""

from typing import NamedTuple

import numpy as np

from assess.hearing.constants import Floats
from assess.report.text import clock
from remixer.dsp.steps import Flags, runs

LISTEN_S = 6
MOST_SPANS = 3
ESTIMATED = " (by a separator's estimate)"


class Place(NamedTuple):
    """When something happens, in words, and the passage that shows it best."""

    words: str
    start_s: float
    end_s: float


def worst(badness: Floats) -> Place:
    """Find the passage with the greatest sum."""
    length = min(LISTEN_S, len(badness))
    start = int(np.convolve(badness, np.ones(length), "valid").round(9).argmax())
    return Place(f"{clock(start)}–{clock(start + length)}", float(start), float(start + length))


def locate(flags: Flags, badness: Floats, among: Flags) -> Place:
    """Say when the flagged seconds are; ``among`` marks those that could have been flagged."""
    if not flags.any() or (flags & among).sum() >= 0.8 * among.sum():
        passage = worst(badness * among)
        return passage._replace(words=f"throughout (listen at {clock(passage.start_s)})")
    spans: list[tuple[int, int]] = []
    for start, end in runs(flags):
        is_near = bool(spans) and start - spans[-1][1] <= 2
        spans.append((spans.pop()[0] if is_near else start, end))
    spans.sort(key=lambda span: -badness[span[0] : span[1]].sum())
    words = ", ".join(f"{clock(start)}–{clock(end)}" for start, end in sorted(spans[:MOST_SPANS]))
    more = " and elsewhere" if len(spans) > MOST_SPANS else ""
    start = spans[0][0]
    return Place(f"at {words}{more}", float(start), float(min(start + LISTEN_S, len(flags))))
