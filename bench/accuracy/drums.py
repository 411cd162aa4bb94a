"""Repeat Heittola and Klapuri's comparison of drum detectors, on three-second excerpts of the training clips.

python -m bench.accuracy.drums
"""

from collections import defaultdict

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

PAPER = {"periodicity": 0.813, "GMM": 0.867, "k-NN, k = 1": 0.800, "k-NN, k = 5": 0.834, "periodicity and GMM": 0.880}


def _statistics(sound: Array) -> Array:
    features = cepstra(mel_power(power_spectra(sound)))
    return np.concatenate([features.mean(axis=0), features.std(axis=0)])


def detectors() -> None:
    """Each excerpt is judged by models that were fitted without its fold."""
    size, excerpts = WINDOW_SECONDS * RATE, []
    for clip in clips():
        if np.isfinite(label := clip.labels[COLUMN[DRUMS]]):
            sound = samples(clip.path)
            excerpts += [(sound[n : n + size], label, clip.fold) for n in range(0, len(sound) - size + 1, size)]
    excerpts = [each for each in excerpts if each[0].std() > 1e-3]
    labels, folds = (np.array([each[field] for each in excerpts]) for field in (1, 2))
    statistics = np.stack([_statistics(each[0]) for each in excerpts])
    rows = np.stack([held_out.rows_of(sound, fold).astype(np.float32).mean(axis=0) for sound, _, fold in excerpts])
    odds: dict[str, Array] = defaultdict(lambda: np.zeros(len(labels)))
    odds["periodicity"], odds["GMM"] = rows[:, PERIODICITY], rows[:, TIMBRE]
    for k in (1, 5):
        for fold in range(FOLDS):
            model = make_pipeline(StandardScaler(), KNeighborsClassifier(k))
            model.fit(statistics[folds != fold], labels[folds != fold])
            odds[f"k-NN, k = {k}"][folds == fold] = model.predict(statistics[folds == fold]) - 0.5
    odds["periodicity and GMM"], odds["the network"] = odds["periodicity"] + odds["GMM"], rows[:, NETWORK.stop - 1]
    rights = {name: (values > 0) == labels for name, values in odds.items()}
    table(
        ["Detector", "Right", "Drums absent", "Drums present", "The paper, on its data"],
        [[n, r.mean(), r[labels == 0].mean(), r[labels == 1].mean(), PAPER.get(n, "")] for n, r in rights.items()],
    )


if __name__ == "__main__":
    run(__doc__, detectors)
