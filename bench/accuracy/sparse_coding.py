"""Repeat Fujihara, Klapuri and Plumbley's experiment on the training clips.

python -m bench.accuracy.sparse_coding
"""

from collections.abc import Iterator

import numpy as np

from timbrel.dsp.drums.mfcc import cepstra
from timbrel.dsp.features.spectra import mel_power, power_spectra
from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import ATOMS, SPARSITY
from training.sources.recordings import clips, samples

from ..support.report import run, table
from ..support.similarity_metrics import clip_features, judge, profiles


def _rows() -> Iterator[list[object]]:
    yield ["random", *judge(np.random.default_rng(0).normal(size=(len(clips()), 32))), 0.415]
    frames = (cepstra(mel_power(power_spectra(samples(clip.path)))) for clip in clips())
    statistics = np.stack([np.concatenate([each.mean(axis=0), each.std(axis=0)]) for each in frames])
    yield ["MFCC", *judge((statistics - statistics.mean(axis=0)) / statistics.std(axis=0)), 0.444]
    settings = [(ATOMS, SPARSITY, True), (ATOMS, SPARSITY, False), (64, SPARSITY, True), (500, SPARSITY, True)]
    for size, sparsity, clustered in [*settings, (ATOMS, 0.025, True), (ATOMS, 0.4, True)]:
        dictionary = learn_dictionary(clip_features(), size=size, sparsity=sparsity, clustered=clustered)
        name = f"{size} atoms, λ = {sparsity}" + ", random start" * (not clustered)
        yield [name, *judge(profiles(dictionary, sparsity)), 0.471 if size == 500 else ""]


def dictionaries() -> None:
    """Sparse coding against MFCCs and chance. As in the paper, the dictionary is learned from the music it ranks."""
    table(["Vectors", "Rank score", "Neighbour agreement", "The paper's rank score"], _rows(), 3)


if __name__ == "__main__":
    run(__doc__, dictionaries)
