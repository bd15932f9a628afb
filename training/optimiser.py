"""Muon (Jordan et al. 2024) in single precision: torch's own needs bfloat16, slow on most CPUs."""

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor, nn

_USUAL_SIZE = 0.08


def _orthogonalised(matrices: Tensor) -> Tensor:
    """Push every singular value of each matrix toward 1, by Newton–Schulz iteration."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalised(matrices.mT).mT
    x: Tensor = matrices / (torch.linalg.matrix_norm(matrices, keepdim=True) + 1e-9)
    for _ in range(5):
        gram = x @ x.mT
        x = x.baddbmm(gram.baddbmm(gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x


class Muon(torch.optim.Optimizer):
    """Momentum with orthogonalised updates, scaled so that AdamW's learning rates suit it."""

    def __init__(self, matrices: Iterable[nn.Parameter], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            alike = defaultdict(list)  # Matrices of one shape are stepped together, for speed.
            for weight in group["params"]:
                alike[weight.shape].append(weight)
            for weights in alike.values():
                self._step_together(weights, group["lr"], group["weight_decay"])

    def _step_together(self, weights: list[Tensor], rate: float, weight_decay: float) -> None:
        values = torch.stack([weight.flatten(1) for weight in weights])
        slopes = torch.stack([weight.grad.flatten(1) for weight in weights])  # type: ignore[union-attr]
        momenta = self.state[weights[0]].setdefault("momenta", torch.zeros_like(slopes))
        updates = _orthogonalised(slopes.lerp(momenta.lerp_(slopes, 0.05), 0.95))
        changes = rate * (weight_decay * values + 0.2 * max(values.shape[1:]) ** 0.5 * updates)
        if weights[0].ndim == 4:  # With no norm after it, a kernel moves in step with its size.
            changes *= (values.std((1, 2), keepdim=True) / _USUAL_SIZE).clamp(0.1, 1)
        for weight, change in zip(weights, changes, strict=True):
            weight.sub_(change.reshape(weight.shape))


def optimisers(network: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for everything else."""
    matrices: list[nn.Parameter] = []
    others: list[nn.Parameter] = []
    for name, weight in network.named_parameters():
        hidden = weight.ndim >= 2 and not {"places", "leave"} & set(name.split("."))
        (matrices if hidden else others).append(weight)
    return [Muon(matrices, 0.03), torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0)]
