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
        self._model = model
        self._learning_rate = learning_rate
        self._updates = updates
        self._updates_done = 0
        parameters = list(model.parameters())
        self._kernels = [each for each in parameters if each.ndim > 1 and each is not model.head.weight]
        self._matrices = [nn.Parameter(_flat(kernel).clone()) for kernel in self._kernels]
        adamw_groups = [
            {"params": [model.head.weight], "weight_decay": WEIGHT_DECAY},
            {"params": [each for each in parameters if each.ndim == 1], "weight_decay": 0},
        ]
        self._optimisers = (
            torch.optim.Muon(self._matrices, learning_rate, WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(adamw_groups, learning_rate, fused=True),
        )

    def descend(self, loss: Tensor) -> None:
        """Take one step down the gradient of `loss`."""
        warm_up = (self._updates_done + 1) / WARM_UP
        decay = 1 - self._updates_done / self._updates
        learning_rate = min(warm_up, decay) * self._learning_rate
        self._updates_done += 1
        self._model.zero_grad()
        loss.backward()
        for kernel, matrix in zip(self._kernels, self._matrices):
            matrix.grad = _flat(kernel.grad)
        for optimiser in self._optimisers:
            for group in optimiser.param_groups:
                group["lr"] = learning_rate
            optimiser.step()
        for kernel, matrix in zip(self._kernels, self._matrices):
            kernel.data.copy_(matrix.data.view(kernel.shape))


def fast_precision() -> torch.autocast:
    """Compute in bfloat16 where the processor can; elsewhere that is ten times as slow as float32."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.ops.mkldnn._is_mkldnn_bf16_supported())


def _flat(kernel: Tensor) -> Tensor:
    return kernel.detach().flatten(1)
