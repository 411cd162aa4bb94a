"""Train the network that tells when a note of a score begins.

python -m training.train_onsets
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from timbrel.dsp.alignment.onset_features import CURVES, FACTS, STEP_SECONDS, OnsetFeatures, curves, pitch_spectra
from timbrel.dsp.arrays import Array

from .nets.export import export
from .nets.optimiser import Optimiser
from .sources.paths import MODELS
from .synthesis.performances import perform

PERFORMANCES, MOST_NOTES = 2000, 60  # of each, so that busy pianos do not crowd out the rest
UPDATES, BATCH, LEARNING_RATE = 8000, 64, 6e-3
STEPS = 160  # of an example; the onset is anywhere but at its very ends
ROOM = STEPS  # silent steps between performances
WIDTH, DILATIONS = 48, (1, 2, 4, 8, 16, 1)
TARGET_SPREAD = 1.3  # steps


class OnsetFinder(nn.Module):
    """Dilated convolutions over time, whose channels are scaled and shifted by the facts of the score."""

    def __init__(self) -> None:
        super().__init__()
        self.gates = nn.Sequential(nn.Linear(FACTS, 96), nn.ReLU(), nn.Linear(96, CURVES + 2 * WIDTH))
        self.entry = nn.Conv1d(2 * CURVES, WIDTH, 1)
        self.layers = nn.ModuleList(
            nn.Sequential(nn.Conv1d(WIDTH, WIDTH, 3, padding=gap, dilation=gap), nn.BatchNorm1d(WIDTH), nn.ReLU())
            for gap in DILATIONS
        )
        self.head = nn.Conv1d(WIDTH, 1, 1)

    def forward(self, curves: Tensor, facts: Tensor) -> Tensor:
        """Map (notes, CURVES, steps) and (notes, FACTS) to log likelihoods (notes, steps), up to a constant."""
        trust, scale, shift = self.gates(facts)[:, :, None].split([CURVES, WIDTH, WIDTH], dim=1)
        rises = nn.functional.pad(3 * (curves[:, :, 2:] - curves[:, :, :-2]), (1, 1))
        trust = 2 * trust.sigmoid()
        maps = (self.entry(torch.cat([(curves - 1) * trust, rises * trust], dim=1)) * (1 + scale) + shift).relu()
        for layer in self.layers:
            maps = maps + layer(maps)
        return self.head(maps)[:, 0]


@dataclass(frozen=True)
class Examples:
    spectra: Array
    """The `pitch_spectra` of all performances, end to end."""
    rows: Array
    facts: Array
    onsets: Array
    """(notes,), in steps."""

    @classmethod
    def render(cls, count: int, rng: Generator) -> "Examples":
        spectra, rows, facts, onsets, origin = [], [], [], [], ROOM
        for _ in range(count):
            score, true, parts, hiss = perform(rng)
            samples, notes = parts.sum(axis=0) + hiss, score.notes.copy()
            notes["pitch"] += rng.normal(0, 0.1, len(notes))  # nobody is quite in tune
            cues, chosen = OnsetFeatures(replace(score, notes=notes)), rng.permutation(len(notes))[:MOST_NOTES]
            spectra.append(np.pad(pitch_spectra(samples).astype(np.float16), ((0, 0), (ROOM, ROOM))))
            rows.append(cues.rows(chosen))
            facts.append(cues.facts(chosen))
            onsets.append(origin + true[chosen] / STEP_SECONDS)
            origin += spectra[-1].shape[1]
        return cls(np.hstack(spectra), np.vstack(rows), np.vstack(facts), np.concatenate(onsets))

    def batch(self, size: int, rng: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Return curves, facts, and each onset's step among the curves."""
        chosen = rng.integers(len(self.onsets), size=size)
        firsts = self.onsets[chosen].astype(int) - rng.integers(8, STEPS - 8, size=size)
        arrays = (
            curves(self.spectra, self.rows[chosen], firsts, STEPS),
            self.facts[chosen],
            self.onsets[chosen] - firsts,
        )
        heard, facts, onsets = (torch.from_numpy(array).float() for array in arrays)
        return heard, facts, onsets


def surprise(model: OnsetFinder, heard: Tensor, facts: Tensor, onsets: Tensor) -> Tensor:
    targets = (-0.5 * ((torch.arange(STEPS) - onsets[:, None]) / TARGET_SPREAD) ** 2).softmax(dim=1)
    return nn.functional.cross_entropy(model(heard, facts), targets)


def train(examples: Examples, watched: Examples) -> OnsetFinder:
    torch.manual_seed(0)
    model, rng = OnsetFinder(), np.random.default_rng(0)
    optimiser = Optimiser(model, LEARNING_RATE, UPDATES)
    for update in range(1, UPDATES + 1):
        optimiser.descend(surprise(model.train(), *examples.batch(BATCH, rng)))
        if update % 1000 == 0:
            with torch.no_grad():
                losses = [surprise(model.eval(), *e.batch(1500, np.random.default_rng(1))) for e in (examples, watched)]
            print(f"{update:6}  loss {losses[0]:.3f}, on other performances {losses[1]:.3f}", flush=True)
    return model.eval()


def save(model: OnsetFinder) -> None:
    inputs = {
        "curves": (torch.zeros(2, CURVES, STEPS), {0: "notes", 2: "steps"}),
        "facts": (torch.zeros(2, FACTS), {0: "notes"}),
    }
    export(model, MODELS / "onsets.onnx", inputs, {"likelihoods": {0: "notes", 1: "steps"}})


def main() -> None:
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    watched = Examples.render(60, rng)
    save(train(Examples.render(PERFORMANCES, rng), watched))


if __name__ == "__main__":
    main()
