"""Train the network on the stems of training/synthesis/stems.py and on the real clips.

python -m training.train_tagger

A long first stage sees no labelled clip. A short second stage adds them, once for each fold and once
with all clips. Their average is shipped; the folds give training/fit_fusion.py predictions on held-out clips.
"""

import argparse
import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import torch
from sklearn.metrics import roc_auc_score
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import log_mel, mel_power, power_spectra
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from .data.mixtures import Mixer
from .nets.optimiser import fast_precision
from .nets.quantise import quantise
from .nets.tagger import TaggerNet, save
from .sources.paths import MODELS, WORK
from .sources.recordings import COMMON, FOLDS, Clip, clips, genre_excerpts, samples

DRUM_WEIGHT = 3.0  # in the loss, against 1 for an instrument
WEIGHT_DECAY = 0.05
WARM_UP = 50  # updates
REPORT_EVERY = 1000  # updates


@dataclass(frozen=True)
class Stage:
    """The settings of one stage of training."""

    updates: int
    learning_rate: float
    seconds: int
    """The length of an example."""
    rendered: int
    """Examples in a batch: mixtures of stems, genre excerpts and labelled clips."""
    genres: int
    labelled: int


FIRST = Stage(updates=13000, learning_rate=3e-3, seconds=4, rendered=29, genres=3, labelled=0)
SECOND = Stage(updates=900, learning_rate=1e-3, seconds=6, rendered=15, genres=1, labelled=16)


def _masked_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Return the weighted cross-entropy, in which a label that is NaN costs nothing."""
    weights = torch.ones(len(LABELS))
    weights[COLUMN[DRUMS]] = DRUM_WEIGHT
    smoothed_labels = labels.nan_to_num() * 0.99 + 0.002
    losses = binary_cross_entropy_with_logits(logits, smoothed_labels, reduction="none")
    return (losses * labels.isfinite() * weights).mean()


def _pooled(logits: Tensor) -> Tensor:
    """Pool (batch, steps, labels) over time, between the mean and the maximum: a label need not hold throughout."""
    return 2 * (torch.logsumexp(logits / 2, dim=1) - math.log(logits.shape[1]))


def _draw_batch(mixer: Mixer, stage: Stage, labelled: list[Clip]) -> tuple[Tensor, Tensor, Tensor]:
    """Return features (batch, frames, bands), step labels (batch, steps, labels) and whole labels (batch, labels)."""
    examples = [mixer.ensemble() for _ in range(stage.rendered)]
    examples += [mixer.real(genre_excerpts()) for _ in range(stage.genres)]
    examples += [mixer.real(labelled) for _ in range(stage.labelled)]
    features = np.stack([mixer.features(example) for example in examples])
    step_labels = np.stack([example.steps for example in examples]).astype(np.float32)
    whole_labels = np.stack([example.whole for example in examples]).astype(np.float32)
    whole_labels[: stage.rendered] = np.nan  # these have labels for each step
    return torch.from_numpy(features), torch.from_numpy(step_labels), torch.from_numpy(whole_labels)


def _learning_rate_factor(update: int, updates: int) -> float:
    warm_up = (update + 1) / WARM_UP
    cosine_decay = 0.5 + 0.5 * math.cos(math.pi * update / updates)
    return min(warm_up, cosine_decay)


def train(model: TaggerNet, stage: Stage, labelled: list[Clip], seed: int, validation: list[Clip]) -> None:
    """Train in place, and now and then print the AUC on the `validation` clips, if there are any."""
    torch.manual_seed(seed)
    mixer = Mixer("training", stage.seconds, np.random.default_rng(seed))
    began = time.monotonic()
    groups = [
        {"params": [each for each in model.parameters() if each.ndim > 1], "weight_decay": WEIGHT_DECAY},
        {"params": [each for each in model.parameters() if each.ndim == 1], "weight_decay": 0},
    ]
    optimiser = torch.optim.AdamW(groups, stage.learning_rate, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda update: _learning_rate_factor(update, stage.updates))
    for update in range(1, stage.updates + 1):
        features, step_labels, whole_labels = _draw_batch(mixer, stage, labelled)
        model.train()
        with fast_precision():
            logits, _ = model(features)
        logits = logits.float().transpose(1, 2)
        loss = _masked_loss(logits, step_labels) + _masked_loss(_pooled(logits), whole_labels)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if validation and (update % REPORT_EVERY == 0 or update == stage.updates):
            elapsed = time.monotonic() - began
            summary = report(predict(model, validation), validation)
            print(f"{update:6} {elapsed:5.0f} s  {summary}", flush=True)


@torch.no_grad()
def predict(model: TaggerNet, validation: list[Clip]) -> Array:
    """Return the logits (clips, labels) of whole clips."""
    model.eval()
    rows = []
    for clip in validation:
        features = log_mel(mel_power(power_spectra(samples(clip.path))))
        logits, _ = model(torch.from_numpy(features)[None])
        pooled = _pooled(logits.transpose(1, 2))
        rows.append(pooled[0].numpy())
    return np.stack(rows)


def report(logits: Array, validation: list[Clip]) -> str:
    """Word the AUC of drums and of each common instrument, and the mean of the instruments."""
    labels = np.stack([clip.labels for clip in validation])
    aucs = {}
    for name in [*COMMON, DRUMS]:
        column = COLUMN[name]
        known = np.isfinite(labels[:, column])
        aucs[name] = roc_auc_score(labels[known, column], logits[known, column])
    mean_auc = np.mean([aucs[name] for name in COMMON])
    details = " ".join(f"{name[:4]} {auc:.2f}" for name, auc in aucs.items())
    return f"tag AUC {mean_auc:.3f}  {details}"


def first_stage() -> None:
    """Train from scratch on stems and genre excerpts. The labelled clips are only measured."""
    torch.set_num_threads(1)
    torch.manual_seed(0)
    model = TaggerNet()
    train(model, FIRST, labelled=[], seed=0, validation=clips())
    torch.save(model.state_dict(), WORK / "first-stage.pt")


def second_stage(fold: int) -> None:
    """Train without the clips of `fold`; fold FOLDS holds none out."""
    torch.set_num_threads(1)
    model = TaggerNet()
    model.load_state_dict(torch.load(WORK / "first-stage.pt"))
    labelled = [clip for clip in clips() if clip.fold != fold]
    validation = [clip for clip in clips() if clip.fold == fold]
    train(model, SECOND, labelled, seed=1 + fold, validation=validation)
    torch.save(model.state_dict(), WORK / f"fold-{fold}.pt")
    save(model, WORK / f"fold-{fold}.onnx")


def ship() -> None:
    """Average the weights of all second stages, which share a start, and store them in 8 bits."""
    states = [torch.load(WORK / f"fold-{fold}.pt") for fold in range(FOLDS + 1)]
    average = {}
    for name in states[0]:
        average[name] = sum(state[name] for state in states) / len(states)
    model = TaggerNet()
    model.load_state_dict(average)
    save(model, WORK / "average.onnx")
    mixer = Mixer("training", SECOND.seconds, np.random.default_rng(0))
    calibration = [mixer.ensemble() for _ in range(100)]
    calibration += [mixer.real(clips()) for _ in range(100)]
    quantise(WORK / "average.onnx", MODELS / "network.onnx", map(mixer.features, calibration))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stage", choices=["first", "second"], help="run only this one")
    only = parser.parse_args().stage
    if only != "second":
        first_stage()
    if only != "first":
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            list(pool.map(second_stage, range(FOLDS + 1)))
        ship()


if __name__ == "__main__":
    main()
