"""Train the network that corrects the separator's lowest bins. It is fitted to one band-split network.

python -m training.train_low_band [--updates N] [--parent shipped]

It uses one core. Run the command again to go on after a stop.
"""

import time
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from timbrel.dsp.arrays import Array
from timbrel.dsp.separation.band_features import STEMS
from timbrel.dsp.separation.band_split import LOW_BAND_NAME, NETWORK_NAME

from .data.low_band_examples import LowBandExample, low_band_example, record, shards
from .data.stem_trials import held_out_songs
from .nets.averaged_training import AveragedTraining, Stage, load_parent, stage_arguments
from .nets.low_band import LowBandNet, save, squared_errors
from .nets.optimiser import Optimiser, fast_precision
from .runs import RUN, model_file, writing

UPDATES = 4000  # by 10,000, the bass of held-out songs had lost half its gain
EXAMPLES = 4  # for each update
SHARDS = 19
LEARNING_RATE = 5e-3
REPORT_EVERY = 1000


def _errors(model: torch.nn.Module, examples: list[LowBandExample]) -> tuple[Tensor, Tensor]:
    """Return the stems' squared errors over all bins (examples, NAMED_STEMS): with the corrections, and without."""
    batch = LowBandExample(*(torch.from_numpy(np.stack(arrays)) for arrays in zip(*examples)))
    with fast_precision():
        weights = model(batch.low, batch.upper)
    corrected = squared_errors(weights, batch.taps, batch.weight_scales, batch.wanted)
    uncorrected = batch.wanted.abs().square().sum(dim=(1, 2, 3))
    return corrected + batch.other_error, uncorrected + batch.other_error


@cache
def _trials() -> list[LowBandExample]:
    songs = [song for song in held_out_songs() if song.is_known.all() and song.stems.any(axis=(1, 2, 3)).all()]
    return [low_band_example(record(song, model_file(NETWORK_NAME))) for song in songs]


@torch.no_grad()
def report(model: torch.nn.Module) -> str:
    """Give the mean gain in SDR of each stem in dB, on the songs that training leaves out."""
    errors = [_errors(model, [song]) for song in _trials()]
    gains = torch.cat([10 * (uncorrected / corrected).log10() for corrected, uncorrected in errors])
    return "  ".join(f"{name} {gain:+.2f}" for name, gain in zip(STEMS, gains.mean(dim=0)))


def train(model: LowBandNet, stage: Stage, stored: list[Array], checkpoint: Path) -> torch.nn.Module:
    """Train `model` in place on the `stored` shards, or go on from `checkpoint`. Return its moving average."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    optimiser = Optimiser(model, [model.head], stage.learning_rate, stage.updates)
    training = AveragedTraining(model, optimiser, stage, checkpoint)
    began = time.monotonic()
    gains = []
    while training.done < stage.updates:
        rng = np.random.default_rng([training.done, stage.number])
        chosen = [stored[number] for number in rng.integers(len(stored), size=EXAMPLES)]
        examples = [low_band_example(shard[rng.integers(len(shard))]) for shard in chosen]
        is_known = torch.from_numpy(np.stack([each.is_known for each in examples]))
        # The size of the error, unlike its square, still pushes faint leaks down.
        loss, without = (((errors + 1e-4).sqrt() * is_known).mean() for errors in _errors(model, examples))
        model.zero_grad()
        loss.backward()
        training.step()
        gains.append(20 * np.log10((without.item() + 1e-9) / (loss.item() + 1e-9)))
        if training.is_due(REPORT_EVERY):
            seconds = time.monotonic() - began
            summary = f"gain {np.mean(gains):.2f} dB  {report(training.average)}"
            print(f"{training.done:6} {seconds:5.0f} s  {summary}", flush=True)
            gains.clear()
    return training.average.module


def main() -> None:
    arguments = stage_arguments(__doc__, UPDATES, LEARNING_RATE)
    torch.manual_seed(0)
    model = LowBandNet()
    ancestry = load_parent(model, LOW_BAND_NAME, arguments.parent)
    stage = Stage(len(ancestry), arguments.updates, arguments.learning_rate)
    stored = shards(RUN / "low-band-examples", SHARDS, model_file(NETWORK_NAME))
    trained = train(model, stage, stored, RUN / "low-band.pt")
    with writing(LOW_BAND_NAME, fitted_to=[NETWORK_NAME], ancestry=[*ancestry, asdict(stage)]) as path:
        save(trained, path)


if __name__ == "__main__":
    main()
