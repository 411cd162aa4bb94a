"""Train the network on the stems of training/synthesis/stems.py and on the real clips.

python -m training.train_tagger

A long first stage sees no labelled clip. A short second stage adds them, once for each fold and once
with all clips. Their average is shipped; the folds give training/fit_fusion.py predictions on unheard clips.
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

DRUM_WEIGHT = 3.0


@dataclass(frozen=True)
class Stage:
    updates: int
    learning_rate: float
    seconds: int
    rendered: int
    """Examples in a batch: mixtures of stems, genre excerpts and labelled clips."""
    genres: int
    labelled: int


FIRST = Stage(13000, 3e-3, 4, 29, 3, 0)
SECOND = Stage(900, 1e-3, 6, 15, 1, 16)


def _masked_loss(logits: Tensor, labels: Tensor) -> Tensor:
    weights = torch.ones(len(LABELS))
    weights[COLUMN[DRUMS]] = DRUM_WEIGHT
    losses = binary_cross_entropy_with_logits(logits, labels.nan_to_num() * 0.99 + 0.002, reduction="none")
    return (losses * labels.isfinite() * weights).mean()


def train(model: TaggerNet, stage: Stage, labelled: list[Clip], seed: int, watched: list[Clip]) -> None:
    torch.manual_seed(seed)
    mixer, began = Mixer("training", stage.seconds, np.random.default_rng(seed)), time.monotonic()
    groups = [
        {"params": [p for p in model.parameters() if p.ndim > 1], "weight_decay": 0.05},
        {"params": [p for p in model.parameters() if p.ndim == 1], "weight_decay": 0},
    ]
    optimiser = torch.optim.AdamW(groups, stage.learning_rate, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda update: min((update + 1) / 50, 0.5 + 0.5 * math.cos(math.pi * update / stage.updates))
    )
    for update in range(1, stage.updates + 1):
        examples = [mixer.ensemble() for _ in range(stage.rendered)]
        examples += [mixer.real(genre_excerpts()) for _ in range(stage.genres)]
        examples += [mixer.real(labelled) for _ in range(stage.labelled)]
        features = torch.from_numpy(np.stack([mixer.features(example) for example in examples]))
        steps = torch.from_numpy(np.stack([example.steps for example in examples]).astype(np.float32))
        whole = torch.from_numpy(np.stack([example.whole for example in examples]).astype(np.float32))
        whole[: stage.rendered] = torch.nan  # these have labels for each step
        model.train()
        with fast_precision():
            logits = model(features)[0]
        logits = logits.float().transpose(1, 2)
        loss = _masked_loss(logits, steps) + _masked_loss(_pooled(logits), whole)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if watched and (update % 1000 == 0 or update == stage.updates):
            print(
                f"{update:6} {time.monotonic() - began:5.0f} s  {report(predict(model, watched), watched)}", flush=True
            )


def _pooled(logits: Tensor) -> Tensor:
    """Pool (batch, steps, lanes) over time, between the mean and the maximum: a label need not hold throughout."""
    return 2 * (torch.logsumexp(logits / 2, dim=1) - math.log(logits.shape[1]))


@torch.no_grad()
def predict(model: TaggerNet, heard: list[Clip]) -> Array:
    model.eval()
    inputs = (torch.from_numpy(log_mel(mel_power(power_spectra(samples(clip.path)))))[None] for clip in heard)
    return np.stack([_pooled(model(features)[0].transpose(1, 2))[0].numpy() for features in inputs])


def report(logits: Array, heard: list[Clip]) -> str:
    labels, areas = np.stack([clip.labels for clip in heard]), {}
    for name in [*COMMON, DRUMS]:
        clear = np.isfinite(labels[:, COLUMN[name]])
        areas[name] = roc_auc_score(labels[clear, COLUMN[name]], logits[clear, COLUMN[name]])
    details = " ".join(f"{name[:4]} {area:.2f}" for name, area in areas.items())
    return f"tag AUC {np.mean([areas[name] for name in COMMON]):.3f}  {details}"


def second_stage(fold: int) -> None:
    """Train without the clips of `fold`; fold FOLDS holds none out."""
    torch.set_num_threads(1)
    model = TaggerNet()
    model.load_state_dict(torch.load(WORK / "first-stage.pt"))
    train(model, SECOND, [c for c in clips() if c.fold != fold], 1 + fold, [c for c in clips() if c.fold == fold])
    torch.save(model.state_dict(), WORK / f"fold-{fold}.pt")
    save(model, WORK / f"fold-{fold}.onnx")


def ship() -> None:
    """Average the weights of all second stages, which share a start, and store them in 8 bits."""
    model, states = TaggerNet(), [torch.load(WORK / f"fold-{fold}.pt") for fold in range(FOLDS + 1)]
    model.load_state_dict({name: sum(state[name] for state in states) / len(states) for name in states[0]})
    save(model, WORK / "average.onnx")
    mixer = Mixer("training", SECOND.seconds, np.random.default_rng(0))
    examples = [mixer.ensemble() for _ in range(100)] + [mixer.real(clips()) for _ in range(100)]
    quantise(WORK / "average.onnx", MODELS / "network.onnx", map(mixer.features, examples))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stage", choices=["first", "second"], help="run only this one")
    only = parser.parse_args().stage
    if only != "second":
        torch.set_num_threads(1)
        torch.manual_seed(0)
        model = TaggerNet()
        train(model, FIRST, [], 0, clips())
        torch.save(model.state_dict(), WORK / "first-stage.pt")
    if only != "first":
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            list(pool.map(second_stage, range(FOLDS + 1)))
        ship()


if __name__ == "__main__":
    main()
