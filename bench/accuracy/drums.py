"""Repeat Heittola and Klapuri's comparison of drum detectors, on three-second excerpts of the training data.

python -m bench.accuracy.drums
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from timbrel.dsp.arrays import Array
from timbrel.dsp.drums import periodicity
from timbrel.dsp.drums.mfcc import cepstra
from timbrel.dsp.features.spectra import FRAMES_PER_SECOND, RATE, mel_filters, mel_power, power_spectra
from training import fit_drums
from training.data import held_out
from training.sources.recordings import FOLDS, clips, samples

from ..support.report import run, table

# The paper's accuracies, on its own data.
PAPER = {"periodicity": 0.813, "GMM": 0.867, "k-NN, k = 1": 0.800, "k-NN, k = 5": 0.834, "periodicity and GMM": 0.880}
SILENCE = 1e-3  # an excerpt whose samples deviate no more than this is left out
KNN_FRAMES = FRAMES_PER_SECOND // 2  # the paper's k-NN classifies the statistics of each half second
RIPPLE_LAGS = 3  # the shortest centred moving average that changes anything


class Excerpt(NamedTuple):
    power: Array
    """(frames, BINS)"""
    drums: bool
    acoustic: bool
    """Whether it comes from a song or a work without drums, and not from a clip."""
    fold: int


def _cut(sound: Array, *, drums: bool, acoustic: bool, fold: int) -> Iterator[Excerpt]:
    size = periodicity.WINDOW_SECONDS * RATE
    for start in range(0, len(sound) - size + 1, size):
        part = sound[start : start + size]
        if part.std() > SILENCE:
            yield Excerpt(power_spectra(part), drums, acoustic, fold)


@cache
def _excerpts() -> list[Excerpt]:
    """Cut up the recordings whose drums are known to be present or absent."""
    excerpts: list[Excerpt] = []
    for drums in (False, True):
        for clip in fit_drums.drum_clips(clips(), drums=drums):
            excerpts += _cut(samples(clip.path), drums=drums, acoustic=False, fold=clip.fold)
    for recording in fit_drums.acoustic_without_drums():
        excerpts += _cut(fit_drums.middle_excerpt(recording), drums=False, acoustic=True, fold=recording.fold)
    return excerpts


def _classes() -> tuple[Array, Array]:
    """Return two flags (excerpts,): whether each has drums, and whether it is acoustic."""
    drums = np.array([excerpt.drums for excerpt in _excerpts()])
    acoustic = np.array([excerpt.acoustic for excerpt in _excerpts()])
    return drums, acoustic


def _mean_ratios() -> Array:
    """Return (excerpts, 2): the mean log likelihood ratios of periodicity and of the GMMs."""
    models = [held_out.drum_model(fold) for fold in range(FOLDS)]
    rows = []
    for excerpt in _excerpts():
        ratios = models[excerpt.fold].evidence(excerpt.power, mel_power(excerpt.power))
        rows.append(ratios.mean(axis=0))
    return np.stack(rows)


def _mfcc_statistics(power: Array) -> Array:
    """Return the mean and deviation of the MFCCs in each half second: (half seconds, features)."""
    features = cepstra(mel_power(power))
    halves = features.reshape(-1, KNN_FRAMES, features.shape[1])
    return np.hstack([halves.mean(axis=1), halves.std(axis=1)])


def _knn_margins(statistics: Array, neighbours: int) -> Array:
    """Classify each fold of `statistics` (excerpts, half seconds, features) by the others; positive means drums."""
    drums, _ = _classes()
    folds = np.array([excerpt.fold for excerpt in _excerpts()])
    _, halves, width = statistics.shape
    margins = np.zeros(len(drums))
    for fold in range(FOLDS):
        tested = folds == fold
        # After whitening, the Euclidean distance is the paper's Mahalanobis distance.
        model = make_pipeline(PCA(whiten=True), KNeighborsClassifier(neighbours))
        model.fit(statistics[~tested].reshape(-1, width), np.repeat(drums[~tested], halves))
        decisions = model.predict(statistics[tested].reshape(-1, width))
        margins[tested] = decisions.reshape(-1, halves).mean(axis=1) - 0.5
    return margins


def detectors() -> None:
    """Each excerpt is judged by models that were fitted without its fold."""
    drums, acoustic = _classes()
    statistics = np.stack([_mfcc_statistics(excerpt.power) for excerpt in _excerpts()])
    periodicity_ratios, timbre_ratios = _mean_ratios().T
    # A positive margin means drums.
    margins = {
        "periodicity": periodicity_ratios,
        "GMM": timbre_ratios,
        "k-NN, k = 1": _knn_margins(statistics, 1),
        "k-NN, k = 5": _knn_margins(statistics, 5),
        "periodicity and GMM": periodicity_ratios + timbre_ratios,
    }
    columns = [~acoustic, ~acoustic & ~drums, drums, acoustic]
    rows = []
    for name, values in margins.items():
        right = (values > 0) == drums
        rows.append([name, *(right[column].mean() for column in columns), PAPER[name]])
    table(["Detector", "Right", "Drums absent", "Drums present", "Acoustic music", "The paper, on its data"], rows)


def _summaries(power: Array) -> dict[str, Array]:
    """Return the summary autocorrelation (seconds, lags) as it is shipped, and with one step changed at a time."""

    def summary(bands: Array, centre_weight: float = periodicity.CENTRE_BAND_WEIGHT) -> Array:
        ratios = periodicity.band_energy_ratios(bands)
        return periodicity.summary_autocorrelation(ratios, FRAMES_PER_SECOND, centre_weight=centre_weight)

    filters = mel_filters(periodicity.BANDS)
    energies = periodicity.noise_residual(power) @ filters
    shipped = summary(np.sqrt(energies))
    return {
        "as shipped": shipped,
        "with a ripple filter": uniform_filter1d(shipped, RIPPLE_LAGS, axis=1),
        "on shares of the energy": summary(energies),
        "with equal band weights": summary(np.sqrt(energies), centre_weight=1),
        "without the residual": summary(np.sqrt(power @ filters)),
    }


def steps() -> None:
    """What each step does for the periodicity: the AUC of clips with drums against music without."""
    drums, acoustic = _classes()
    peaks = defaultdict(list)
    for excerpt in _excerpts():
        for name, summary in _summaries(excerpt.power).items():
            peaks[name].append(periodicity.enhanced_peak(summary, FRAMES_PER_SECOND).mean())
    columns = [~acoustic, drums | acoustic]
    rows = []
    for name, values in peaks.items():
        rows.append([name, *(roc_auc_score(drums[column], np.array(values)[column]) for column in columns)])
    table(["Periodicity", "AUC against clips", "AUC against acoustic music"], rows, 3)


if __name__ == "__main__":
    run(__doc__, detectors, steps)
