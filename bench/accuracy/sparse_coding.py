"""Repeat Fujihara, Klapuri and Plumbley's experiment on the training clips.

python -m bench.accuracy.sparse_coding
"""

from collections.abc import Iterator

import numpy as np

from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.drums.mfcc import cepstra
from timbrel.dsp.features.spectra import STEPS_PER_SECOND, mel_power, power_spectra
from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import ATOMS, SPARSITY, sparse_features
from timbrel.dsp.tagging.chunks import sounding_power
from training.sources.recordings import clips, samples

from ..support.report import run, table
from ..support.similarity_metrics import clip_features, profiles, ranking_quality

# Atoms, the L1 weight λ, and whether learning starts from clusters.
SETTINGS = [
    (ATOMS, SPARSITY, True),
    (ATOMS, SPARSITY, False),
    (64, SPARSITY, True),
    (500, SPARSITY, True),
    (ATOMS, 0.025, True),
    (ATOMS, 0.4, True),
]
# The paper's rank measures, on its own data.
PAPER_RANDOM = 0.415
PAPER_MFCC = 0.444
PAPER_BY_ATOMS = {500: 0.471}


def _mfcc_vectors() -> Array:
    """Return the mean and deviation of each clip's MFCCs, standardised over the clips."""
    rows = []
    for clip in clips():
        mfccs = cepstra(mel_power(power_spectra(samples(clip.path))))
        rows.append(np.concatenate([mfccs.mean(axis=0), mfccs.std(axis=0)]))
    statistics = np.stack(rows)
    return (statistics - statistics.mean(axis=0)) / statistics.std(axis=0)


def _single_frames() -> list[Array]:
    """Return the `sparse_features` of one frame in each second of each clip."""
    features = []
    for clip in clips():
        frames = sounding_power([samples(clip.path)], lambda chunk: chunk.middle_frames)
        features.append(sparse_features(frames[::STEPS_PER_SECOND]))
    return features


def _rows() -> Iterator[list[object]]:
    random_vectors = np.random.default_rng(0).normal(size=(len(clips()), 32))
    yield ["random", *ranking_quality(random_vectors), PAPER_RANDOM]
    yield ["MFCC", *ranking_quality(_mfcc_vectors()), PAPER_MFCC]
    for size, sparsity, clustered in SETTINGS:
        dictionary = learn_dictionary(clip_features(), size=size, sparsity=sparsity, clustered=clustered)
        name = f"{size} atoms, λ = {sparsity}"
        if not clustered:
            name += ", random start"
        yield [name, *ranking_quality(profiles(dictionary, sparsity)), PAPER_BY_ATOMS.get(size, "")]
    # The paper's kinds of spectrum, one departure at a time.
    other_features = {
        "one frame a second": _single_frames(),
        "plain magnitudes": [unit_rows(features**2) for features in clip_features()],
    }
    for name, songs in other_features.items():
        vectors = profiles(learn_dictionary(songs), songs=songs)
        yield [f"{ATOMS} atoms, λ = {SPARSITY}, {name}", *ranking_quality(vectors), ""]


def dictionaries() -> None:
    """Sparse coding against MFCCs and chance. As in the paper, the dictionary is learned from the music it ranks."""
    table(["Vectors", "Rank measure", "Neighbour agreement", "The paper's rank measure"], _rows(), 3)


if __name__ == "__main__":
    run(__doc__, dictionaries)
