"""The training loop, which resumes from its checkpoint."""

import logging
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from remixer.separators.features import HOP
from training import mixes, tracks
from training.examples import Example
from training.export import export
from training.learner import Learner
from training.library import Library
from training.loss import median_sdr_db
from training.network import MaskNetwork
from training.restore import restored
from training.shelves import Shelf, Stock

logger = logging.getLogger(__name__)

_WIDTHS = (16, 48, 80, 128)
_FRAMES = 192  # Of an example: 6.7 s.
# Live sound is heard in short windows, so one step in a few has its examples cut into pieces.
_PIECES, _CUT_EVERY = 8, 6
_RISING_STEPS = 200
_SAVE_STEPS = 200
_VALIDATIONS = 10
_VALIDATION_EXAMPLES = 96


@dataclass(frozen=True)
class Design:
    """One of the networks, and the mixes that it learns from."""

    stems: tuple[str, ...]
    sources: Mapping[str, tracks.Source]
    mix: Callable[[mixes.Dice, Mapping[str, Shelf]], mixes.Mixes]
    depth: int
    low_end: bool
    """Whether the lowest bins get complex taps. Drums and bass gain by them, and voices do not."""

    def network(self, start: Path | None) -> MaskNetwork:
        torch.manual_seed(0)
        if start is None:
            return MaskNetwork(len(self.stems), _WIDTHS, self.depth, low_end=self.low_end)
        return restored(start, self.stems, _WIDTHS, self.depth, low_end=self.low_end).train()

    def batch(self, dice: mixes.Dice, stock: Stock) -> Example:
        return mixes.delivered(dice, *self.mix(dice, stock.shelves))


VOCALS = Design(("vocals",), tracks.VOCAL_SOURCES, mixes.vocal_mixes, depth=4, low_end=False)
RHYTHM = Design(("drums", "bass"), tracks.RHYTHM_SOURCES, mixes.rhythm_mixes, depth=3, low_end=True)


@dataclass(frozen=True)
class Stage:
    """One run of the loop. The learning rate falls in a straight line, to almost nothing."""

    name: str
    design: Design
    steps: int
    rate: float


@dataclass(frozen=True)
class Machine:
    device: str = "cpu"
    batch_size: int = 4
    workers: int = 0
    reuse: float = 3.5
    """How many mixes each track is used in."""

    def stock(self, design: Design, library: Library, seed: list[int], batch_size: int) -> Stock:
        return Stock(
            design.sources,
            library,
            (_FRAMES - 1) * HOP,
            seed,
            batch_size=batch_size,
            device=self.device,
            workers=self.workers,
        )


def blend(design: Design, start: Path, trained: Path, share: float, target: Path) -> None:
    """Move a trained network's weights back toward its start by `share` (Wortsman et al. 2022).

    Each of the two misses some voices that the other finds, and the blend finds most of them.
    """
    first, network = design.network(start), design.network(trained)
    for weight, before in zip(network.parameters(), first.parameters(), strict=True):
        weight.data.lerp_(before.data, share)
    export(network, design.stems, target)


def _unheard(stage: Stage, folder: Path, machine: Machine) -> list[Example]:
    """Batches made of the held-out recordings."""
    dice = mixes.Dice(4, machine.device)
    count = min(_VALIDATION_EXAMPLES // dice.count, stage.steps)  # A trial run stays short.
    stock = machine.stock(stage.design, Library(folder, held_out=True), [0], dice.count)
    stock.refill(count * dice.count)
    torch.manual_seed(0)
    return [stage.design.batch(dice, stock) for _ in range(count)]


def fit(stage: Stage, start: Path | None, work: Path, machine: Machine) -> Path:
    """Train a stage to its end on the recordings in `work/library`, and give its `.onnx` file.

    That file is also written on the way, so a run whose checkpoint is lost can `start` from it.
    """
    design, size = stage.design, machine.batch_size
    learner = Learner(design.network(start), machine.device)
    checkpoint, result = (work / "stages" / f"{stage.name}.{end}" for end in ("pt", "onnx"))
    done = learner.load(checkpoint) if checkpoint.exists() else 0
    if done >= stage.steps:
        return result

    unheard = _unheard(stage, work / "library", machine)
    seed = [done, *stage.name.encode()]
    stock = machine.stock(design, Library(work / "library"), seed, size)
    stock.refill(2 * size)
    torch.manual_seed(int(np.random.default_rng(seed).integers(2**32)))
    dice = mixes.Dice(size, machine.device)
    for step in range(done + 1, stage.steps + 1):
        stock.refill(size / machine.reuse)
        rate = stage.rate * min(step / _RISING_STEPS, 1.01 - step / stage.steps)
        learner.learn(design.batch(dice, stock), rate, 1 if step % _CUT_EVERY else _PIECES)
        if step % max(stage.steps // _VALIDATIONS, _RISING_STEPS) == 0 or step == stage.steps:
            export(deepcopy(learner.averaged).cpu(), design.stems, result)
            scores = dict(zip(design.stems, median_sdr_db(learner.averaged, unheard), strict=True))
            logger.info(
                "%s: step %d of %d, unheard SDR %s dB", stage.name, step, stage.steps, scores
            )
        if step % _SAVE_STEPS == 0 or step == stage.steps:
            learner.save(checkpoint, step)
    return result
