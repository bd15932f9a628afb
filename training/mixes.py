"""Mixes shelved tracks at random, a whole batch at a time, on the training device."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
import torch
from torch import Tensor

from training import effects
from training.examples import Example, example, power
from training.shelves import Shelf

Mixes = tuple[Tensor, Tensor]
"""The wanted stems (batch, stems, mid and side, frames, bins), and the rest of each mix."""


@cache
def _on_device(device: str) -> tuple[Tensor, Tensor]:
    """Each bin's frequency, and the shapes of an equaliser curve."""
    bin_hz, shapes = (
        torch.from_numpy(table.astype(np.float32)).to(device)
        for table in (effects.BIN_HZ, effects.CURVE_SHAPES)
    )
    return bin_hz, shapes


class Dice:
    """Random values, one for each example, shaped to multiply (batch, channels, frames, bins)."""

    def __init__(self, count: int, device: str) -> None:
        self.count, self.device = count, device

    def uniform(self, low: float = 0, high: float = 1) -> Tensor:
        return low + (high - low) * torch.rand(self.count, 1, 1, 1, device=self.device)

    def chance(self, likelihood: float | Tensor) -> Tensor:
        return self.uniform() < likelihood

    def gain(self, low_db: float, high_db: float, *, chance: float = 1) -> Tensor:
        return torch.pow(10, self.uniform(low_db, high_db) * self.chance(chance) / 20)

    def curve(self, depth_db: float) -> Tensor:
        """The gains of `effects.random_curve_db`."""
        shapes = _on_device(self.device)[1]
        weights = torch.randn(self.count, 1, 1, len(shapes), device=self.device)
        return torch.pow(10, weights @ shapes * (depth_db / 20))

    def sides(self) -> Tensor:
        """Gains for mid and side that swap left and right in half of the examples."""
        sign = torch.where(self.chance(0.5), -1.0, 1.0)
        return torch.cat([torch.ones_like(sign), sign], 1)


def vocal_mixes(dice: Dice, shelves: Mapping[str, Shelf]) -> Mixes:
    voices, backings = shelves["voice"], shelves["backing"]
    sung = voices.pick(dice.count)
    # A singer is in tune with the band, so their partials collide more than by chance.
    in_tune, any_other = backings.pick_in_tune(voices, sung), backings.pick(dice.count)
    voice = voices[sung] * (dice.curve(1.2) * dice.sides())
    backing = backings[torch.where(dice.chance(0.7).flatten(), in_tune, any_other)]
    backing *= dice.curve(1.2) * dice.sides()

    draw = dice.uniform()
    has_voice, is_alone = draw > 0.1, draw > 0.95
    rests = torch.where(has_voice, _rests(dice, voice.shape[2]), 1)
    buried = dice.gain(-10, -4, chance=0.1)  # Which is when people most want it raised.
    voice *= (1 - rests) * dice.gain(-5.5, 2) * dice.gain(-5.5, 2) * buried
    if leads := shelves.get("lead"):
        # A solo where the singer rests is what is most often taken for a voice.
        has_rest = rests.amax(2, keepdim=True) > 0
        plays = dice.chance(torch.where(has_rest, 0.6, 0.2))
        when = torch.where(has_rest & dice.chance(0.6), rests, 1)
        backing += leads[leads.pick(dice.count)] * (plays * when * dice.gain(-11, 1))
    backing *= torch.where(is_alone, dice.gain(-120, -10), 1)

    if songs := shelves.get("song"):
        is_real = dice.chance(0.1)
        real_voice, band = (songs[songs.pick(dice.count)] * dice.curve(2)).chunk(2, 1)
        voice = torch.where(is_real, real_voice * dice.gain(-4, 1), voice)
        backing = torch.where(is_real, band, backing)
    return voice[:, None], backing


def _rests(dice: Dice, frames: int) -> Tensor:
    """In some examples 1 over the start or the end, where the singer is silent."""
    after = torch.arange(frames, device=dice.device)[:, None] - dice.uniform(0.3, 0.7) * frames
    return (torch.where(dice.chance(0.5), after, -after) / 3).clamp(0, 1) * dice.chance(0.25)


def rhythm_mixes(dice: Dice, shelves: Mapping[str, Shelf]) -> Mixes:
    bands, voices = shelves["band"], shelves["voice"]
    drums, bass, other = bands[bands.pick(dice.count)].chunk(3, 1)
    strangers = bands[bands.pick(dice.count)].chunk(3, 1)  # So that no pairing is learnt by heart.
    drums = _rebalanced(dice, torch.where(dice.chance(0.15), strangers[0], drums))
    other = _rebalanced(dice, torch.where(dice.chance(0.15), strangers[2], other))
    drums *= dice.gain(-9, 0, chance=0.3) * dice.chance(0.93)
    bass = _rebalanced(dice, bass) * dice.chance(0.93)
    # In use the voice has been taken out first, and only some of it is left.
    other += voices[voices.pick(dice.count)] * (dice.gain(-20, 0) * dice.chance(0.6))
    return torch.stack([drums, bass], 1), other


def _rebalanced(dice: Dice, part: Tensor) -> Tensor:
    # At a new phase, so that it meets the other parts in a new way.
    turn = torch.polar(dice.gain(-2, 2), dice.uniform(0, 2 * math.pi))
    return part * (dice.curve(1.5) * dice.sides() * turn)


def delivered(dice: Dice, stems: Tensor, rest: Tensor) -> Example:
    """Give each mix a random delivery (mono, band-limited, limited), and reduce it to bands."""
    mix = stems.sum(1) + rest
    is_stereo = dice.chance(0.8)
    channels = torch.cat([torch.ones_like(is_stereo), is_stereo], 1)
    top_hz = torch.where(dice.chance(0.85), dice.uniform(15000, 20000), dice.uniform(3800, 12000))
    bins = (_on_device(dice.device)[0] < top_hz) | dice.chance(0.6)
    delivery = (channels & bins) * _limiting_gains(dice, mix)
    made = example(stems * delivery[:, None], mix * delivery)
    made.features[:, 4:] *= dice.chance(0.8)  # Effects can scramble phase, so levels must do too.
    return made


def _limiting_gains(dice: Dice, mix: Tensor) -> Tensor:
    """In some examples, gains that hold the loudest frames down, as mastering does."""
    levels = power(mix[:, :1]).sum(3, keepdim=True).sqrt() + 1e-9
    ceiling = levels.amax(2, keepdim=True) * dice.gain(-8, -1, chance=0.25)
    return (ceiling / levels).clamp(max=1).pow(dice.uniform(0.4, 1))
