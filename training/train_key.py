"""Train the network that finds the key.

python -m training.train_key [--updates N]

It uses one core. Run the command again to go on after a stop.
"""

import argparse
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import STEPS_PER_SECOND
from timbrel.dsp.pace.key import KEY_NETWORK, SEMITONES, THIRDS, semitone_features, tuning

from .data.pace_examples import PaceExample, draw_weights, pace_examples
from .nets.averaged_training import AveragedTraining, Stage
from .nets.key import KeyNet, save
from .nets.optimiser import Optimiser
from .runs import RUN, writing

UPDATES = 3500
EXAMPLES = 24  # for each update
LEARNING_RATE = 3e-3
REPORT_EVERY = 500
TAUGHT_SHARE = 0.75
SECONDS = (8, 16, 24)  # of the examples of one update
LARGEST_TRANSPOSITION = 5  # semitones
_BANDS = np.arange(SEMITONES * THIRDS)


def _varied(example: PaceExample, steps: int, rng: Generator) -> tuple[Array, Array]:
    """Return the features and the target of a cut, transposed and with another tone. A short piece is repeated."""
    first = rng.integers(max(1, len(example.pitches) - steps))
    spectra = example.pitches.take(first + np.arange(steps), axis=0, mode="wrap").astype(np.float32)
    offset = tuning(spectra)
    if round(offset - tuning(example.pitches.astype(np.float32))):  # near a quarter tone, the cut may tip the other way
        offset -= np.sign(offset)
    shift = rng.integers(-LARGEST_TRANSPOSITION, LARGEST_TRANSPOSITION + 1)
    tone = np.interp(_BANDS, np.linspace(0, len(_BANDS), 6), rng.normal(0, 0.35, 6))
    bands = np.expm1(spectra) * np.exp(tone).astype(np.float32)
    spectra = np.log1p(2 * bands / (bands.mean(axis=1, keepdims=True) + 1e-9))
    features = semitone_features(spectra, offset + rng.normal(0, 0.04) - shift)
    keys = np.roll(example.keys[:-1].reshape(2, 12), shift, axis=1)
    return features, np.append(keys, example.keys[-1])


@torch.no_grad()
def report(model: torch.nn.Module, examples: list[PaceExample]) -> str:
    """Give the shares of held-out pieces, real and rendered, whose likeliest key is that of their label."""
    is_right: dict[bool, list[bool]] = {True: [], False: []}
    for each in examples:
        if each.is_held_out:
            spectra = each.pitches.astype(np.float32)
            logits = model(torch.from_numpy(semitone_features(spectra, tuning(spectra)))[None])
            is_right[each.is_taught].append(logits.argmax().item() == each.keys.argmax())
    return f"agrees {np.mean(is_right[True]):.3f}, rendered right {np.mean(is_right[False]):.3f}"


def train(model: KeyNet, stage: Stage, examples: list[PaceExample], checkpoint: Path) -> torch.nn.Module:
    """Train `model` in place, or go on from `checkpoint`. Return its moving average."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    examples = [each for each in examples if np.isfinite(each.keys).all()]
    kept = [each for each in examples if not each.is_held_out]
    weights = draw_weights(kept, TAUGHT_SHARE)
    training = AveragedTraining(
        model, Optimiser(model, [model.head], stage.learning_rate, stage.updates), stage, checkpoint
    )
    began = time.monotonic()
    losses = []
    while training.done < stage.updates:
        rng = np.random.default_rng([training.done, stage.number])
        steps = STEPS_PER_SECOND * rng.choice(SECONDS)
        drawn = [_varied(kept[number], steps, rng) for number in rng.choice(len(kept), EXAMPLES, p=weights)]
        features, targets = (torch.from_numpy(np.stack(arrays).astype(np.float32)) for arrays in zip(*drawn))
        loss = torch.nn.functional.cross_entropy(model(features), targets)
        model.zero_grad()
        loss.backward()
        training.step()
        losses.append(loss.item())
        if training.is_due(REPORT_EVERY):
            summary = f"loss {np.mean(losses):.4f}  {report(training.average.eval(), examples)}"
            print(f"{training.done:6} {time.monotonic() - began:5.0f} s  {summary}", flush=True)
            losses.clear()
    return training.average.module


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=UPDATES)
    stage = Stage(0, parser.parse_args().updates, LEARNING_RATE)
    examples = pace_examples()
    torch.manual_seed(0)
    RUN.mkdir(parents=True, exist_ok=True)
    trained = train(KeyNet(), stage, examples, RUN / "key.pt")
    with writing(KEY_NETWORK, ancestry=[asdict(stage)]) as path:
        save(trained, path)


if __name__ == "__main__":
    main()
