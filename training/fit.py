"""The training loop, which resumes from its checkpoint."""

import logging
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.utils.data import DataLoader, IterableDataset, default_collate, get_worker_info

from remixer.io.atomic import atomic_path
from remixer.separators.features import HOP
from remixer.separators.low_end import LOW_BINS
from training.examples import Example, Mixes, examples
from training.export import export
from training.library import Library
from training.network import MaskNetwork
from training.optimiser import optimisers
from training.restore import restored

logger = logging.getLogger(__name__)

_WIDTHS = (16, 48, 80, 128)
_TRACK_USES = 3.5
_SAVE_STEPS = 100
_VALIDATE_STEPS = 500
_VALIDATION_EXAMPLES = 96


@dataclass(frozen=True)
class Stage:
    """One run of the loop. The learning rate falls in a straight line."""

    name: str
    stems: tuple[str, ...]
    mixes: Callable[[Generator, Library, int, float], Mixes]
    steps: int
    first_rate: float
    last_rate: float
    frames: int = 80
    """The length of an example, in frames of 35 ms."""
    depth: int = 4
    low_end: bool = False
    """Whether the lowest bins get complex taps. Drums and bass gain by them, and voices do not."""
    labels: bool = False
    """Whether the network that it starts from first labels the real music."""

    def examples(self, rng: Generator, library: Library, uses: float) -> Iterator[Example]:
        return examples(rng, self.mixes(rng, library, (self.frames - 1) * HOP, uses))


@dataclass(frozen=True)
class Machine:
    device: str = "cpu"
    batch_size: int = 4
    workers: int = 0


class _Stream(IterableDataset[Example]):
    def __init__(self, stage: Stage, folder: Path, seed: int) -> None:
        self.stage, self.folder, self.seed = stage, folder, seed

    def __iter__(self) -> Iterator[Example]:
        worker = get_worker_info()
        rng = np.random.default_rng(
            [self.seed, worker.id if worker else 0, *self.stage.name.encode()]
        )
        return self.stage.examples(rng, Library(self.folder), _TRACK_USES)


def squared_errors(network: MaskNetwork, batch: list[Tensor]) -> Tensor:
    """(batch, stems, mid and side, frames, bands), for a batch of `Example`."""
    features, mix_power, shared, stem_power, relations, neighbours, low_stems = batch
    masks, *taps = network(features.contiguous(memory_format=torch.channels_last), relations)
    errors: Tensor = masks * (masks * mix_power[:, None] - 2 * shared) + stem_power
    if taps:
        filtered = (torch.complex(*taps[0].unbind(2)) * neighbours[:, None]).sum(2)
        errors[:, :, 0, :, :LOW_BINS] = torch.view_as_real(filtered - low_stems).square().sum(-1)
    return errors.clamp(min=0)


def loss(errors: Tensor, batch: list[Tensor]) -> Tensor:
    """The log of the squared error, which SDR measures, and of the absolute error.

    The second keeps the quiet top octaves from being ignored. The floors stop easy examples from
    taking over.
    """
    mix_power = batch[1][:, None]
    cells = (2, 3, 4)
    squared = errors.sum(cells) / (mix_power.sum(cells) + 1e-6)
    softening = 1e-5 * mix_power.mean(cells, keepdim=True) + 1e-12
    absolute = (errors + softening).sqrt().sum(cells) / (mix_power + softening).sqrt().sum(cells)
    return ((squared + 0.015).log() + 0.6 * (absolute + 0.1).log()).mean()


@torch.no_grad()
def _validation_sdr_db(network: MaskNetwork, batches: list[list[Tensor]]) -> list[float]:
    """Each stem's median SDR, over the examples in which it sounds."""
    scores = []
    for batch in batches:
        errors = squared_errors(network, batch).sum((2, 3, 4))
        wanted = batch[3].sum((2, 3, 4))
        scores.append(torch.where(wanted > 0, 10 * (wanted / errors).log10(), torch.nan))
    return [round(score, 2) for score in torch.cat(scores).nanmedian(0).values.tolist()]


def _autocast(device: str) -> torch.autocast:
    """bfloat16 where the hardware has it. Emulated, it is far slower than float32."""
    kind = torch.device(device).type
    if kind == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = kind == "cpu" and torch.cpu.get_capabilities().get("avx512_bf16", False)
    return torch.autocast("cuda" if kind == "cuda" else "cpu", torch.bfloat16, enabled=native)


def _first_network(stage: Stage, start: Path | None) -> MaskNetwork:
    torch.manual_seed(0)
    if start is None:
        return MaskNetwork(len(stage.stems), _WIDTHS, stage.depth, low_end=stage.low_end)
    return restored(start, stage.stems, _WIDTHS, stage.depth, low_end=stage.low_end).train()


def blend(stage: Stage, start: Path, trained: Path, share: float, target: Path) -> None:
    """Move a trained network's weights back toward its start by `share` (Wortsman et al. 2022).

    Each of the two misses some voices that the other finds, and the blend finds most of them.
    """
    first, network = _first_network(stage, start), _first_network(stage, trained)
    for weight, before in zip(network.parameters(), first.parameters(), strict=True):
        weight.data.lerp_(before.data, share)
    export(network, stage.stems, target)


def fit(stage: Stage, start: Path | None, work: Path, machine: Machine) -> Path:
    """Train a stage to its end on the recordings in `work/library`, and give its `.onnx` file.

    That file is also written on the way, so a run whose checkpoint is lost can `start` from it.
    """
    network = _first_network(stage, start).to(machine.device)
    half_precision = _autocast(machine.device)
    steppers = optimisers(network)
    checkpoint, result = (work / "stages" / f"{stage.name}.{end}" for end in ("pt", "onnx"))
    done = 0
    moving_mean = get_ema_multi_avg_fn(0.997)  # type: ignore[no-untyped-call]
    average = AveragedModel(network, multi_avg_fn=moving_mean)
    averaged = cast(MaskNetwork, average.module)
    if checkpoint.exists():
        state = torch.load(checkpoint, map_location=machine.device)
        network.load_state_dict(state["network"])
        averaged.load_state_dict(state["average"])
        average.n_averaged.fill_(done := state["step"])
        for stepper, saved in zip(steppers, state["optimisers"], strict=True):
            stepper.load_state_dict(saved)
    if done >= stage.steps:
        return result

    rng = np.random.default_rng(0)
    unheard = stage.examples(rng, Library(work / "library", held_out=True), 1)
    validation = [
        [part.to(machine.device) for part in default_collate(list(islice(unheard, 4)))]
        for _ in range(min(_VALIDATION_EXAMPLES // 4, stage.steps))  # A trial run stays short.
    ]
    stream = _Stream(stage, work / "library", seed=done)
    loader = DataLoader(stream, machine.batch_size, num_workers=machine.workers)
    for step, example in zip(range(done + 1, stage.steps + 1), loader, strict=False):
        batch = [part.to(machine.device) for part in example]
        rate = np.interp(step, [0, stage.steps], [stage.first_rate, stage.last_rate])
        network.zero_grad()
        with half_precision:
            errors = squared_errors(network, batch)
        loss(errors, batch).backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3, error_if_nonfinite=True)
        for stepper in steppers:
            stepper.param_groups[0]["lr"] = float(rate) * min(step / 100, 1)
            stepper.step()
        average.update_parameters(network)
        if step % _VALIDATE_STEPS == 0 or step == stage.steps:
            export(deepcopy(averaged).cpu(), stage.stems, result)
            scores = dict(zip(stage.stems, _validation_sdr_db(averaged, validation), strict=True))
            logger.info(
                "%s: step %d of %d, unheard SDR %s dB", stage.name, step, stage.steps, scores
            )
        if step % _SAVE_STEPS == 0 or step == stage.steps:
            state = {
                "step": step,
                "network": network.state_dict(),
                "average": averaged.state_dict(),
                "optimisers": [stepper.state_dict() for stepper in steppers],
            }
            with atomic_path(checkpoint) as temporary:
                torch.save(state, temporary)
    return result
