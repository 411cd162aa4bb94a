"""Train the network that splits a song into voice, drums, bass and the rest.

python -m training.train_separator [--updates N] [--parent shipped]

Run the command again to go on after a stop.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from timbrel.dsp.separation.band_features import STEMS
from timbrel.dsp.separation.band_split import NETWORK_NAME

from .data.stem_examples import Example, example
from .data.stem_mixtures import StemMixer
from .data.stem_trials import held_out_songs
from .nets.averaged_training import AveragedTraining, Stage, load_parent, stage_arguments
from .nets.optimiser import Optimiser, fast_precision
from .nets.separator import SeparatorNet, loss, save, squared_errors
from .runs import RUN, writing

UPDATES = 8500
THREADS = 2
EXAMPLES = 4  # for each thread and update
LEARNING_RATE = 2.5e-3
REPORT_EVERY = 500


def _errors(model: torch.nn.Module, examples: list[Example]) -> tuple[Tensor, Tensor]:
    """Return the model's squared errors, and the mixes' power, as `loss` takes them."""
    features = torch.from_numpy(np.stack([each.features for each in examples], axis=1))
    power = torch.from_numpy(np.stack([each.power.transpose(1, 0, 2) for each in examples], axis=1))
    in_phase = torch.from_numpy(np.stack([each.in_phase.transpose(2, 1, 0, 3) for each in examples], axis=1))
    stem_power = torch.from_numpy(np.stack([each.stem_power for each in examples]))
    with fast_precision():
        masks = model(features)
    return squared_errors(masks, power, in_phase, stem_power), power


def _draw(mixer: StemMixer, seed: list[int]) -> list[Example]:
    rng = np.random.default_rng(seed)
    return [example(mixer.draw(rng)) for _ in range(EXAMPLES)]


def _gradients(model: SeparatorNet, examples: list[Example]) -> tuple[float, tuple[Tensor, ...]]:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    is_known = torch.from_numpy(np.stack([each.is_known for each in examples]))
    value = loss(*_errors(model, examples), is_known)
    return value.item(), torch.autograd.grad(value, list(model.parameters()))


@torch.no_grad()
def report(model: torch.nn.Module) -> str:
    """Give the mean SDR in dB of each stem, on the songs that training leaves out."""
    ratios = []
    for song in map(example, held_out_songs()):
        error = _errors(model, [song])[0][0].sum(dim=1).numpy()
        power = song.stem_power.sum(axis=1)
        ratios.append(np.where(song.is_known & (power > 0.03), 10 * np.log10(power / error + 1e-9), np.nan))
    return "  ".join(f"{name} {ratio:.2f}" for name, ratio in zip(STEMS, np.nanmean(ratios, axis=0)))


def train(model: SeparatorNet, stage: Stage, checkpoint: Path) -> torch.nn.Module:
    """Train `model` in place, or go on from `checkpoint`. Return the moving average of its weights."""
    torch.set_num_threads(1)  # each thread takes its own examples, which scales better
    optimiser = Optimiser(model, [model.gates], stage.learning_rate, stage.updates, model.stacks())
    training = AveragedTraining(model, optimiser, stage, checkpoint)
    mixers = [StemMixer() for _ in range(THREADS)]
    began = time.monotonic()
    losses = []
    with ThreadPoolExecutor(THREADS) as pool:
        batches = pool.map(_draw, mixers, [[training.done, thread, stage.number] for thread in range(THREADS)])
        while training.done < stage.updates:
            values, gradients = zip(*pool.map(partial(_gradients, model), batches))
            # These are drawn while this thread takes the step.
            batches = pool.map(_draw, mixers, [[training.done + 1, thread, stage.number] for thread in range(THREADS)])
            losses += values
            for parameter, *of_threads in zip(model.parameters(), *gradients):
                parameter.grad = sum(of_threads) / THREADS
            training.step()
            if training.is_due(REPORT_EVERY):
                seconds = time.monotonic() - began
                summary = f"loss {np.mean(losses):.4f}  {report(training.average)}"
                print(f"{training.done:6} {seconds:5.0f} s  {summary}", flush=True)
                losses.clear()
    return training.average.module


def main() -> None:
    arguments = stage_arguments(__doc__, UPDATES, LEARNING_RATE)
    torch.manual_seed(0)
    model = SeparatorNet()
    ancestry = load_parent(model, NETWORK_NAME, arguments.parent)
    stage = Stage(len(ancestry), arguments.updates, arguments.learning_rate)
    RUN.mkdir(parents=True, exist_ok=True)
    trained = train(model, stage, RUN / "separator.pt")
    with writing(NETWORK_NAME, ancestry=[*ancestry, asdict(stage)]) as path:
        save(trained, path)


if __name__ == "__main__":
    main()
