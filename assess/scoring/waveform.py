"""What the samples themselves show, second by second: offsets, dead channels and flat tops."""

from dataclasses import dataclass

import numpy as np

from assess.hearing.constants import Floats
from assess.hearing.segments import SegmentMeter

# Depths under the highest sample, as shares of the swing. The wider ones allow for dither.
_DEPTHS = 0.0005 * 2.0 ** np.arange(8)
# A rounded peak has as many samples down to one depth as from there to four times as deep.
_PILE_RATIO = 3
_LEAST_PILE = 8
# The leading bits of a float number its magnitude's bin, with 32 bins to each doubling.
_BIN_SHIFT = 18
_BIN_COUNT = 255 << (23 - _BIN_SHIFT)


@dataclass(frozen=True, eq=False)
class Waveform:
    """Figures for each second of some audio. The last second may be a part of one.

    Attributes:
        lengths: (seconds,): how many samples each holds.
        offset: (seconds, channels): the mean sample.
        power: (seconds, channels): the mean square about that offset.
        peak: (seconds,): the largest magnitude.
        clipped: (seconds,): the share of the samples that lie on a flat top or bottom.
        crowding: Over the whole length: how many times commoner some level near the peak is
            than a lower one. It is 1 for most music, and shows clipping that a lossy codec or
            resampling has since roughened.
    """

    lengths: Floats
    offset: Floats
    power: Floats
    peak: Floats
    clipped: Floats
    crowding: float

    @property
    def crest_db(self) -> float:
        """How far a second's peak lies over its level, in the median of the louder seconds."""
        power = self.power.max(axis=1)
        loud = power >= power.mean() / 2
        swing = self.peak[loud] - np.abs(self.offset[loud]).max(axis=1)
        return float(10 * np.log10(np.median((swing**2 + 1e-30) / (power[loud] + 1e-30))))

    def mean(self, by_second: Floats) -> Floats:
        """Average a figure over the whole length."""
        return np.asarray(np.average(by_second, axis=0, weights=self.lengths))


class WaveformMeter(SegmentMeter):
    """Streams (channels, samples) at their own rate, since resampling would round flat tops."""

    def __init__(self, rate_hz: int) -> None:
        super().__init__(length=rate_hz, margin=0)
        self._seconds: list[Floats] = []
        self._counts = np.zeros(_BIN_COUNT)

    def _measure(self, segment: Floats, length: int) -> None:
        channels = np.ascontiguousarray(segment, np.float32)
        offset, highest, lowest = channels.mean(axis=1), channels.max(axis=1), channels.min(axis=1)
        centred = channels - offset[:, None]
        flat = sum(map(_count_flat, channels, highest, lowest))
        whole = [length, max(highest.max(), -lowest.min()), flat / channels.size]
        power = np.einsum("ct,ct->c", centred, centred) / length
        self._seconds.append(np.concatenate([whole, offset, power]))
        bins = np.abs(channels[:, ::3]).view(np.int32) >> _BIN_SHIFT
        self._counts += np.bincount(bins.ravel(), minlength=_BIN_COUNT)

    def finish(self) -> Waveform:
        self._flush()
        rows = np.array(self._seconds)
        offset, power = np.hsplit(rows[:, 3:], 2)
        return Waveform(rows[:, 0], offset, power, rows[:, 1], rows[:, 2], _crowding(self._counts))


def _count_flat(samples: Floats, highest: float, lowest: float) -> int:
    """Count the samples that pile up at either extreme, whatever its level."""
    depths = _DEPTHS * (highest - lowest) / 2
    tops = highest - samples[samples > highest - depths[-1]]
    bottoms = samples[samples < lowest + depths[-1]] - lowest
    count = 0
    for near in (tops, bottoms):
        within = np.searchsorted(np.sort(near), depths, "right")
        pile, beneath = within[:-2], within[2:] - within[:-2]
        # With nothing beneath it, a pile is only the top step of a coarsely quantised wave.
        is_flat = (pile >= np.maximum(_LEAST_PILE, _PILE_RATIO * beneath)) & (beneath > 0)
        count += int(pile[is_flat].max(initial=0))
    return count


def _crowding(counts: Floats) -> float:
    """Find a hump at the loud end of a histogram of magnitudes that falls steeply up to there."""
    edges = (np.arange(1, _BIN_COUNT + 1, dtype=np.int32) << _BIN_SHIFT).view(np.float32)
    below = np.cumsum(counts) / counts.sum()
    top = int(np.searchsorted(below, 0.9999))
    if top < 64 or not counts[top - 48 : top - 8].all():  # Silent, or coarsely quantised.
        return 1.0
    shares = np.diff(np.interp(np.linspace(0.25, 1, 31) * edges[top], edges[:-1], below[:-1]))
    shares = np.convolve(shares, [0.25, 0.5, 0.25], "valid")
    valleys = np.minimum.accumulate(shares)
    # A steady tone dwells near its peaks too, but its histogram does not fall first.
    is_hump = (shares > 0.002) & (valleys < shares[0] / 2) & (valleys > 0)
    return float((shares[is_hump] / valleys[is_hump]).max(initial=1))
