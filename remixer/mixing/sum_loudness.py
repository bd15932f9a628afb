"""The loudness of any weighted sum of some signals, without going through their audio again."""

from collections.abc import Mapping

import numpy as np

from remixer.core.blocks import reblock
from remixer.core.speakers import loudness_weights
from remixer.dsp.biquad import Biquad
from remixer.dsp.loudness import STEP_S, Gate, k_weighting_sos
from remixer.io.source import Source

_STEPS_AT_ONCE = 16


class SumLoudness:
    """Keeps the mean product of every two K-weighted signals, over each 100 ms.

    The power of a sum with weights w is then `wᵀ · products · w`, and that is all that the gate of
    BS.1770 needs.
    """

    def __init__(self, signals: Mapping[str, Source]) -> None:
        self._names = list(signals)
        like = signals[self._names[0]]
        self._step = step = round(like.rate_hz * STEP_S)
        scale = np.sqrt(np.array(loudness_weights(like.layout), np.float32))[:, None]
        filters = [Biquad(k_weighting_sos(like.rate_hz), single=True) for _ in signals]
        streams = (reblock(s.blocks(), s.channels, step * _STEPS_AT_ONCE) for s in signals.values())
        products = []
        for blocks in zip(*streams, strict=True):
            steps = len(blocks[0]) // step
            heard = np.stack([f.process(b).T * scale for f, b in zip(filters, blocks, strict=True)])
            heard = heard[..., : steps * step].reshape(len(signals), like.channels, steps, step)
            heard = heard.transpose(2, 1, 0, 3)  # (steps, channels, signals, samples)
            products.append((heard @ heard.swapaxes(2, 3)).sum(axis=1, dtype=np.float64) / step)
        self._products = np.concatenate(products)

    def lufs(
        self, weights: Mapping[str, float], start: int = 0, stop: int | None = None
    ) -> float | None:
        """Integrated loudness of the sum between two samples; None if it is silent or too short."""
        factors = np.array([weights.get(name, 0.0) for name in self._names])
        last = None if stop is None else round(stop / self._step)
        products = self._products[round(start / self._step) : last]
        gate = Gate(1 / STEP_S)
        gate.add(np.maximum(products @ factors @ factors, 0))
        return gate.integrated_lufs()
