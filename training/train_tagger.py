"""Train the tagging network on rendered stems and real recordings.

python -m training.train_tagger [--parent shipped]

A parent is trained once for each fold, without that fold, which gives training/fit_fusion.py predictions on held-out
recordings. The folds' networks are then averaged, and trained on everything. Without `--parent`, the run first trains
its own from random weights, on what no fold holds out. Run the command again to go on after a stop.

With `--after RUN`, each network of that earlier run is trained further instead, and keeps its held-out fold. Given
several runs of one line of descent, it starts from their average.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from timbrel.dsp.manifest import MODEL_FOLDER

from . import runs
from .data.batches import Batches, Counts
from .nets.optimiser import Optimiser, fast_precision
from .nets.quantise import quantise
from .nets.resume import resumed
from .nets.tagger import TaggerNet, save
from .nets.tagger_loss import loss
from .nets.tagger_report import report
from .runs import NETWORK, RUN
from .sources.paths import required
from .sources.recordings import FOLDS

EVERY_FOLD = list(range(FOLDS))
SAVE_EVERY = 100  # updates
REPORT_EVERY = 1000


@dataclass(frozen=True)
class Stage:
    updates: int
    learning_rate: float
    counts: Counts


FROM_SCRATCH = Stage(20000, 2e-3, Counts(rendered=25, unisons=1, bands=0, genres=2, acoustic=4, clips=0))
ALL_SOURCES = Counts(rendered=5, unisons=2, bands=13, genres=0, acoustic=6, clips=3, separated=9)
WITHOUT_A_FOLD = Stage(3000, 1.2e-3, ALL_SOURCES)
ON_EVERYTHING = replace(WITHOUT_A_FOLD, updates=6000, learning_rate=1e-3)
FURTHER = Stage(600, 3.5e-4, ALL_SOURCES)


@dataclass(frozen=True)
class Trained:
    """A network, and how it came to be."""

    model: TaggerNet
    ancestry: list[dict[str, Any]]
    """A record of each stage, from the first."""

    @property
    def has_seen_folds(self) -> bool:
        return any(stage["held_out_folds"] != EVERY_FOLD for stage in self.ancestry)

    def write(self, path: Path, **more: object) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        torch.save({"weights": self.model.state_dict(), "ancestry": self.ancestry, **more}, partial)
        partial.replace(path)

    @classmethod
    def read(cls, path: Path) -> "Trained":
        stored = torch.load(required(path, "name a checkpoint of an earlier run"))
        model = TaggerNet()
        model.load_state_dict(stored["weights"])
        model.first.requires_grad_(False)  # it has little left to learn, and its gradient takes half of the time
        return cls(model, stored["ancestry"])


def train(parent: Trained, stage: Stage, held_out_folds: list[int], checkpoint: Path) -> Trained:
    """Train `parent` in place through a stage, or go on from the stage's `checkpoint`."""
    torch.set_num_threads(1)  # making the batches takes as long as the network, and has another core
    model = parent.model
    trained = Trained(model, [*parent.ancestry, asdict(stage) | {"held_out_folds": held_out_folds}])
    optimiser = Optimiser(model, model.heads(), stage.learning_rate, stage.updates)
    if checkpoint.exists():
        stored = torch.load(checkpoint)
        if stored["ancestry"] != trained.ancestry:
            raise SystemExit(f"{checkpoint} has another parent or other settings: set TIMBREL_RUN to a new name")
        model.load_state_dict(stored["weights"])
        optimiser.restore(stored["optimiser"])
    batches = Batches(stage.counts, held_out_folds)
    began = time.monotonic()
    seeds = [[len(trained.ancestry), update, *held_out_folds] for update in range(optimiser.done, stage.updates)]
    for seed, (features, mixtures) in zip(seeds, batches.each(seeds)):
        torch.manual_seed(hash(tuple(seed)))
        with fast_precision():
            outputs = model.train()(torch.from_numpy(features))
        optimiser.descend(loss(outputs, mixtures))
        is_last = optimiser.done == stage.updates
        if optimiser.done % SAVE_EVERY == 0 or is_last:
            trained.write(checkpoint, optimiser=optimiser.state())
        if optimiser.done % REPORT_EVERY == 0 or is_last:
            figures = report(model, held_out_folds[0]) if len(held_out_folds) == 1 else ""
            print(f"{checkpoint.stem} {optimiser.done:6} {time.monotonic() - began:5.0f} s  {figures}", flush=True)
    return trained


def typical_features(stage: Stage, held_out_folds: list[int]) -> np.ndarray:
    batches = Batches(stage.counts, held_out_folds)
    return np.concatenate([batches.draw([number])[0] for number in range(6)])


def _parent(name: str | None) -> Trained:
    torch.manual_seed(0)
    if name is None:
        return train(Trained(TaggerNet(), []), FROM_SCRATCH, EVERY_FOLD, RUN / "from-scratch.pt")
    if name != "shipped":
        return Trained.read(Path(name))
    record = runs.provenance(MODEL_FOLDER)[NETWORK]
    features = torch.from_numpy(typical_features(FROM_SCRATCH, EVERY_FOLD))
    return Trained(resumed(MODEL_FOLDER / NETWORK, features), record["ancestry"])


def averaged(networks: list[Trained]) -> Trained:
    """Average the weights of networks that share an ancestor. The ancestry is that of the last."""
    last = networks[-1]
    if len(networks) == 1:
        return last
    states = [network.model.state_dict() for network in networks]
    last.model.load_state_dict({name: sum(state[name] for state in states) / len(states) for name in states[0]})
    held_out_by_all = set.intersection(*(set(network.ancestry[-1]["held_out_folds"]) for network in networks))
    last_stage = last.ancestry[-1] | {"held_out_folds": sorted(held_out_by_all), "average_of": len(networks)}
    return Trained(last.model, [*last.ancestry[:-1], last_stage])


def train_fold(fold: int, parents: list[Path], stage: Stage) -> None:
    trained = train(averaged([*map(Trained.read, parents)]), stage, [fold], RUN / f"fold-{fold}.pt")
    save(trained.model, RUN / f"fold-{fold}.onnx")


def write_network(trained: Trained, features: np.ndarray) -> None:
    """Store the network in 8 bits, with ranges that suit `features` (examples, frames, bands)."""
    save(trained.model, RUN / "network.onnx")
    with runs.writing(NETWORK, ancestry=trained.ancestry) as path:
        quantise(RUN / "network.onnx", path, features)


def _train_everything(parent: Trained, stage: Stage) -> None:
    trained = train(parent, stage, [], RUN / "everything.pt")
    write_network(trained, typical_features(stage, []))


def _train_from(parent_name: str | None, pool: Executor, *, allow_seen_folds: bool) -> None:
    if not (RUN / "parent.pt").exists():
        parent = _parent(parent_name)
        if parent.has_seen_folds and not allow_seen_folds:
            raise SystemExit(
                "this parent was trained on the folds, so cross-validation would flatter the new network: "
                "choose another, or add --allow-seen-folds"
            )
        parent.write(RUN / "parent.pt")
    for job in [pool.submit(train_fold, fold, [RUN / "parent.pt"], WITHOUT_A_FOLD) for fold in EVERY_FOLD]:
        job.result()
    _train_everything(averaged([Trained.read(RUN / f"fold-{fold}.pt") for fold in EVERY_FOLD]), ON_EVERYTHING)


def _train_further(earlier: list[Path], pool: Executor) -> None:
    parent = averaged([Trained.read(run / "everything.pt") for run in earlier])
    jobs = [pool.submit(train_fold, fold, [run / f"fold-{fold}.pt" for run in earlier], FURTHER) for fold in EVERY_FOLD]
    _train_everything(parent, replace(FURTHER, updates=2 * FURTHER.updates))
    for job in jobs:
        job.result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--parent", help='a checkpoint (.pt) of an earlier run, or "shipped"')
    start.add_argument("--after", metavar="RUN", nargs="+", help="the names of finished runs")
    parser.add_argument("--allow-seen-folds", action="store_true", help="accept a parent that was trained on the folds")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(FOLDS, multiprocessing.get_context("spawn")) as pool:
        if arguments.after:
            _train_further([RUN.with_name(name) for name in arguments.after], pool)
        else:
            _train_from(arguments.parent, pool, allow_seen_folds=arguments.allow_seen_folds)


if __name__ == "__main__":
    main()
