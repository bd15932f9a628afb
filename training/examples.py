"""Reduces a batch of mixes to what the network and the loss need.

Separation has the same features in NumPy, since it must run without torch. A test holds them equal.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from remixer.separators.features import (
    BAND_COUNT,
    BAND_EDGES,
    BAND_WIDTHS,
    BASS,
    PHASE_BANDS,
    RUMBLE,
)
from remixer.separators.low_end import LOW_BINS, OFFSETS, REACH, TURNS


class Example(NamedTuple):
    """A batch. A mask's squared error in a band is m²·mix_power − 2m·shared + stem_power."""

    features: Tensor  # (batch, planes, frames, bands)
    mix_power: Tensor  # (batch, mid and side, frames, bands)
    shared: Tensor  # (batch, stems, mid and side, frames, bands)
    stem_power: Tensor  # likewise
    relations: Tensor  # (batch, relations, frames, low bins)
    neighbours: Tensor  # (batch, taps, frames, low bins)
    low_stems: Tensor  # (batch, stems, frames, low bins), of the mid


def example(stems: Tensor, mix: Tensor) -> Example:
    """From the spectra of the wanted stems, and of the whole mix."""
    mix_power, near = _band_sums(power(mix)), _neighbours(mix[:, 0])
    return Example(
        features=torch.cat([_level_planes(mix, mix_power), _phase_planes(mix[:, 0])], 1),
        mix_power=mix_power,
        shared=_band_sums(_product(stems, mix[:, None])),
        stem_power=_band_sums(power(stems)),
        relations=_relations(near),
        neighbours=near,
        low_stems=stems[:, :, 0, :, :LOW_BINS].contiguous(),
    )


def power(spectra: Tensor) -> Tensor:
    return _product(spectra, spectra)


def _product(first: Tensor, second: Tensor) -> Tensor:
    return torch.addcmul(first.real * second.real, first.imag, second.imag)


@cache
def _on_device(device: torch.device) -> tuple[Tensor, Tensor]:
    """Each bin's band, and the turn of each of the low end's taps."""
    bands = np.repeat(np.arange(BAND_COUNT), BAND_WIDTHS)
    return torch.from_numpy(bands).to(device), torch.from_numpy(TURNS).to(device)


def _band_sums(bins: Tensor) -> Tensor:
    bands = _on_device(bins.device)[0][: bins.shape[-1]].expand_as(bins)
    return bins.new_zeros(*bins.shape[:-1], BAND_COUNT).scatter_add_(-1, bands, bins)


def _level_planes(mix: Tensor, mix_power: Tensor) -> Tensor:
    capped = mix_power.clone()
    capped[..., RUMBLE].clamp_(max=mix_power[..., BASS].amax(-1, keepdim=True))
    floor = 1e-4 * capped.mean((1, 2, 3), keepdim=True) + 1e-20
    mid, side = ((capped / floor).log1p() / 4).chunk(2, 1)
    between = _band_sums(_product(*mix.chunk(2, 1))).abs()
    panned = 2 * between / (mix_power.sum(1, keepdim=True) + floor)
    above_usual = mid - mid.mean(2, keepdim=True)
    return torch.cat([mid - 1.5, side - 1, 2 * above_usual, 2 * panned - 0.5], 1)


def _phase_planes(mid: Tensor) -> Tensor:
    mid = mid[:, None, :, : int(BAND_EDGES[PHASE_BANDS])]
    magnitude = power(mid).sqrt() + 1e-9
    unit = pad(mid * (1 / magnitude), (1, 1, 1, 1))
    centre = unit[..., 1:-1, 1:-1].conj()
    twice = centre * centre
    over_time = unit[..., 2:, 1:-1] * unit[..., :-2, 1:-1] * twice
    over_bins = unit[..., 1:-1, 2:] * unit[..., 1:-1, :-2] * twice
    delay = (unit[..., 1:-1, 2:] - unit[..., 1:-1, :-2]) * centre
    measures = torch.cat([over_time.real, over_bins.real, over_bins.imag, delay.imag / 2], 1)
    return 0.6 * _band_sums(measures * magnitude) / _band_sums(magnitude).clamp(min=1e-20)


def _neighbours(mid: Tensor) -> Tensor:
    padded = pad(mid[..., : LOW_BINS + REACH], (REACH, 0, REACH, REACH))
    shifted = [
        padded[:, REACH + later :, REACH + higher :][:, : mid.shape[1], :LOW_BINS]
        for later, higher in OFFSETS
    ]
    return torch.stack(shifted, 1) * _on_device(mid.device)[1]


def _relations(near: Tensor) -> Tensor:
    own_power, other_powers = power(near[:, :1]), power(near[:, 1:])
    floor = 1e-3 * own_power.mean((2, 3), keepdim=True) + 1e-20
    against = near[:, 1:] * near[:, :1].conj() * (2 / (other_powers + own_power + floor))
    place = torch.arange(LOW_BINS, device=near.device).log1p() - 2.5
    return torch.cat([against.real, against.imag, place.expand_as(own_power)], 1)
