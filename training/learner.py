"""A network in training, with its optimisers and the moving mean of its weights."""

from collections.abc import Callable
from copy import deepcopy
from pathlib import Path

import torch
from torch.optim.swa_utils import get_ema_multi_avg_fn

from remixer.io.atomic import atomic_path
from training.examples import Example
from training.loss import loss, squared_errors
from training.network import MaskNetwork
from training.optimiser import optimisers

_WARM_UP_CALLS = 2


class Learner:
    def __init__(self, network: MaskNetwork, device: str) -> None:
        self.averaged = deepcopy(network).to(device).requires_grad_(False)
        self.rate = torch.zeros((), device=device)
        self._network, self._device = network.to(device), device
        self._optimisers = optimisers(self._network, self.rate)
        self._move_mean = get_ema_multi_avg_fn(0.997)  # type: ignore[no-untyped-call]

    def learn(self, batch: Example, pieces: int) -> None:
        weights = list(self._network.parameters())
        self._network.zero_grad()
        with _autocast(self._device):
            errors = squared_errors(self._network, batch, pieces)
        loss(errors, batch).backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(weights, 3)
        for optimiser in self._optimisers:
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
            optimiser.load_state_dict(optimiser.state_dict() | {"state": saved["state"]})
            optimiser.param_groups[0]["lr"] = self.rate  # Loading made a copy of it.
        return int(state["step"])


def _autocast(device: str) -> torch.autocast:
    """bfloat16 where the hardware has it. Emulated, it is far slower than float32."""
    kind = torch.device(device).type
    if kind == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = kind == "cpu" and torch.cpu.get_capabilities().get("avx512_bf16", False)
    kind = "cuda" if kind == "cuda" else "cpu"
    return torch.autocast(kind, torch.bfloat16, enabled=native, cache_enabled=False)


def replayed(work: Callable[[], None], device: str) -> Callable[[], None]:
    """On a GPU, record the work once and replay it: starting its kernels costs the most."""
    if torch.device(device).type != "cuda":
        return work
    graph, stream = torch.cuda.CUDAGraph(), torch.cuda.Stream()  # type: ignore[no-untyped-call]
    calls = 0

    def replay() -> None:
        nonlocal calls
        calls += 1
        if calls <= _WARM_UP_CALLS:
            torch.cuda.synchronize()
            with torch.cuda.stream(stream):
                work()
            torch.cuda.synchronize()
            return
        if calls == _WARM_UP_CALLS + 1:
            # Another thread pins the next tracks meanwhile.
            with torch.cuda.graph(graph, stream=stream, capture_error_mode="thread_local"):
                work()
        graph.replay()

    return replay
