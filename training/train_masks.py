"""Train the network that corrects the masks of the `auto` separation.

python -m training.train_masks
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from timbrel.dsp.alignment.features import RATE
from timbrel.dsp.alignment.intonation import tune_notes
from timbrel.dsp.alignment.onsets import time_notes
from timbrel.dsp.arrays import Array
from timbrel.dsp.features.stft import Stft
from timbrel.dsp.scores.model import Score
from timbrel.dsp.separation import auto
from timbrel.dsp.separation.excerpt import Excerpt
from timbrel.dsp.separation.mask_network import MIX_FEATURES, STEM_FEATURES, MaskInputs
from timbrel.dsp.separation.prints import print_for

from . import runs
from .nets.export import export
from .nets.optimiser import Optimiser, fast_precision
from .synthesis import effects
from .synthesis.performances import LEAD_IN, perform

PERFORMANCES = 400
VALIDATION_PERFORMANCES = 20
UPDATES = 6000
BATCH = 6
LEARNING_RATE = 5e-3
CROP_FRAMES = 32
CROP_BINS = 48
FEATURES = MIX_FEATURES + STEM_FEATURES
WIDTH = 16
DILATIONS = ((1, 1), (2, 1), (1, 2), (3, 1))  # in time and frequency


class MaskCorrector(nn.Module):
    """Residual dilated convolutions over time and frequency, applied to each stem alone."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Sequential(nn.Conv2d(FEATURES, 2 * WIDTH, 1), nn.ReLU(), nn.Conv2d(2 * WIDTH, WIDTH, 1))
        self.layers = nn.ModuleList(nn.Conv2d(WIDTH, WIDTH, 3, padding=gap, dilation=gap) for gap in DILATIONS)
        self.head = nn.Conv2d(WIDTH, 2, 1)
        nn.init.zeros_(self.head.weight)

    def forward(self, features: Tensor) -> Tensor:
        """Map (stems, FEATURES, frames, bins) to (stems, 2, frames, bins), as `mask_network.corrected` takes them."""
        maps = self.entry(features)
        for layer in self.layers:
            maps = maps + layer(maps.relu())
        return 6 * torch.tanh(self.head(maps.relu()) / 6)


def _render_ensemble(rng: Generator) -> tuple[Score, Array, Array]:
    """Return the score, the parts (parts, n) and the mix (n,) of a performance with at least two parts."""
    performance = perform(rng)
    while len(performance.parts) < 2:
        performance = perform(rng)
    sounds = []
    for part, sound in zip(performance.score.parts, performance.parts):
        has_fixed_pitch = part.percussion or part.name == "piano"
        sounds.append(sound if has_fixed_pitch else effects.drift(sound, rng))
    parts = np.stack(sounds)
    return performance.score, parts, parts.sum(axis=0) + 0.3 * performance.hiss


def _mask_inputs(score: Score, mix: Array, stft: Stft) -> MaskInputs:
    """Find the onsets and pitches in `mix` and fit the harmonic model, just as `timbrel stems` would."""
    notes = score.notes.copy()
    notes["start"] += LEAD_IN
    notes["end"] += LEAD_IN
    timed = time_notes(mix, score, replace(score, notes=notes), lambda _: None)
    tuned = tune_notes(mix, timed, lambda _: None)
    prints = [print_for(part) for part in score.parts]
    excerpt = Excerpt(mix[None], RATE, tuned, notes["part"], len(score.parts), prints)
    return auto.network_bins(auto.fit_model(excerpt, stft.forward(excerpt.samples), stft), stft)


def _window(centre: int, size: int, length: int) -> slice:
    """Return `size` indexes around `centre`, moved to lie within `length`."""
    first = np.clip(centre - size // 2, 0, length - size)
    return slice(first, first + size)


class Crop(NamedTuple):
    """CROP_FRAMES by CROP_BINS of a MaskExample."""

    features: Tensor
    root_shares: Tensor
    targets: Tensor


@dataclass(frozen=True)
class MaskExample:
    """One performance. Each part's targets are scaled by its level, so that a soft part counts as a loud one does."""

    features: Array
    """(parts, FEATURES, frames, bins)"""
    root_shares: Array
    """(parts, frames, bins): the square roots of the soft masks."""
    targets: Array
    """(parts, 3, frames, bins): the mix's magnitude, and the part along and across the mix's phase."""
    crop_distribution: Array
    """(frames * bins,): the cumulative probability that a crop is centred on each bin, by the soft masks' error."""

    @classmethod
    def render(cls, rng: Generator) -> "MaskExample":
        score, parts, mix = _render_ensemble(rng)
        stft = Stft.from_seconds(RATE, auto.FRAME_SECONDS, auto.OVERLAP)
        inputs = _mask_inputs(score, mix, stft)
        shares = auto.soft_masks(inputs)
        mix_spectra = inputs.spectra[0]
        mix_magnitudes = np.abs(mix_spectra)

        # The true parts, with their phases counted from the mix's.
        truth = stft.forward(parts)[..., : mix_spectra.shape[1]] * np.exp(-1j * np.angle(mix_spectra))
        levels = np.sqrt((np.abs(truth) ** 2).mean(axis=(1, 2), keepdims=True)) + 0.05 * mix_magnitudes.std()
        targets = np.stack([mix_magnitudes / levels, truth.real / levels, truth.imag / levels], axis=1)
        errors = (np.abs(shares * mix_magnitudes - truth) / levels).sum(axis=0)
        return cls(
            features=np.stack(list(inputs.features(shares))).astype(np.float16),
            root_shares=np.sqrt(shares).astype(np.float16),
            targets=targets.astype(np.float16),
            crop_distribution=np.cumsum(errors / errors.sum(), dtype=float),
        )

    def crop(self, rng: Generator) -> Crop:
        frame_count, bin_count = self.root_shares.shape[1:]
        centre = int(np.searchsorted(self.crop_distribution[:-1], rng.random()))
        centre_frame, centre_bin = divmod(centre, bin_count)
        frames = _window(centre_frame, CROP_FRAMES, frame_count)
        bins = _window(centre_bin, CROP_BINS, bin_count)
        arrays = (self.features, self.root_shares, self.targets)
        return Crop(*(torch.from_numpy(array[..., frames, bins]).float() for array in arrays))


def _squared_errors(outputs: Tensor, crop: Crop) -> Tensor:
    """Return each part's mean squared error. The masks are made as in `mask_network.corrected`."""
    weights = crop.root_shares * outputs[:, 0].exp()
    residual_share = (1 - (crop.root_shares**2).sum(dim=0)).clamp(min=0)
    real = weights / (weights.sum(dim=0) + residual_share + 1e-12)
    imaginary = real * (outputs[:, 1] - (real * outputs[:, 1]).sum(dim=0))
    mix, along, across = crop.targets.unbind(dim=1)
    return ((real * mix - along) ** 2 + (imaginary * mix - across) ** 2).mean(dim=(1, 2))


def loss(model: MaskCorrector, examples: list[MaskExample], count: int, rng: Generator) -> Tensor:
    """Return the mean error of the parts in `count` random crops."""
    crops = [examples[index].crop(rng) for index in rng.integers(len(examples), size=count)]
    features = torch.cat([crop.features for crop in crops]).contiguous(memory_format=torch.channels_last)
    with fast_precision():
        outputs = model(features)
    outputs_by_crop = outputs.float().split([len(crop.features) for crop in crops])
    errors = torch.cat([_squared_errors(output, crop) for output, crop in zip(outputs_by_crop, crops)])
    # The root keeps a few loud collisions, which nothing can part, from taking all the effort.
    return (errors + 0.05).sqrt().mean()


@torch.no_grad()
def _evaluate(model: MaskCorrector, examples: list[MaskExample]) -> Tensor:
    """Return the loss on many crops, which are the same each time."""
    return loss(model, examples, 300, np.random.default_rng(1))


def train(examples: list[MaskExample], validation: list[MaskExample]) -> MaskCorrector:
    torch.manual_seed(0)
    model = MaskCorrector()
    rng = np.random.default_rng(0)
    optimiser = Optimiser(model, [model.head], LEARNING_RATE, UPDATES)
    for update in range(1, UPDATES + 1):
        optimiser.descend(loss(model, examples, BATCH, rng))
        if update % 2000 == 0:
            training_loss = _evaluate(model, examples)
            validation_loss = _evaluate(model, validation)
            print(f"{update:6}  loss {training_loss:.3f}, on other performances {validation_loss:.3f}", flush=True)
    return model


def save(model: MaskCorrector) -> None:
    axes = {2: "frames", 3: "bins"}
    example = torch.zeros(1, FEATURES, CROP_FRAMES, CROP_BINS)
    with runs.writing("masks.onnx", parent=None) as path:
        export(model, path, {"cues": (example, axes)}, {"corrections": axes})


def main() -> None:
    torch.set_num_threads(1)
    rng = np.random.default_rng(1)
    validation = [MaskExample.render(rng) for _ in range(VALIDATION_PERFORMANCES)]
    examples = [MaskExample.render(rng) for _ in range(PERFORMANCES)]
    save(train(examples, validation))


if __name__ == "__main__":
    main()
