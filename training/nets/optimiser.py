"""Muon (Jordan et al., 2024) for the convolutions, and AdamW for the rest."""

import torch
from torch import Tensor, nn

WEIGHT_DECAY = 0.1
WARM_UP = 50  # updates


class Optimiser:
    """Trains a model whose last layer is `head`, at a rate that falls to nothing over `updates`.

    PyTorch's Muon takes only matrices, so it steps flat copies of the kernels.
    """

    def __init__(self, model: nn.Module, learning_rate: float, updates: int) -> None:
        self._model, self._learning_rate, self._updates, self._done = model, learning_rate, updates, 0
        self._kernels = [each for each in model.parameters() if each.ndim > 1 and each is not model.head.weight]
        self._matrices = [nn.Parameter(_flat(kernel).clone()) for kernel in self._kernels]
        rest = [
            {"params": [model.head.weight], "weight_decay": WEIGHT_DECAY},
            {"params": [each for each in model.parameters() if each.ndim == 1], "weight_decay": 0},
        ]
        self._parts = (
            torch.optim.Muon(self._matrices, learning_rate, WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, learning_rate, fused=True),
        )

    def descend(self, loss: Tensor) -> None:
        pace = min((self._done + 1) / WARM_UP, 1 - self._done / self._updates)
        self._done += 1
        self._model.zero_grad()
        loss.backward()
        for kernel, matrix in zip(self._kernels, self._matrices):
            matrix.grad = _flat(kernel.grad)
        for part in self._parts:
            for group in part.param_groups:
                group["lr"] = pace * self._learning_rate
            part.step()
        for kernel, matrix in zip(self._kernels, self._matrices):
            kernel.data.copy_(matrix.data.view(kernel.shape))


def fast_precision() -> torch.autocast:
    """Compute in bfloat16 where the processor can; elsewhere that is ten times as slow as float32."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.ops.mkldnn._is_mkldnn_bf16_supported())


def _flat(kernel: Tensor) -> Tensor:
    return kernel.detach().flatten(1)
