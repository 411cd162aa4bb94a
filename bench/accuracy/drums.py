"""Repeat Heittola and Klapuri's comparison of drum detectors, on three-second excerpts of the training clips.

python -m bench.accuracy.drums
"""

from typing import NamedTuple

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from timbrel.dsp.arrays import Array
from timbrel.dsp.drums.mfcc import cepstra
from timbrel.dsp.drums.periodicity import WINDOW_SECONDS
from timbrel.dsp.features.spectra import RATE, mel_power, power_spectra
from timbrel.dsp.tagging.evidence import NETWORK, PERIODICITY, TIMBRE
from timbrel.dsp.vocabulary import COLUMN, DRUMS
from training.data import held_out
from training.sources.recordings import FOLDS, clips, samples

from ..support.report import run, table

# The paper's accuracies, on its own data.
PAPER = {"periodicity": 0.813, "GMM": 0.867, "k-NN, k = 1": 0.800, "k-NN, k = 5": 0.834, "periodicity and GMM": 0.880}
SILENCE = 1e-3  # an excerpt whose samples deviate no more than this is left out


class Excerpt(NamedTuple):
    sound: Array
    label: float
    """1 with drums, 0 without."""
    fold: int


def _excerpts() -> list[Excerpt]:
    """Cut up the clips whose drums are known to be present or absent."""
    size = WINDOW_SECONDS * RATE
    excerpts = []
    for clip in clips():
        label = clip.labels[COLUMN[DRUMS]]
        if not np.isfinite(label):
            continue
        sound = samples(clip.path)
        for start in range(0, len(sound) - size + 1, size):
            excerpts.append(Excerpt(sound[start : start + size], label, clip.fold))
    return [excerpt for excerpt in excerpts if excerpt.sound.std() > SILENCE]


def _mfcc_statistics(sound: Array) -> Array:
    features = cepstra(mel_power(power_spectra(sound)))
    return np.concatenate([features.mean(axis=0), features.std(axis=0)])


def _mean_outputs(excerpt: Excerpt) -> Array:
    """Average each column of `run_detectors` over the excerpt."""
    rows = held_out.rows_of(excerpt.sound, excerpt.fold)
    return rows.astype(np.float32).mean(axis=0)


def _knn_margins(statistics: Array, labels: Array, folds: Array, neighbours: int) -> Array:
    """Classify each fold by the others: 0.5 for drums, and -0.5 for none."""
    margins = np.zeros(len(labels))
    for fold in range(FOLDS):
        tested = folds == fold
        model = make_pipeline(StandardScaler(), KNeighborsClassifier(neighbours))
        model.fit(statistics[~tested], labels[~tested])
        margins[tested] = model.predict(statistics[tested]) - 0.5
    return margins


def detectors() -> None:
    """Each excerpt is judged by models that were fitted without its fold."""
    excerpts = _excerpts()
    labels = np.array([excerpt.label for excerpt in excerpts])
    folds = np.array([excerpt.fold for excerpt in excerpts])
    statistics = np.stack([_mfcc_statistics(excerpt.sound) for excerpt in excerpts])
    outputs = np.stack([_mean_outputs(excerpt) for excerpt in excerpts])
    # A positive margin means drums.
    margins = {
        "periodicity": outputs[:, PERIODICITY],
        "GMM": outputs[:, TIMBRE],
        "k-NN, k = 1": _knn_margins(statistics, labels, folds, 1),
        "k-NN, k = 5": _knn_margins(statistics, labels, folds, 5),
        "periodicity and GMM": outputs[:, PERIODICITY] + outputs[:, TIMBRE],
        "the network": outputs[:, NETWORK.stop - 1],
    }
    rows = []
    for name, values in margins.items():
        right = (values > 0) == labels
        rows.append([name, right.mean(), right[labels == 0].mean(), right[labels == 1].mean(), PAPER.get(name, "")])
    table(["Detector", "Right", "Drums absent", "Drums present", "The paper, on its data"], rows)


if __name__ == "__main__":
    run(__doc__, detectors)
