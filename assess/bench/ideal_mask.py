"""The yardstick that knows the true stems: the ideal ratio mask."""

from collections.abc import Iterator

import numpy as np

from assess.signals import Signal, kept_by_name
from remixer.core.audio import Samples
from remixer.dsp.stft import istft, stft

_FRAME_S = 2048 / 44100
_HOPS_AT_ONCE = 128


def ideal_ratio_mask(stems: dict[str, Samples], rate_hz: int) -> dict[str, Samples]:
    """Share the mix's spectrum out by the true stems' powers: SiSEC 2018's oracle IRM2."""
    hop = _hop(rate_hz)
    masked = {name: np.empty_like(stem) for name, stem in stems.items()}
    length, channels = next(iter(stems.values())).shape
    for channel in range(channels):
        spectra = [stft(stem[:, channel], size=2 * hop, hop=hop) for stem in stems.values()]
        total_power = sum(np.abs(spectrum) ** 2 for spectrum in spectra) + 1e-20
        mix_per_power = sum(spectra) / total_power
        for stem, spectrum in zip(masked.values(), spectra, strict=True):
            share = np.abs(spectrum) ** 2 * mix_per_power
            stem[:, channel] = istft(share, size=2 * hop, hop=hop, length=length)
    return masked


def ideally_masked(stems: dict[str, Signal]) -> dict[str, Signal]:
    """`ideal_ratio_mask` a stretch at a time, with the same result."""
    like = next(iter(stems.values()))
    hop = _hop(like.rate_hz)
    step = _HOPS_AT_ONCE * hop

    def blocks() -> Iterator[dict[str, Samples]]:
        for start in range(0, len(like), step):
            lead = min(start, hop)
            heard = {name: stem[start - lead : start + step + hop] for name, stem in stems.items()}
            masked = ideal_ratio_mask(heard, like.rate_hz)
            yield {name: stem[lead : lead + step] for name, stem in masked.items()}

    return kept_by_name(blocks(), like.rate_hz, like.layout)


def _hop(rate_hz: int) -> int:
    return round(_FRAME_S * rate_hz / 2)
