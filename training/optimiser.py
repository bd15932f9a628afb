"""Muon (Jordan et al. 2024) in single precision: torch's own needs bfloat16, slow on most CPUs."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

_USUAL_SIZE = 0.08


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Push every singular value toward 1, by Newton–Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    x: Tensor = matrix / (torch.linalg.norm(matrix) + 1e-9)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (-4.775 * gram + 2.0315 * gram @ gram) @ x
    return x


class Muon(torch.optim.Optimizer):
    """Momentum with orthogonalised updates, scaled so that AdamW's learning rates suit it."""

    def __init__(self, matrices: Iterable[nn.Parameter], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 0.05)
                update = _orthogonalised(weight.grad.lerp(momentum, 0.95).flatten(1))
                rate = group["lr"]
                if weight.ndim == 4:  # With no norm after it, a kernel moves in step with its size.
                    rate *= float((weight.std() / _USUAL_SIZE).clamp(0.1, 1))
                weight.mul_(1 - rate * group["weight_decay"])
                weight.sub_(update.view_as(weight), alpha=rate * 0.2 * max(update.shape) ** 0.5)


def optimisers(network: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for everything else."""
    matrices: list[nn.Parameter] = []
    others: list[nn.Parameter] = []
    for name, weight in network.named_parameters():
        hidden = weight.ndim >= 2 and not {"places", "leave"} & set(name.split("."))
        (matrices if hidden else others).append(weight)
    return [Muon(matrices, 0.03), torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0)]
