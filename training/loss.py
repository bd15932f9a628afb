"""How wrong a network is on a batch."""

import torch
from torch import Tensor

from remixer.separators.low_end import LOW_BINS
from training.examples import Example, power
from training.network import MaskNetwork


def squared_errors(network: MaskNetwork, batch: Example, pieces: int = 1) -> Tensor:
    """(batch, stems, mid and side, frames, bands). The network hears each piece on its own."""
    features, relations = (
        torch.cat(planes.chunk(pieces, -2)) for planes in (batch.features, batch.relations)
    )
    outputs = network(features.contiguous(memory_format=torch.channels_last), relations)
    masks, *taps = (torch.cat(output.chunk(pieces), -2) for output in outputs)
    errors = masks * (masks * batch.mix_power[:, None] - 2 * batch.shared) + batch.stem_power
    if taps:
        filtered = (torch.complex(*taps[0].unbind(2)) * batch.neighbours[:, None]).sum(2)
        errors[:, :, 0, :, :LOW_BINS] = power(filtered - batch.low_stems)
    return errors.clamp(min=0)


def loss(errors: Tensor, batch: Example) -> Tensor:
    """The log of the squared error, which SDR measures, and of the absolute error.

    The second keeps the quiet top octaves from being ignored. The floors stop easy examples from
    taking over.
    """
    mix_power = batch.mix_power[:, None]
    cells = (2, 3, 4)
    squared = errors.sum(cells) / (mix_power.sum(cells) + 1e-6)
    softening = 1e-5 * mix_power.mean(cells, keepdim=True) + 1e-12
    absolute = (errors + softening).sqrt().sum(cells) / (mix_power + softening).sqrt().sum(cells)
    return ((squared + 0.015).log() + 0.6 * (absolute + 0.1).log()).mean()


@torch.no_grad()
def median_sdr_db(network: MaskNetwork, batches: list[Example]) -> list[float]:
    """For each stem, over the examples in which it sounds."""
    scores = []
    for batch in batches:
        errors = squared_errors(network, batch).sum((2, 3, 4))
        wanted = batch.stem_power.sum((2, 3, 4))
        scores.append(torch.where(wanted > 0, 10 * (wanted / errors).log10(), torch.nan))
    return [round(score, 2) for score in torch.cat(scores).nanmedian(0).values.tolist()]
