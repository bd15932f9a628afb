"""Any layout of loudspeakers as the two channels of headphones."""

import numpy as np

from remixer.core.audio import Samples
from remixer.core.speakers import Layout, usual_layout

_LEFT = ("FL", "BL", "SL", "FLC", "TFL", "TBL")
_RIGHT = ("FR", "BR", "SR", "FRC", "TFR", "TBR")


def to_ears(samples: Samples, layout: Layout | None = None) -> Samples:
    """Give what the left and right ear hear: (samples, 2).

    Mono goes to both. Surround is folded down, with all but the front pair 3 dB lower.
    """
    channels = samples.shape[1]
    if channels <= 2:
        return samples if channels == 2 else np.repeat(samples, 2, axis=1)
    speakers = layout or usual_layout(channels)
    sides = np.array([[name not in _RIGHT, name not in _LEFT] for name in speakers], np.float32)
    gains = np.array([1 if name in ("FL", "FR") else 0.5**0.5 for name in speakers], np.float32)
    return samples @ (sides * gains[:, None])
