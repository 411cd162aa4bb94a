"""Sparse coding and dictionary learning, against known answers."""

import numpy as np
import pytest
from scipy.optimize import nnls

from sounds import example
from timbrel.dsp.arrays import unit_rows
from timbrel.dsp.errors import SoundError
from timbrel.dsp.features.spectra import BINS, RATE
from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import SPARSITY, Dictionary, shipped_dictionary, sparse_features
from timbrel.dsp.tagging.chunks import sounding_power


def test_sparse_codes_come_near_the_exact_lasso():
    dictionary = shipped_dictionary()
    atoms = dictionary.atoms.astype(np.float64)
    features = sparse_features(sounding_power([example("open-road", RATE)]))[::10]
    # The non-negative lasso is a non-negative least-squares problem with a shifted target.
    shift = SPARSITY * np.linalg.pinv(atoms) @ np.ones(len(atoms))
    exact = np.array([nnls(atoms.T, row - shift)[0] for row in features])
    codes = dictionary.encode(features)
    assert codes.min() == 0
    assert (codes > 0).mean() < 0.3
    assert unit_rows(codes.mean(axis=0)) @ unit_rows(exact.mean(axis=0)) > 0.97
    assert np.allclose(dictionary.encode(features, rounds=1000), exact, atol=5e-3)


def test_learning_finds_the_atoms_that_made_the_songs():
    rng = np.random.default_rng(0)
    true_atoms = unit_rows((rng.random((8, BINS)) ** 20).astype(np.float32))
    songs = []
    for _ in range(12):
        activations = rng.random((60, 3)) ** 4
        song_atoms = true_atoms[rng.permutation(8)[:3]]
        songs.append(unit_rows((activations @ song_atoms).astype(np.float32)))
    learned = learn_dictionary(songs, size=8)
    best_cosines = (true_atoms @ learned.atoms.T).max(axis=1)
    assert best_cosines.min() > 0.97
    assert np.allclose(Dictionary.from_bytes(learned.to_bytes(), BINS).atoms, learned.atoms, atol=1e-3)
    with pytest.raises(SoundError, match="two tracks"):
        learn_dictionary(songs[:1])
