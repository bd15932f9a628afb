"""The few seconds of a song that listeners hear, chosen as in Wierstorf et al. (2017)."""

import numpy as np

from assess.separation.ratios import inner
from assess.signals import Signal
from remixer.core.audio import Samples, to_mono

EXCERPT_S = 7.0
_FADE_S = 0.02
_RESTING = 10 ** (-15 / 10)  # Of the strongest window's power.


def choose_excerpt(target: Samples | Signal, rate_hz: int, duration_s: float = EXCERPT_S) -> slice:
    """The window in which the true stem is strong but typical.

    Windows start a quarter of their length apart. The one whose power is nearest the 75th
    percentile is taken. If the stem rests for most of the song, that would be silence, so only
    the windows in which it plays count. A song shorter than a window is taken whole.
    """
    size = round(duration_s * rate_hz)
    if len(target) <= size:
        return slice(0, len(target))
    starts = range(0, len(target) - size + 1, max(size // 4, 1))
    power = np.array([inner(x, x) for x in (to_mono(target[s : s + size]) for s in starts)])
    typical = np.percentile(power, 75)
    if typical < _RESTING * power.max():
        typical = np.percentile(power[power >= _RESTING * power.max()], 75)
    start = starts[int(np.argmin(np.abs(power - typical)))]
    return slice(start, start + size)


def cut_excerpt(samples: Samples | Signal, where: slice, rate_hz: int) -> Samples:
    """A copy of part of a signal, with 20 ms sin² fades."""
    excerpt = samples[where].copy()
    length = min(round(_FADE_S * rate_hz), len(excerpt) // 2)
    fade = np.sin(np.linspace(0, np.pi / 2, length, dtype=np.float32))[:, None] ** 2
    excerpt[:length] *= fade
    excerpt[len(excerpt) - length :] *= fade[::-1]
    return excerpt
