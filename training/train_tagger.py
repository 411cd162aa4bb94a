"""Train the tagging network on rendered stems and real recordings.

python -m training.train_tagger

It goes on from the shipped network, unless told to start from scratch. The first stage sees nothing that a fold holds
out. The second adds those recordings, once for each fold and without that fold, which gives training/fit_fusion.py
predictions on held-out recordings. The third averages the folds' networks, trains on everything, and ships the result.
Each stage leaves a checkpoint for the next.
"""

import argparse
import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import torch
from sklearn.metrics import roc_auc_score
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import log_mel, mel_power, power_spectra
from timbrel.dsp.vocabulary import COLUMN, DRUMS, LABELS

from .data.augmentation import augmented_features
from .data.mixtures import LabelledSound, Mixer, RecordingPool
from .nets.optimiser import Optimiser, fast_precision
from .nets.quantise import quantise
from .nets.resume import resumed
from .nets.tagger import TaggerNet, save
from .sources import line_ups
from .sources.paths import MODELS, WORK
from .sources.recordings import COMMON, FOLDS, LabelledRecording, clips, genre_excerpts, samples

EXAMPLE_SECONDS = 5
DRUM_WEIGHT = 3.0  # in the loss, against 1 for every other label
LINE_UP_WEIGHT = 0.7  # of the line-up head's loss, against that of the steps
REPORT_EVERY = 1000  # updates


@dataclass(frozen=True)
class Stage:
    """A stage of training. The last four fields count the examples of each source in a batch."""

    updates: int
    learning_rate: float
    rendered: int
    genres: int
    acoustic: int
    """Whole songs, excerpts of works, and samples of instruments."""
    clips: int


FIRST = Stage(updates=2200, learning_rate=2e-3, rendered=26, genres=2, acoustic=4, clips=0)
SECOND = Stage(updates=2400, learning_rate=1e-3, rendered=14, genres=1, acoustic=11, clips=6)
THIRD = replace(SECOND, updates=600, learning_rate=2e-4)
UPDATES_FROM_SCRATCH = 20000


class Batches:
    """Draws the batches of a stage, from the recordings that are not in `held_out_folds`."""

    def __init__(self, stage: Stage, held_out_folds: list[int], seed: int) -> None:
        self._stage = stage
        self._mixer = Mixer("training", EXAMPLE_SECONDS, np.random.default_rng(seed))
        sources = [
            (stage.genres, genre_excerpts()),
            (stage.acoustic, line_ups.songs() + line_ups.works() + line_ups.instrument_samples()),
            (stage.clips, clips()),
        ]
        self._pools = []
        for count, recordings in sources:
            if count:
                kept = [recording for recording in recordings if recording.fold not in held_out_folds]
                self._pools.append((count, RecordingPool(kept)))

    def draw(self) -> tuple[Tensor, list[LabelledSound]]:
        """Return the features (batch, frames, bands) of new examples, and the examples; the rendered ones first."""
        mixtures = [self._mixer.ensemble() for _ in range(self._stage.rendered)]
        for count, pool in self._pools:
            mixtures += [self._mixer.real(pool) for _ in range(count)]
        features = [augmented_features(mixture.sound, self._mixer.rng) for mixture in mixtures]
        return _tensor(features), mixtures


def _tensor(arrays: list[Array]) -> Tensor:
    return torch.from_numpy(np.stack(arrays).astype(np.float32))


def _masked_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Return the cross-entropy of each logit, with slightly smoothed labels; 0 where the label is unknown."""
    smoothed = labels.nan_to_num() * 0.99 + 0.002
    return binary_cross_entropy_with_logits(logits, smoothed, reduction="none") * labels.isfinite()


def _pooled(logits: Tensor) -> Tensor:
    """Pool (batch, labels, steps) over time, between the mean and the maximum: a label need not hold throughout."""
    return 2 * (torch.logsumexp(logits / 2, dim=2) - math.log(logits.shape[2]))


def _loss(model: TaggerNet, features: Tensor, mixtures: list[LabelledSound], rendered: int) -> Tensor:
    with fast_precision():
        outputs = model(features)
    logits, _, line_up_logits, ensemble_logits = (output.float() for output in outputs)
    steps = _tensor([mixture.steps for mixture in mixtures])
    whole = _tensor([mixture.whole for mixture in mixtures])
    whole[:rendered] = torch.nan  # their labels for each step say more
    line_up = _tensor([mixture.line_up for mixture in mixtures])
    ensembles = _tensor([mixture.ensembles for mixture in mixtures])

    by_label = _masked_loss(logits.transpose(1, 2), steps).mean(dim=1)
    by_label = by_label + _masked_loss(_pooled(logits), whole)
    by_label[:, COLUMN[DRUMS]] *= DRUM_WEIGHT
    line_up_loss = _masked_loss(line_up_logits.mean(dim=2), line_up).sum()
    ensemble_loss = _masked_loss(ensemble_logits.mean(dim=2), ensembles).sum()
    total = by_label.sum() + LINE_UP_WEIGHT * (line_up_loss + ensemble_loss)
    return total / by_label.numel()


@torch.no_grad()
def _mean_auc(model: TaggerNet, recordings: list[LabelledRecording], names: list[str]) -> str:
    """Return both heads' mean AUC over those `names` that the recordings have, and lack, at least four times."""
    model.eval()
    by_head: list[list[Tensor]] = [[], []]
    for recording in recordings:
        features = log_mel(mel_power(power_spectra(samples(recording.path))))
        logits, _, line_up_logits, _ = model(torch.from_numpy(features)[None])
        by_head[0].append(_pooled(logits)[0])
        by_head[1].append(line_up_logits.mean(dim=2)[0])
    labels = np.stack([recording.line_up for recording in recordings])
    means = []
    for predictions in map(torch.stack, by_head):
        areas = []
        for column in (COLUMN[name] for name in names):
            known = np.isfinite(labels[:, column])
            truth = labels[known, column]
            if 4 <= truth.sum() <= len(truth) - 4:
                areas.append(roc_auc_score(truth, predictions[known, column]))
        means.append(f"{np.mean(areas):.3f}")
    return " ".join(means)


def _report(model: TaggerNet, fold: int) -> str:
    held_out_clips = [clip for clip in clips() if clip.fold == fold]
    acoustic = [each for each in line_ups.songs() + line_ups.works() if each.fold == fold]
    return f"AUC on clips {_mean_auc(model, held_out_clips, COMMON)}, acoustic {_mean_auc(model, acoustic, [*LABELS])}"


def train(model: TaggerNet, stage: Stage, held_out_folds: list[int], seed: int) -> None:
    torch.manual_seed(seed)
    batches = Batches(stage, held_out_folds, seed)
    optimiser = Optimiser(model, model.heads(), stage.learning_rate, stage.updates)
    began = time.monotonic()
    for update in range(1, stage.updates + 1):
        model.train()
        optimiser.descend(_loss(model, *batches.draw(), stage.rendered))
        if held_out_folds and (update % REPORT_EVERY == 0 or update == stage.updates):
            fold = held_out_folds[0]
            print(f"fold {fold} {update:6} {time.monotonic() - began:5.0f} s  {_report(model, fold)}", flush=True)


def first_stage(*, from_scratch: bool) -> None:
    every_fold = list(range(FOLDS))
    torch.manual_seed(0)
    if from_scratch:
        model = TaggerNet()
        stage = replace(FIRST, updates=UPDATES_FROM_SCRATCH)
    else:
        features, _ = Batches(replace(FIRST, rendered=100), every_fold, seed=0).draw()
        model = resumed(MODELS / "network.onnx", features)
        model.first.requires_grad_(False)  # it has little left to learn, and its gradient takes half of the time
        stage = FIRST
    train(model, stage, every_fold, seed=0)
    torch.save(model.state_dict(), WORK / "first-stage.pt")


def _restored(state: dict[str, Tensor]) -> TaggerNet:
    model = TaggerNet()
    model.load_state_dict(state)
    model.first.requires_grad_(False)
    return model


def second_stage(fold: int) -> None:
    """Train without the recordings of `fold`."""
    torch.set_num_threads(1)
    model = _restored(torch.load(WORK / "first-stage.pt"))
    train(model, SECOND, [fold], seed=1 + fold)
    torch.save(model.state_dict(), WORK / f"fold-{fold}.pt")
    save(model, WORK / f"fold-{fold}.onnx")


def third_stage() -> None:
    """Average the weights of the folds' networks, which share a start; train on; store the result in 8 bits."""
    states = [torch.load(WORK / f"fold-{fold}.pt") for fold in range(FOLDS)]
    model = _restored({name: sum(state[name] for state in states) / FOLDS for name in states[0]})
    train(model, THIRD, [], seed=1 + FOLDS)
    torch.save(model.state_dict(), WORK / "third-stage.pt")
    save(model, WORK / "third-stage.onnx")
    batches = Batches(THIRD, [], seed=0)
    features = torch.cat([batches.draw()[0] for _ in range(6)])
    quantise(WORK / "third-stage.onnx", MODELS / "network.onnx", features.numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-stage", type=int, choices=[1, 2, 3], default=1, help="start from this stage")
    parser.add_argument("--from-scratch", action="store_true", help="start from random weights")
    arguments = parser.parse_args()
    if arguments.first_stage <= 1:
        first_stage(from_scratch=arguments.from_scratch)
    if arguments.first_stage <= 2:
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            list(pool.map(second_stage, range(FOLDS)))
    third_stage()


if __name__ == "__main__":
    main()
