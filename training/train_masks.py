"""Train the network that corrects the masks of the `auto` separation.

python -m training.train_masks
"""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.alignment.intonation import tune_notes
from timbrel.dsp.alignment.onsets import time_notes
from timbrel.dsp.arrays import Array
from timbrel.dsp.features.stft import Stft
from timbrel.dsp.separation import auto
from timbrel.dsp.separation.excerpt import Excerpt
from timbrel.dsp.separation.mask_network import OWN_CUES, SHARED_CUES
from timbrel.dsp.separation.prints import print_for

from .nets.export import export
from .nets.optimiser import Optimiser, fast_precision
from .sources.paths import MODELS
from .synthesis import effects
from .synthesis.performances import LEAD_IN, perform

PERFORMANCES = 400
UPDATES, BATCH, LEARNING_RATE = 6000, 6, 5e-3
FRAMES, BINS = 32, 48  # of an example
WIDTH, DILATIONS = 16, ((1, 1), (2, 1), (1, 2), (3, 1))  # in time and frequency


class MaskCorrector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Sequential(
            nn.Conv2d(SHARED_CUES + OWN_CUES, 2 * WIDTH, 1), nn.ReLU(), nn.Conv2d(2 * WIDTH, WIDTH, 1)
        )
        self.layers = nn.ModuleList(nn.Conv2d(WIDTH, WIDTH, 3, padding=gap, dilation=gap) for gap in DILATIONS)
        self.head = nn.Conv2d(WIDTH, 2, 1)
        nn.init.zeros_(self.head.weight)

    def forward(self, cues: Tensor) -> Tensor:
        """Map (stems, cues, frames, bins) to (stems, 2, frames, bins), as `masks.corrected` takes them."""
        maps = self.entry(cues)
        for layer in self.layers:
            maps = maps + layer(maps.relu())
        return 6 * torch.tanh(self.head(maps.relu()) / 6)


@dataclass(frozen=True)
class Example:
    """Each part's arrays are scaled by its own level, so that a soft part counts as much as a loud one."""

    cues: Array
    """(parts, cues, frames, bins)"""
    roots: Array
    """(parts, frames, bins): the square roots of the plain shares."""
    sounds: Array
    """(parts, 3, frames, bins): the mix's magnitude, and the part along and across the mix's phase."""
    interest: Array
    """(frames * bins,): the running sum of the chances that a crop is centred on each bin."""

    @classmethod
    def render(cls, rng: Generator) -> "Example":
        while len((played := perform(rng)).parts) < 2:
            pass
        score, _, parts, hiss = played
        steady = [part.percussion or part.name == "piano" for part in score.parts]
        parts = np.stack([sound if fixed else effects.drift(sound, rng) for sound, fixed in zip(parts, steady)])
        mix, notes = parts.sum(axis=0) + 0.3 * hiss, score.notes.copy()
        notes["start"] += LEAD_IN
        notes["end"] += LEAD_IN
        timed = tune_notes(mix, time_notes(mix, score, replace(score, notes=notes), lambda _: None), lambda _: None)
        prints, grid = (
            [print_for(part) for part in score.parts],
            Stft.from_seconds(RATE, auto.FRAME_SECONDS, auto.OVERLAP),
        )
        excerpt = Excerpt(mix[None], RATE, timed, notes["part"], len(parts), prints)
        evidence = auto.low_evidence(auto.fitted(excerpt, grid.forward(excerpt.samples), grid), grid)
        shares, whole = auto.plain_shares(evidence), evidence.spectra[0]
        truth = grid.forward(parts)[..., : whole.shape[1]] * np.exp(-1j * np.angle(whole))
        levels = np.sqrt((np.abs(truth) ** 2).mean(axis=(1, 2), keepdims=True)) + 0.05 * np.abs(whole).std()
        sounds = np.stack([np.abs(whole) / levels, truth.real / levels, truth.imag / levels], axis=1)
        errors = (np.abs(shares * np.abs(whole) - truth) / levels).sum(axis=0)
        arrays = np.stack(list(evidence.cues(shares))), np.sqrt(shares), sounds
        return cls(*(array.astype(np.float16) for array in arrays), np.cumsum(errors / errors.sum(), dtype=float))

    def crop(self, rng: Generator) -> list[Tensor]:
        shape = self.roots.shape[1:]
        centre = np.unravel_index(np.searchsorted(self.interest[:-1], rng.random()), shape)
        firsts = [np.clip(at - size // 2, 0, end - size) for at, size, end in zip(centre, (FRAMES, BINS), shape)]
        area = np.s_[..., firsts[0] : firsts[0] + FRAMES, firsts[1] : firsts[1] + BINS]
        return [torch.from_numpy(array[area]).float() for array in (self.cues, self.roots, self.sounds)]


def _errors(outputs: Tensor, roots: Tensor, sounds: Tensor) -> Tensor:
    """Return each part's squared error. The masks are made as in `masks.corrected`."""
    weights = roots * outputs[:, 0].exp()
    real = weights / (weights.sum(dim=0) + (1 - (roots**2).sum(dim=0)).clamp(min=0) + 1e-12)
    imaginary = real * (outputs[:, 1] - (real * outputs[:, 1]).sum(dim=0))
    return ((real * sounds[:, 0] - sounds[:, 1]) ** 2 + (imaginary * sounds[:, 0] - sounds[:, 2]) ** 2).mean(dim=(1, 2))


def loss(model: MaskCorrector, examples: list[Example], count: int, rng: Generator) -> Tensor:
    crops = [examples[number].crop(rng) for number in rng.integers(len(examples), size=count)]
    cues = torch.cat([crop[0] for crop in crops]).contiguous(memory_format=torch.channels_last)
    with fast_precision():
        outputs = model(cues)
    each = outputs.float().split([len(crop[0]) for crop in crops])
    # The root keeps a few loud collisions, which nothing can part, from taking all the effort.
    return (torch.cat([_errors(own, *crop[1:]) for own, crop in zip(each, crops)]) + 0.05).sqrt().mean()


def train(examples: list[Example], watched: list[Example]) -> MaskCorrector:
    torch.manual_seed(0)
    model, rng = MaskCorrector(), np.random.default_rng(0)
    optimiser = Optimiser(model, LEARNING_RATE, UPDATES)
    for update in range(1, UPDATES + 1):
        optimiser.descend(loss(model, examples, BATCH, rng))
        if update % 2000 == 0:
            with torch.no_grad():
                losses = [loss(model, each, 300, np.random.default_rng(1)) for each in (examples, watched)]
            print(f"{update:6}  loss {losses[0]:.3f}, on other performances {losses[1]:.3f}", flush=True)
    return model


def save(model: MaskCorrector) -> None:
    axes = {2: "frames", 3: "bins"}
    example = torch.zeros(1, SHARED_CUES + OWN_CUES, FRAMES, BINS)
    export(model, MODELS / "masks.onnx", {"cues": (example, axes)}, {"corrections": axes})


def main() -> None:
    torch.set_num_threads(1)
    rng = np.random.default_rng(1)
    watched = [Example.render(rng) for _ in range(20)]
    save(train([Example.render(rng) for _ in range(PERFORMANCES)], watched))


if __name__ == "__main__":
    main()
