"""How a tagging network in training fares on one fold, before any fusion."""

from functools import cache

import numpy as np
import torch
from sklearn.metrics import roc_auc_score

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import log_mel, mel_power, power_spectra
from timbrel.dsp.vocabulary import COLUMN, LABELS

from ..data.band_mixtures import ROLES
from ..data.band_trials import line_up_trials
from ..sources.multitracks import multitracks
from ..sources.recordings import COMMON, clips, samples, songs, works
from .optimiser import fast_precision
from .tagger import TaggerNet
from .tagger_loss import pooled

FEWEST_CASES = 4  # of each answer, for an AUC
Examples = list[tuple[Array, Array]]
"""Features (frames, bands), each with its labels (LABELS,)."""


def _features(sound: Array) -> Array:
    return log_mel(mel_power(power_spectra(sound))).astype(np.float16)


@cache
def _examples(fold: int) -> dict[str, Examples]:
    sources = {"clips": clips(), "acoustic": songs() + works()}
    examples = {
        name: [(_features(samples(each.path)), each.line_up) for each in recordings if each.fold == fold]
        for name, recordings in sources.items()
    }
    trials = line_up_trials([song for song in multitracks() if song.fold == fold])
    return examples | {"bands": [(_features(trial.mixture.sound), trial.mixture.whole) for trial in trials]}


def _areas(model: TaggerNet, examples: Examples, names: tuple[str, ...]) -> dict[str, float]:
    with fast_precision():
        outputs = [model(torch.from_numpy(features).float()[None]) for features, _ in examples]
    predictions = torch.cat([pooled(each.logits.float()) + each.line_up.mean(dim=2) for each in outputs])
    labels = np.stack([labels for _, labels in examples])
    areas = {}
    for name in names:
        known = np.isfinite(labels[:, COLUMN[name]])
        truth = labels[known, COLUMN[name]]
        if FEWEST_CASES <= truth.sum() <= len(truth) - FEWEST_CASES:
            areas[name] = float(roc_auc_score(truth, predictions[known, COLUMN[name]]))
    return areas


@torch.no_grad()
def report(model: TaggerNet, fold: int) -> str:
    model.eval()
    examples = _examples(fold)
    on_clips = np.mean([*_areas(model, examples["clips"], tuple(COMMON)).values()])
    on_acoustic = np.mean([*_areas(model, examples["acoustic"], LABELS).values()])
    on_bands = " ".join(f"{name} {area:.3f}" for name, area in _areas(model, examples["bands"], ROLES).items())
    return f"AUC on clips {on_clips:.3f}, acoustic {on_acoustic:.3f}, bands: {on_bands}"
