"""A network in training, with its optimisers and the moving mean of its weights."""

from copy import deepcopy
from pathlib import Path

import torch
from torch.optim.swa_utils import get_ema_multi_avg_fn

from remixer.io.atomic import atomic_path
from training.examples import Example
from training.loss import loss, squared_errors
from training.network import MaskNetwork
from training.optimiser import optimisers


class Learner:
    def __init__(self, network: MaskNetwork, device: str) -> None:
        self.averaged = deepcopy(network).to(device).requires_grad_(False)
        self._network, self._device = network.to(device), device
        self._optimisers = optimisers(self._network)
        self._move_mean = get_ema_multi_avg_fn(0.997)  # type: ignore[no-untyped-call]

    def learn(self, batch: Example, rate: float, pieces: int) -> None:
        weights = list(self._network.parameters())
        self._network.zero_grad()
        with _autocast(self._device):
            errors = squared_errors(self._network, batch, pieces)
        loss(errors, batch).backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(weights, 3)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        self._move_mean(list(self.averaged.parameters()), weights, None)

    def save(self, checkpoint: Path, step: int) -> None:
        if not all(weight.isfinite().all() for weight in self._network.parameters()):
            raise FloatingPointError(f"the weights have overflowed; {checkpoint} is left as it was")
        state = {
            "step": step,
            "network": self._network.state_dict(),
            "average": self.averaged.state_dict(),
            "optimisers": [optimiser.state_dict() for optimiser in self._optimisers],
        }
        checkpoint.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(checkpoint) as temporary:
            torch.save(state, temporary)

    def load(self, checkpoint: Path) -> int:
        """Go on from a checkpoint, made on any device, and give its step."""
        state = torch.load(checkpoint, map_location=self._device)
        self._network.load_state_dict(state["network"])
        self.averaged.load_state_dict(state["average"])
        for optimiser, saved in zip(self._optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
        return int(state["step"])


def _autocast(device: str) -> torch.autocast:
    """bfloat16 where the hardware has it. Emulated, it is far slower than float32."""
    kind = torch.device(device).type
    if kind == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = kind == "cpu" and torch.cpu.get_capabilities().get("avx512_bf16", False)
    return torch.autocast("cuda" if kind == "cuda" else "cpu", torch.bfloat16, enabled=native)
