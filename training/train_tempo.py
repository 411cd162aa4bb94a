"""Train the networks that find beats and tempo.

python -m training.train_tempo [--updates N]

It uses one core. Run the command again to go on after a stop.
"""

import argparse
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.onsets import onset_features
from timbrel.dsp.features.spectra import FRAMES_PER_SECOND, MEL_BANDS
from timbrel.dsp.pace.tempo import BEAT_NETWORK, CANDIDATES, NEARBY, TEMPO_NETWORK

from .data.pace_examples import PaceExample, draw_weights, pace_examples
from .nets.averaged_training import AveragedTraining, Stage
from .nets.optimiser import Optimiser
from .nets.tempo import BothNets, save_beats, save_tempo
from .runs import RUN, writing

UPDATES = 5000
EXAMPLES = 16  # for each update
LEARNING_RATE = 4e-3
REPORT_EVERY = 500
TAUGHT_SHARE = 0.72
SECONDS = (7, 9, 9, 12)  # of the examples of one update
STRETCH = 0.17  # octaves of tempo, as a spread. Without it, the networks would go by style and not by rhythm
TEMPO_SPREAD = 0.012  # of the target, as a share of the tempo
TEMPO_WEIGHT = 0.05  # against the loss of the beats
# The teacher, like listeners, often takes twice or half the tempo. So those get some of the target.
OTHER_OCTAVE_SHARE = 0.03


def _tempo_target(tempo: float) -> Array:
    """Return the probability of each candidate, and last of no tempo. It is all zeros if the tempo is unclear."""
    if not CANDIDATES[0] <= tempo <= CANDIDATES[-1]:
        return np.eye(len(CANDIDATES) + 1)[-1] * (tempo == 0)
    shares = {1: 1, 0.5: OTHER_OCTAVE_SHARE, 2: OTHER_OCTAVE_SHARE}
    peaks = sum(
        share * np.exp(-0.5 * (np.log(CANDIDATES / tempo / k) / TEMPO_SPREAD) ** 2) for k, share in shares.items()
    )
    return np.append(peaks / peaks.sum(), 0)


def _resampled(rows: Array, places: Array) -> Array:
    below = places.astype(int)
    share = (places - below).astype(np.float32)[:, None]
    cut = rows[below[0] : below[-1] + 2].astype(np.float32)
    return cut[below - below[0]] * (1 - share) + cut[below - below[0] + 1] * share


def _varied(example: PaceExample, frames: int, rng: Generator) -> tuple[Array, Array, Array]:
    """Return the features, the beats and the tempo's target of a cut, at another speed, pitch and tone."""
    room = len(example.log_mel) - 2
    speed = min(2 ** rng.normal(0, STRETCH), room / frames)
    places = rng.uniform(0, room - speed * (frames - 1)) + speed * np.arange(frames)
    bands = (np.arange(MEL_BANDS) * 2 ** rng.normal(0, 0.1)).round().astype(int).clip(0, MEL_BANDS - 1)
    tone = np.interp(np.arange(MEL_BANDS), np.linspace(0, MEL_BANDS, 7), rng.normal(0, 0.22, 7)).astype(np.float32)
    # The nearest frames, unlike a mean of two, are as rough as those of real sound.
    log_mel = example.log_mel[places.round().astype(int)] if rng.random() < 0.3 else _resampled(example.log_mel, places)
    features = onset_features(log_mel[:, bands] + tone)
    beats = _resampled(example.beats, places)
    if np.isnan(example.tempo):
        beats[:] = np.nan
    return features, beats.T, _tempo_target(example.tempo * speed)


def _loss(model: BothNets, examples: list[PaceExample], weights: Array, rng: Generator) -> Tensor:
    frames = FRAMES_PER_SECOND * rng.choice(SECONDS)
    weights = weights * [len(each.log_mel) > 0.95 * frames for each in examples]
    drawn = [_varied(examples[n], frames, rng) for n in rng.choice(len(examples), EXAMPLES, p=weights / weights.sum())]
    features, beats, tempos = (torch.from_numpy(np.stack(arrays).astype(np.float32)) for arrays in zip(*drawn))
    activation_logits, tempo_logits = model(features)
    by_frame = functional.binary_cross_entropy_with_logits(
        activation_logits[:, :2], beats.nan_to_num(), reduction="none"
    )
    return (by_frame * beats.isfinite()).mean() + TEMPO_WEIGHT * functional.cross_entropy(tempo_logits, tempos)


@torch.no_grad()
def report(model: torch.nn.Module, examples: list[PaceExample]) -> str:
    """Give the shares of held-out real pieces on which the tempo is the teacher's, and that or a multiple."""
    ratios = []
    for each in examples:
        if each.is_held_out and each.is_taught:
            _, logits = model(torch.from_numpy(onset_features(each.log_mel.astype(np.float32)))[None])
            nearby = np.convolve(logits[0].softmax(dim=0)[:-1], np.ones(2 * NEARBY + 1), "same")
            ratios.append(CANDIDATES[nearby.argmax()] / each.tempo)
    is_near = abs(np.outer(ratios, [1, 2, 3, 1 / 2, 1 / 3]) - 1) <= 0.04
    return f"agrees {is_near[:, 0].mean():.3f}, but for a multiple {is_near.any(axis=1).mean():.3f}"


def train(model: BothNets, stage: Stage, examples: list[PaceExample], checkpoint: Path) -> torch.nn.Module:
    """Train `model` in place, or go on from `checkpoint`. Return its moving average."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    examples = [each for each in examples if not np.isnan(each.tempo)]
    kept = [each for each in examples if not each.is_held_out]
    weights = draw_weights(kept, TAUGHT_SHARE)
    optimiser = Optimiser(model, [model.beats.head, model.tempo.head], stage.learning_rate, stage.updates)
    training = AveragedTraining(model, optimiser, stage, checkpoint)
    began = time.monotonic()
    losses = []
    while training.done < stage.updates:
        loss = _loss(model, kept, weights, np.random.default_rng([training.done, stage.number]))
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
    trained = train(BothNets(), stage, examples, RUN / "tempo.pt")
    with writing(BEAT_NETWORK, ancestry=[asdict(stage)]) as path:
        save_beats(trained, path)
    with writing(TEMPO_NETWORK, fitted_to=[BEAT_NETWORK]) as path:
        save_tempo(trained, path)


if __name__ == "__main__":
    main()
