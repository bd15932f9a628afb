"""Audio as the project passes it around: float32, shaped (samples, channels), with its rate."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from remixer.core.errors import UsageError
from remixer.core.input_limits import MAX_CHANNELS

Samples = NDArray[np.float32]
"""Shaped (samples, channels), with full scale at ±1."""


@dataclass(frozen=True, eq=False, repr=False)
class Audio:
    """Samples and their rate. Any float array will do; a flat one is taken as mono.

    `np.asarray` gives its samples, and a notebook shows it as a player.

    Raises:
        UsageError: The array holds integers or is shaped (channels, samples), or the rate is
            not a positive whole number.

    Example:
        >>> Audio(np.zeros(22050), 44100).duration_s
        0.5
    """

    samples: Samples
    rate_hz: int

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        if samples.dtype.kind != "f":
            raise UsageError(f"samples must be floats with full scale at 1, not {samples.dtype}")
        if samples.ndim == 1:
            samples = samples[:, None]
        if samples.ndim != 2 or not 1 <= samples.shape[1] <= MAX_CHANNELS:
            raise UsageError(
                f"samples must be shaped (samples, channels) with 1 to {MAX_CHANNELS} channels, "
                f"not {samples.shape}"
            )
        if not (self.rate_hz > 0 and float(self.rate_hz).is_integer()):
            raise UsageError(f"rate_hz must be a positive whole number, not {self.rate_hz}")
        object.__setattr__(self, "samples", samples.astype(np.float32, copy=False))
        object.__setattr__(self, "rate_hz", int(self.rate_hz))

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype, copy=copy)

    def __repr__(self) -> str:
        channels = {1: "mono", 2: "stereo"}.get(self.channels, f"{self.channels} channels")
        return f"<Audio: {self.duration_s:.2f} s, {channels}, {self.rate_hz} Hz>"

    def _repr_html_(self) -> str:
        from remixer.core.player import player_html  # Only a notebook needs an encoder.

        return player_html(self.samples, self.rate_hz, repr(self).strip("<>"))


def to_mono(samples: Samples) -> Samples:
    """The mean of the channels of (samples, channels), as a flat array."""
    channels = samples.shape[1]
    return samples @ np.full(channels, 1 / channels, dtype=samples.dtype)


def without_offset(samples: Samples) -> Samples:
    """Less each channel's mean."""
    centred = np.empty_like(samples)
    for channel, out in zip(samples.T, centred.T, strict=True):  # Far quicker than broadcasting.
        np.subtract(channel, channel.sum() / max(len(channel), 1), out=out)
    return centred


def sample_peak(samples: Samples) -> float:
    """The largest magnitude; 0 for no samples, and NaN if any sample is."""
    return float(np.maximum(samples.max(initial=0), -samples.min(initial=0)))


def db_to_gain(gain_db: float) -> float:
    """Decibels as a factor of amplitude; −inf gives 0."""
    return float(10 ** (gain_db / 20))


def gain_to_db(gain: float) -> float:
    """A factor of amplitude in decibels; 0 gives −inf."""
    return 20 * math.log10(gain) if gain > 0 else -math.inf
