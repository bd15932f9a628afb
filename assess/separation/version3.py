"""BSS Eval version 3 (Vincent, Gribonval and Févotte 2006): filters fitted to what they score.

The parts of an estimate are then orthogonal projections, so their energies follow from the
correlations, and nothing has to be filtered.
"""

import numpy as np

from assess.separation.correlation import correlate
from assess.separation.projection import FILTER_TAPS, Floats, project
from assess.separation.ratios import ratio_db
from assess.separation.streams import Rows


def score_every_pair(frame: Rows, sources: int, channels: int, *, images: bool) -> Floats:
    """SDR, ISR, SIR and SAR of each estimate as each source, shaped (4, sources, estimates).

    For `images` the target is the source itself. Otherwise it is the source under any filter,
    and ISR is NaN.
    """
    split = sources * channels
    correlations = correlate([frame], split, FILTER_TAPS)
    among, with_estimates = correlations[:, :, :split], correlations[:, :, split:]

    def per_signal(by_channel: Floats) -> Floats:
        return np.asarray(by_channel.reshape(-1, channels).sum(axis=1))

    energy = per_signal(np.einsum("rn,rn->r", frame, frame, dtype=np.float64))
    true, estimated = energy[:sources, None], energy[sources:]
    rows = [slice(start, start + channels) for start in range(0, split, channels)]
    on_own = np.array(
        [per_signal(project(among[:, r, r], with_estimates[:, r]).energy) for r in rows]
    )
    on_all = per_signal(project(among, with_estimates).energy)

    sir = ratio_db(on_own, on_all - on_own)
    sar = np.broadcast_to(ratio_db(on_all, estimated - on_all), sir.shape)
    if not images:
        return np.stack([ratio_db(on_own, estimated - on_own), np.full_like(sir, np.nan), sir, sar])
    shared = np.einsum("scec->se", with_estimates[0].reshape(sources, channels, -1, channels))
    sdr = ratio_db(true, estimated - 2 * shared + true)
    return np.stack([sdr, ratio_db(true, on_own - 2 * shared + true), sir, sar])
