"""A feed-forward compressor with the smoothed branching peak detector.

Equations are those of Giannoulis, Massberg and Reiss, "Digital Dynamic Range Compressor
Design: A Tutorial and Analysis" (JAES, 2012), with the detector after the gain computer and
in decibels, so that attack and release do not depend on level.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples
from remixer.core.errors import UsageError
from remixer.dsp.compiled import compiled

_QUIETEST_PEAK = np.float32(1e-10)
_NEGLIGIBLE_DB = 1e-12


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """A compressor's controls. The knee is hard.

    Attributes:
        threshold_db: Peak level, in dBFS, above which the gain falls.
        ratio: Decibels in for each decibel out, above the threshold.
        attack_s: Time for the gain reduction to cover 63% (1 - 1/e) of a rise.
        release_s: The same for a fall.
    """

    threshold_db: float
    ratio: float
    attack_s: float
    release_s: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.threshold_db):
            raise UsageError(f"threshold_db must be a number, not {self.threshold_db}")
        if not self.ratio >= 1:
            raise UsageError(f"ratio must be 1 or more, not {self.ratio}")
        if not (self.attack_s > 0 and self.release_s > 0):
            raise UsageError(
                f"attack_s and release_s must be above 0, not {self.attack_s} and {self.release_s}"
            )


class Compressor:
    """Compress a stream, block by block. Channels share one gain, so the image stays put.

    Example:
        >>> dynamics = Dynamics(threshold_db=-20, ratio=4, attack_s=0.005, release_s=0.1)
        >>> full_scale = np.ones((4800, 2), dtype=np.float32)
        >>> round(20 * math.log10(Compressor(dynamics, 48000).process(full_scale)[-1, 0]), 2)
        -15.0
    """

    def __init__(self, dynamics: Dynamics, rate_hz: float) -> None:
        self._threshold_db = dynamics.threshold_db
        self._slope = 1 - 1 / dynamics.ratio
        self._attack = math.exp(-1 / (dynamics.attack_s * rate_hz))
        self._release = math.exp(-1 / (dynamics.release_s * rate_hz))
        self._held_db = 0.0

    def process(self, block: Samples) -> Samples:
        """Return the next `(samples, channels)` block, compressed, with no make-up gain."""
        return block * self.gain(block)

    def gain(self, side_chain: Samples) -> Samples:
        """Return the `(samples, 1)` linear gain that the next side-chain block calls for."""
        reduction_db = self.reduction_db(peak_level_db(side_chain))
        return np.asarray(np.exp(reduction_db[:, None] * np.float32(-math.log(10) / 20)))

    def reduction_db(self, level_db: NDArray[np.float32]) -> NDArray[np.float32]:
        """Return the gain reduction, 0 or more, for the next run of peak levels."""
        reduction_db = np.empty_like(level_db)
        self._held_db = _detect(
            level_db,
            float(self._threshold_db),
            self._slope,
            self._attack,
            self._release,
            self._held_db,
            reduction_db,
        )
        return reduction_db


def peak_level_db(block: Samples) -> NDArray[np.float32]:
    """Return each sample's level in dBFS, in the channel where it is highest."""
    peak = np.full(len(block), _QUIETEST_PEAK)
    for channel in block.T:  # Many times faster than a maximum along a short last axis.
        np.maximum(peak, np.abs(channel), out=peak)
    return np.log(peak) * np.float32(20 / math.log(10))


@compiled()
def _detect(
    level_db: NDArray[np.float32],
    threshold_db: float,
    slope: float,
    attack: float,
    release: float,
    held_db: float,
    reduction_db: NDArray[np.float32],
) -> float:
    """Apply the static curve, then the smooth branching detector; return its last value."""
    for n in range(len(level_db)):
        wanted_db = slope * max(level_db[n] - threshold_db, 0.0)
        keep = attack if wanted_db > held_db else release
        held_db = keep * held_db + (1 - keep) * wanted_db
        if held_db < _NEGLIGIBLE_DB:  # A long release would end in slow subnormal numbers.
            held_db = 0.0
        reduction_db[n] = held_db
    return held_db
