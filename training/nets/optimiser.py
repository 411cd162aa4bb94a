"""Muon (Jordan et al., 2024) for the weight matrices, and AdamW for the rest."""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

WEIGHT_DECAY = 0.1
WARM_UP_UPDATES = 50
# Muon's own defaults.
MOMENTUM = 0.95
NEWTON_SCHULZ_STEPS = 5
NEWTON_SCHULZ_COEFFICIENTS = (3.4445, -4.775, 2.0315)
ADAMW_UPDATE_RMS = 0.2  # updates are scaled to this, so that one learning rate serves both optimisers


def _has_bfloat16() -> bool:
    """Without the processor's own instructions, bfloat16 is ten times as slow as float32."""
    return torch.ops.mkldnn._is_mkldnn_bf16_supported()


def fast_precision() -> torch.autocast:
    """Compute in bfloat16 where that is faster."""
    return torch.autocast("cpu", torch.bfloat16, enabled=_has_bfloat16())


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Bring all singular values of each matrix near 1. PyTorch's Muon does this in bfloat16 on every processor."""
    is_tall = matrix.shape[-2] > matrix.shape[-1]
    wide = matrix.mT if is_tall else matrix
    wide = wide / wide.norm(dim=(-2, -1), keepdim=True).clamp_min(1e-7)
    a, b, c = NEWTON_SCHULZ_COEFFICIENTS
    with fast_precision():
        for _ in range(NEWTON_SCHULZ_STEPS):
            gram = wide @ wide.mT
            wide = a * wide + (b * gram + c * gram @ gram) @ wide
    return wide.mT if is_tall else wide


class Optimiser:
    """Trains a model at a rate that falls to nothing over `updates`. Its last layers, `heads`, are left to AdamW.

    Each of `stacks` holds a matrix for each index of its first axis. Any other weight is one matrix.
    """

    def __init__(
        self,
        model: nn.Module,
        heads: Sequence[nn.Module],
        learning_rate: float,
        updates: int,
        stacks: Sequence[Tensor] = (),
    ) -> None:
        self._model = model
        self._stacks = set(stacks)
        self._learning_rate = learning_rate
        self._updates = updates
        self.done = 0
        trained = [parameter for parameter in model.parameters() if parameter.requires_grad]
        head_weights = [head.weight for head in heads]
        self._kernels = [each for each in trained if each.ndim > 1 and not any(each is w for w in head_weights)]
        self._momenta = [torch.zeros_like(kernel) for kernel in self._kernels]
        groups = [
            {"params": head_weights, "weight_decay": WEIGHT_DECAY},
            {"params": [each for each in trained if each.ndim == 1], "weight_decay": 0},
        ]
        self._adamw = torch.optim.AdamW(groups, learning_rate, fused=True)

    def descend(self, loss: Tensor) -> None:
        """Take one step down the gradient of `loss`."""
        self._model.zero_grad()
        loss.backward()
        self.step()

    def step(self) -> None:
        """Take one step down the gradients that the weights have."""
        warmed_up = (self.done + 1) / WARM_UP_UPDATES
        remaining = 1 - self.done / self._updates
        rate = self._learning_rate * min(warmed_up, remaining)
        self.done += 1
        for group in self._adamw.param_groups:
            group["lr"] = rate
        self._adamw.step()
        self._muon_step(rate)

    def state(self) -> dict[str, Any]:
        return {"done": self.done, "momenta": self._momenta, "adamw": self._adamw.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self.done = state["done"]
        self._momenta = state["momenta"]
        self._adamw.load_state_dict(state["adamw"])

    @torch.no_grad()
    def _muon_step(self, rate: float) -> None:
        for kernel, momentum in zip(self._kernels, self._momenta):
            momentum.lerp_(kernel.grad, 1 - MOMENTUM)
            nesterov = kernel.grad.lerp(momentum, MOMENTUM)
            if kernel not in self._stacks:
                nesterov = nesterov.flatten(1)
            update = _orthogonalised(nesterov) * ADAMW_UPDATE_RMS * math.sqrt(max(nesterov.shape[-2:]))
            kernel.mul_(1 - rate * WEIGHT_DECAY)
            kernel.sub_(update.reshape(kernel.shape), alpha=rate)
