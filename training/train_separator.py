"""Train the network that splits a song into voice, drums, bass and the rest.

python -m training.train_separator [--updates N] [--parent shipped]

Run the command again to go on after a stop.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from timbrel.dsp.manifest import MODEL_FOLDER
from timbrel.dsp.separation.band_features import STEMS
from timbrel.dsp.separation.band_split import NETWORK_NAME

from .data.stem_mixtures import Example, StemMixer
from .data.stem_trials import held_out_songs
from .nets.export import half_precision_weights
from .nets.optimiser import Optimiser, fast_precision
from .nets.separator import SeparatorNet, loss, save, squared_errors
from .runs import RUN, provenance, writing
from .sources.paths import required

UPDATES = 8500
THREADS = 2
EXAMPLES = 4  # for each thread and update
LEARNING_RATE = 2.5e-3
AVERAGE_DECAY = 0.995  # of the moving average of the weights, which is what is measured and shipped
LARGEST_GRADIENT = 1.0
SAVE_EVERY = 100  # updates
REPORT_EVERY = 500


@dataclass(frozen=True)
class Stage:
    number: int
    """Seeds the examples, so that each stage has new ones."""
    updates: int
    learning_rate: float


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
    return [mixer.draw(rng) for _ in range(EXAMPLES)]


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
    for song in held_out_songs():
        error = _errors(model, [song])[0][0].sum(dim=1).numpy()
        power = song.stem_power.sum(axis=1)
        ratios.append(np.where(song.is_known & (power > 0.03), 10 * np.log10(power / error + 1e-9), np.nan))
    return "  ".join(f"{name} {ratio:.2f}" for name, ratio in zip(STEMS, np.nanmean(ratios, axis=0)))


def train(model: SeparatorNet, stage: Stage, checkpoint: Path) -> torch.nn.Module:
    """Train `model` in place, or go on from `checkpoint`. Return the moving average of its weights."""
    torch.set_num_threads(1)  # each thread takes its own examples, which scales better
    optimiser = Optimiser(model, [model.gates], stage.learning_rate, stage.updates, model.stacks())
    average = AveragedModel(model, multi_avg_fn=get_ema_multi_avg_fn(AVERAGE_DECAY))
    if checkpoint.exists():
        stored = torch.load(checkpoint)
        model.load_state_dict(stored["weights"])
        average.load_state_dict(stored["average"])
        optimiser.restore(stored["optimiser"])
    mixers = [StemMixer() for _ in range(THREADS)]
    began = time.monotonic()
    losses = []
    with ThreadPoolExecutor(THREADS) as pool:
        batches = pool.map(_draw, mixers, [[optimiser.done, thread, stage.number] for thread in range(THREADS)])
        while optimiser.done < stage.updates:
            values, gradients = zip(*pool.map(partial(_gradients, model), batches))
            # These are drawn while this thread takes the step.
            batches = pool.map(_draw, mixers, [[optimiser.done + 1, thread, stage.number] for thread in range(THREADS)])
            losses += values
            for parameter, *of_threads in zip(model.parameters(), *gradients):
                parameter.grad = sum(of_threads) / THREADS
            torch.nn.utils.clip_grad_norm_(model.parameters(), LARGEST_GRADIENT, error_if_nonfinite=True)
            optimiser.step()
            average.update_parameters(model)
            if optimiser.done % SAVE_EVERY == 0 or optimiser.done == stage.updates:
                state = {"weights": model.state_dict(), "average": average.state_dict(), "optimiser": optimiser.state()}
                torch.save(state, checkpoint.with_suffix(".part"))
                checkpoint.with_suffix(".part").replace(checkpoint)
            if optimiser.done % REPORT_EVERY == 0 or optimiser.done == stage.updates:
                seconds = time.monotonic() - began
                print(f"{optimiser.done:6} {seconds:5.0f} s  loss {np.mean(losses):.4f}  {report(average)}", flush=True)
                losses.clear()
    return average.module


def _parent(name: str | None) -> tuple[SeparatorNet, list[dict[str, Any]]]:
    """Return the network to start from, and a record of each stage that it has been through."""
    torch.manual_seed(0)
    model = SeparatorNet()
    if name is None:
        return model, []
    folder = MODEL_FOLDER if name == "shipped" else RUN.with_name(name) / "models"
    weights = half_precision_weights(required(folder / NETWORK_NAME, "name a finished run"))
    model.load_state_dict({name: weights[name] for name in model.state_dict()})
    return model, provenance(folder)[NETWORK_NAME]["ancestry"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parent", help='the name of a finished run, or "shipped"')
    parser.add_argument("--updates", type=int, default=UPDATES)
    parser.add_argument("--learning-rate", type=float, default=LEARNING_RATE)
    arguments = parser.parse_args()
    model, ancestry = _parent(arguments.parent)
    stage = Stage(len(ancestry), arguments.updates, arguments.learning_rate)
    RUN.mkdir(parents=True, exist_ok=True)
    trained = train(model, stage, RUN / "separator.pt")
    with writing(NETWORK_NAME, ancestry=[*ancestry, asdict(stage)]) as path:
        save(trained, path)


if __name__ == "__main__":
    main()
