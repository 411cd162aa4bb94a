"""Fit the weights of energy to listeners' ratings of Emotify's excerpts, and to the words of the clips' captions.

python -m training.fit_energy
"""

import re
import zlib
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr
from sklearn.linear_model import Ridge

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.pace.energy import ENERGY_WEIGHTS, step_features
from timbrel.dsp.tagging.chunks import ChunkStream, sounding
from timbrel.dsp.tagging.network import Network

from . import runs
from .sources.pace_pieces import listed, listed_sound
from .sources.paths import TRAINING
from .sources.recordings import read_csv, samples

PENALTY = 100  # on features with a variance of 1; chosen by the cross-validation that this script prints
CAPTION_WEIGHT = 0.5  # of a caption, against a rated excerpt
FOLDS = 10
RATED_SPREAD = 1.1  # of the rated excerpts' logits, which puts nine in ten of them between 0.15 and 0.85
_DRIVING = re.compile(
    r"energetic|aggressive|intense|exciting|upbeat|powerful|danceable|lively|spirited|vigorous|violent"
)
_CALM = re.compile(r"calm|mellow|relaxing|soothing|gentle|peaceful|meditat|\bsad\b|melanchol|tender|lullaby|soft\b")


class Rated(NamedTuple):
    features: Array
    """(excerpts, features)"""
    ratings: Array
    """(excerpts,), with a mean of about 0 and a spread of about 1."""
    groups: list[str]


def _mean_features(sound: Array, network: Network) -> Array:
    chunks = list(ChunkStream([sound]))
    rows = np.concatenate([step_features(chunk, chunk.network_output(network).embedding) for chunk in chunks])
    return rows[sounding(np.concatenate([chunk.levels for chunk in chunks]))].mean(axis=0)


def listeners(network: Network) -> Rated:
    rows = listed("energy")
    ratings = np.array([float(row["energy"]) for row in rows])
    features = np.stack([_mean_features(listed_sound(row, RATE), network) for row in rows])
    return Rated(features, (ratings - ratings.mean()) / ratings.std(), [row["group"] for row in rows])


def captions(network: Network) -> Rated:
    """Rate the clips whose captions speak only of drive, or only of calm. They cover more styles than Emotify does."""
    features = []
    ratings = []
    for row in read_csv(TRAINING / "clips/labels.csv"):
        if rating := bool(_DRIVING.search(row["caption"].lower())) - bool(_CALM.search(row["caption"].lower())):
            features.append(_mean_features(samples(TRAINING / "clips" / row["file"]), network))
            ratings.append(rating)
    return Rated(np.stack(features), np.array(ratings, float), [])


def fit(rated: Rated, captioned: Rated, is_used: Array) -> tuple[Array, float]:
    """Return the weights and the bias of a ridge regression on the captions and the rated excerpts that are used."""
    features = np.vstack([rated.features[is_used], captioned.features])
    ratings = np.concatenate([rated.ratings[is_used], captioned.ratings])
    weights = np.concatenate([np.ones(is_used.sum()), np.full(len(captioned.ratings), CAPTION_WEIGHT)])
    scales = features.std(axis=0) + 1e-3
    ridge = Ridge(PENALTY).fit(features / scales, ratings, weights)
    return ridge.coef_ / scales, float(ridge.intercept_)


def cross_validated(rated: Rated, captioned: Rated) -> float:
    """Return the rank correlation with the listeners, on artists that each fit leaves out."""
    folds = np.array([zlib.crc32(group.encode()) % FOLDS for group in rated.groups])
    guesses = np.zeros(len(folds))
    for fold in range(FOLDS):
        weights, bias = fit(rated, captioned, folds != fold)
        guesses[folds == fold] = rated.features[folds == fold] @ weights + bias
    return float(spearmanr(guesses, rated.ratings)[0])


def main() -> None:
    network = Network(runs.model_file(runs.NETWORK))
    rated = listeners(network)
    captioned = captions(network)
    print(f"{len(rated.ratings)} ratings, {len(captioned.ratings)} captions: {cross_validated(rated, captioned):.3f}")
    weights, _ = fit(rated, captioned, np.ones(len(rated.ratings), bool))
    weights *= RATED_SPREAD / (rated.features @ weights).std()
    with runs.writing(ENERGY_WEIGHTS, fitted_to=[runs.NETWORK]) as path:
        np.savez(path, weights=weights.astype(np.float32), bias=np.float32(-(rated.features @ weights).mean()))


if __name__ == "__main__":
    main()
