"""Taking more of a muted stem out than its estimate holds."""

import math

import numpy as np

from remixer.core.audio import Samples
from remixer.dsp.stft import istft, stft

_FRAME_S = 0.093
_HOPS_A_FRAME = 4


def frame_samples(rate_hz: int) -> int:
    """A power of two. A block needs this much on either side, and must start on a multiple."""
    return 1 << round(math.log2(_FRAME_S * rate_hz))


def with_residue(estimate: Samples, mix: Samples, rate_hz: int, weight: float) -> Samples:
    """The estimate, and whatever lies in the rest at the times and frequencies where it is strong.

    What a separator misses of a voice is mostly under the voice itself. So the rest B is weighed
    by `B² / (B² + weight·V²)`, and what that takes goes to the estimate V.
    """
    size = frame_samples(rate_hz)
    hop = size // _HOPS_A_FRAME
    stem, rest = (stft(x.T, size=size, hop=hop) for x in (estimate, mix - estimate))
    own, others = (np.square(np.abs(x)) for x in (stem, rest))
    rest *= weight * own / (others + weight * own + np.float32(1e-20))
    return estimate + istft(rest, size=size, hop=hop, length=len(mix)).T.astype(np.float32)
