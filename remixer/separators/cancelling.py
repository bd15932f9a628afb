"""Cancelling other instruments from under a stem, where a mask can only turn both down."""

import numpy as np

from remixer.separators.features import Spectra

_BINS = 256  # Up to 2.7 kHz. Higher notes seldom stay in one bin.
_LAG = 3  # Frames: the nearest that share no samples.
_RIDGE = 0.01  # Of the mid's power. A fainter witness would have to be turned up too far.
_OPENING = 0.7  # Less than 1, since a fit explains the sound that it was made on best.
_TINY = np.float32(1e-12)


def cancelling_change(part: Spectra, mix: Spectra) -> Spectra:
    """What to add to the low bins of a stem's mid, to remove leakage that shows elsewhere.

    An instrument off the centre is also in the side channel, and a held note is also in earlier
    and later frames. In each bin, least squares over the whole chunk predicts the rest of the mix
    from those witnesses. That is subtracted, and the mask, with less to keep out, opens.
    """
    own = part[0, :, :_BINS]
    rest, rest_side = mix[..., :_BINS] - part[..., :_BINS]
    padded = np.pad(rest, ((_LAG, _LAG), (0, 0)))
    witnesses = np.stack([rest_side, padded[: -2 * _LAG], padded[2 * _LAG :]])
    power = np.square(np.abs(rest)).sum(axis=0) + _TINY
    conjugates = witnesses.conj() / power
    among = np.einsum("itf,jtf->fij", conjugates, witnesses) + _RIDGE * np.eye(len(witnesses))
    with_rest = np.einsum("itf,tf->fi", conjugates, rest)
    weights = np.linalg.solve(among, with_rest[..., None])[..., 0].astype(np.complex64)
    predicted = (weights.T[:, None] * witnesses).sum(axis=0)
    explained = (weights * with_rest.conj()).real.sum(axis=1)

    heard = np.abs(mix[0, :, :_BINS]) + _TINY
    # No louder than the mask has room for, or a note that has stopped would leave a ghost.
    predicted /= np.maximum(np.abs(predicted) / (np.sqrt(2 * np.abs(rest) * heard) + _TINY), 1)
    mask = np.minimum(np.abs(own) / heard, 1)
    cleaned = (own - mask * predicted) / (1 - _OPENING * explained * (1 - mask))
    return np.asarray(cleaned - own, dtype=np.complex64)
