"""What the training of several networks shares: stages, checkpoints, and a moving average of the weights."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from timbrel.dsp.manifest import MODEL_FOLDER

from ..runs import RUN, provenance
from ..sources.paths import required
from .export import half_precision_weights
from .optimiser import Optimiser

AVERAGE_DECAY = 0.995
LARGEST_GRADIENT = 1.0
SAVE_EVERY = 100  # updates


@dataclass(frozen=True)
class Stage:
    number: int
    """Seeds the examples, so that each stage has new ones."""
    updates: int
    learning_rate: float


class AveragedTraining:
    """Steps a model, and keeps the moving `average` that is measured and shipped. It goes on from a `checkpoint`."""

    def __init__(self, model: nn.Module, optimiser: Optimiser, stage: Stage, checkpoint: Path) -> None:
        self._model = model
        self._optimiser = optimiser
        self._stage = stage
        self._checkpoint = checkpoint
        self.average = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(AVERAGE_DECAY))
        if checkpoint.exists():
            stored = torch.load(checkpoint)
            model.load_state_dict(stored["weights"])
            self.average.load_state_dict(stored["average"])
            optimiser.restore(stored["optimiser"])

    @property
    def done(self) -> int:
        return self._optimiser.done

    def is_due(self, every: int) -> bool:
        """Tell whether a multiple of `every` updates is done, or the last."""
        return self.done % every == 0 or self.done == self._stage.updates

    def step(self) -> None:
        """Take one step down the gradients that the weights have."""
        nn.utils.clip_grad_norm_(self._model.parameters(), LARGEST_GRADIENT, error_if_nonfinite=True)
        self._optimiser.step()
        self.average.update_parameters(self._model)
        if self.is_due(SAVE_EVERY):
            state = {
                "weights": self._model.state_dict(),
                "average": self.average.state_dict(),
                "optimiser": self._optimiser.state(),
            }
            partial = self._checkpoint.with_suffix(".part")
            torch.save(state, partial)
            partial.replace(self._checkpoint)


def stage_arguments(description: str | None, updates: int, learning_rate: float) -> argparse.Namespace:
    """Read a training script's command line, with these defaults."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--parent", help='the name of a finished run, or "shipped"')
    parser.add_argument("--updates", type=int, default=updates)
    parser.add_argument("--learning-rate", type=float, default=learning_rate)
    return parser.parse_args()


def load_parent(model: nn.Module, file_name: str, parent: str | None) -> list[dict[str, Any]]:
    """Give `model` the weights of a finished run, or the "shipped" ones. Return a record of each of their stages."""
    if parent is None:
        return []
    folder = MODEL_FOLDER if parent == "shipped" else RUN.with_name(parent) / "models"
    weights = half_precision_weights(required(folder / file_name, "name a finished run"))
    model.load_state_dict({name: weights[name] for name in model.state_dict()})
    return provenance(folder)[file_name]["ancestry"]
