"""The median filter that tells transients from steady sound in a spectrogram.

After FitzGerald (2010), with the order and ratio that Parker and Fenton give.
"""

import numpy as np
from scipy.ndimage import median_filter

from assess.hearing.constants import Floats

ORDER = 17
TRANSIENT_RATIO = 1.75


def running_median(rows: Floats) -> Floats:
    """Take the median of the 17 values around each, along the rows, with the ends reflected."""
    half = ORDER // 2
    padded = np.pad(rows, ((0, 0), (half, half)), mode="symmetric")
    # Laid end to end, because SciPy's one-dimensional filter is several times faster.
    medians: Floats = median_filter(padded.ravel(), ORDER)
    return medians.reshape(padded.shape)[:, half:-half]
