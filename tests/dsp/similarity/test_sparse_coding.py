"""Sparse coding and dictionary learning, against known answers."""

import numpy as np
import pytest
from scipy.optimize import nnls

from sounds import example, tone, write
from timbrel.dsp.arrays import unit_rows
from timbrel.dsp.errors import SoundError
from timbrel.dsp.features.spectra import BINS, RATE
from timbrel.dsp.requests import SparseRequest
from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import SPARSITY, Dictionary, shipped_dictionary, sparse_features
from timbrel.dsp.tagging.chunks import sounding_seconds
from timbrel.indexer import tasks


def test_sparse_codes_come_near_the_exact_lasso():
    dictionary = shipped_dictionary()
    atoms = dictionary.atoms.astype(np.float64)
    features = sparse_features(sounding_seconds([example("open-road", RATE)]))[::3]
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


def test_the_tracks_that_a_dictionary_is_learned_from_are_centred(tmp_path):
    # The notes change three times a second, so a second's spectrum is unlike any of its steps'.
    paths = []
    for root in (200, 230, 270, 310):
        arpeggio = np.concatenate([tone(root * ratio, 1 / 3, RATE) for ratio in (1, 1.26, 1.5)])
        paths.append(bytes(write(tmp_path / f"{root}.wav", np.tile(arpeggio, 5), RATE)))
    songs = [tasks.excerpt_features(path, 0, 5) for path in paths]
    assert [len(song) for song in songs] == [5] * 4

    requests = {"sparse": SparseRequest(tasks.fit_dictionary(songs))}
    results = [tasks.analyse(path, 0, None, requests).results["sparse"] for path in paths]
    centred = np.stack([np.frombuffer(result, "<f2") for result in results]).astype(np.float32)
    assert np.linalg.norm(centred, axis=1).min() > 0.5
    assert np.linalg.norm(centred.mean(axis=0)) < 0.01


def test_silent_seconds_are_not_learned_from():
    sound = np.concatenate([tone(220, 2, RATE), np.zeros(3 * RATE, np.float32), tone(220, 0.5, RATE)])
    assert sounding_seconds([sound]).shape == (3, BINS)
    assert sounding_seconds([np.zeros(RATE, np.float32)]).shape == (0, BINS)
