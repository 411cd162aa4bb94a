"""Train the network that tells when a note of a score begins.

python -m training.train_onsets
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from timbrel.dsp.alignment.onset_features import (
    CONTEXT_FEATURES,
    CURVES,
    STEP_SECONDS,
    OnsetFeatures,
    cut_curves,
    pitch_spectra,
)
from timbrel.dsp.arrays import Array

from . import runs
from .nets.export import export
from .nets.optimiser import Optimiser
from .synthesis.performances import perform

PERFORMANCES = 2000
VALIDATION_PERFORMANCES = 60
MOST_NOTES = 60  # of each performance, so that busy pianos do not crowd out the rest
UPDATES = 8000
BATCH = 64
LEARNING_RATE = 6e-3
STEPS = 160  # of an example; the onset is anywhere but at its very ends
PADDING = STEPS  # silent steps to either side of a performance
WIDTH = 48
DILATIONS = (1, 2, 4, 8, 16, 1)
TARGET_SPREAD = 1.3  # steps


class OnsetFinder(nn.Module):
    """Dilated convolutions over time, whose channels are scaled and shifted by the note's context in the score."""

    def __init__(self) -> None:
        super().__init__()
        self.gates = nn.Sequential(nn.Linear(CONTEXT_FEATURES, 96), nn.ReLU(), nn.Linear(96, CURVES + 2 * WIDTH))
        self.entry = nn.Conv1d(2 * CURVES, WIDTH, 1)
        self.layers = nn.ModuleList(
            nn.Sequential(nn.Conv1d(WIDTH, WIDTH, 3, padding=gap, dilation=gap), nn.BatchNorm1d(WIDTH), nn.ReLU())
            for gap in DILATIONS
        )
        self.head = nn.Conv1d(WIDTH, 1, 1)

    def forward(self, curves: Tensor, context: Tensor) -> Tensor:
        """Map (notes, CURVES, steps) and (notes, CONTEXT_FEATURES) to logits (notes, steps)."""
        gate_logits, scale, shift = self.gates(context)[:, :, None].split([CURVES, WIDTH, WIDTH], dim=1)
        rises = nn.functional.pad(3 * (curves[:, :, 2:] - curves[:, :, :-2]), (1, 1))
        gate = 2 * gate_logits.sigmoid()
        gated = torch.cat([(curves - 1) * gate, rises * gate], dim=1)
        maps = (self.entry(gated) * (1 + scale) + shift).relu()
        for layer in self.layers:
            maps = maps + layer(maps)
        return self.head(maps)[:, 0]


@dataclass(frozen=True)
class OnsetExamples:
    spectra: Array
    """The `pitch_spectra` of all performances, end to end."""
    rows: Array
    """(notes, CURVES)"""
    context: Array
    """(notes, CONTEXT_FEATURES)"""
    onsets: Array
    """(notes,), in steps of `spectra`."""

    @classmethod
    def render(cls, count: int, rng: Generator) -> "OnsetExamples":
        spectra = []
        rows = []
        context = []
        onsets = []
        origin = PADDING
        for _ in range(count):
            performance = perform(rng)
            notes = performance.score.notes.copy()
            notes["pitch"] += rng.normal(0, 0.1, len(notes))  # nobody is quite in tune
            features = OnsetFeatures(replace(performance.score, notes=notes))
            chosen = rng.permutation(len(notes))[:MOST_NOTES]
            mix = performance.parts.sum(axis=0) + performance.hiss
            spectra.append(np.pad(pitch_spectra(mix).astype(np.float16), ((0, 0), (PADDING, PADDING))))
            rows.append(features.rows(chosen))
            context.append(features.context(chosen))
            onsets.append(origin + performance.onsets[chosen] / STEP_SECONDS)
            origin += spectra[-1].shape[1]
        return cls(np.hstack(spectra), np.vstack(rows), np.vstack(context), np.concatenate(onsets))

    def batch(self, size: int, rng: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Return the curves and context of random notes, and each onset's step among its curves."""
        chosen = rng.integers(len(self.onsets), size=size)
        first_steps = self.onsets[chosen].astype(int) - rng.integers(8, STEPS - 8, size=size)
        curves = torch.from_numpy(cut_curves(self.spectra, self.rows[chosen], first_steps, STEPS))
        context = torch.from_numpy(self.context[chosen])
        onsets = torch.from_numpy(self.onsets[chosen] - first_steps)
        return curves.float(), context.float(), onsets.float()


def loss(model: OnsetFinder, curves: Tensor, context: Tensor, onsets: Tensor) -> Tensor:
    """Return the cross-entropy against a narrow Gaussian around each true onset."""
    distances = (torch.arange(STEPS) - onsets[:, None]) / TARGET_SPREAD
    targets = (-0.5 * distances**2).softmax(dim=1)
    return nn.functional.cross_entropy(model(curves, context), targets)


@torch.no_grad()
def _evaluate(model: OnsetFinder, examples: OnsetExamples) -> Tensor:
    """Return the loss on a large batch, which is the same each time."""
    return loss(model.eval(), *examples.batch(1500, np.random.default_rng(1)))


def train(examples: OnsetExamples, validation: OnsetExamples) -> OnsetFinder:
    torch.manual_seed(0)
    model = OnsetFinder()
    rng = np.random.default_rng(0)
    optimiser = Optimiser(model, [model.head], LEARNING_RATE, UPDATES)
    for update in range(1, UPDATES + 1):
        optimiser.descend(loss(model.train(), *examples.batch(BATCH, rng)))
        if update % 1000 == 0:
            training_loss = _evaluate(model, examples)
            validation_loss = _evaluate(model, validation)
            print(f"{update:6}  loss {training_loss:.3f}, on other performances {validation_loss:.3f}", flush=True)
    return model.eval()


def save(model: OnsetFinder) -> None:
    inputs = {
        "curves": (torch.zeros(2, CURVES, STEPS), {0: "notes", 2: "steps"}),
        "facts": (torch.zeros(2, CONTEXT_FEATURES), {0: "notes"}),  # the context
    }
    with runs.writing("onsets.onnx", parent=None) as path:
        export(model, path, inputs, {"likelihoods": {0: "notes", 1: "steps"}})


def main() -> None:
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    validation = OnsetExamples.render(VALIDATION_PERFORMANCES, rng)
    examples = OnsetExamples.render(PERFORMANCES, rng)
    save(train(examples, validation))


if __name__ == "__main__":
    main()
