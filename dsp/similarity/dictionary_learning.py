"""Learn a sparse-coding dictionary from songs (sections 2.2 and 2.3 of Fujihara's paper)."""

from collections.abc import Callable

import numpy as np
from sklearn.cluster import AgglomerativeClustering

from ..arrays import Array, unit_rows
from ..errors import SoundError
from .sparse_coding import ATOMS, SPARSITY, Dictionary, profile

SONG_ATOMS = 20  # the paper's K_I
MOST_CLUSTERED = 5000  # atoms; clustering needs memory in their square
BATCH = 256
UPDATES, SONG_UPDATES = 400, 8
MEMORY = 0.95  # how much of the running statistics survives each batch


def refine(
    atoms: Array,
    features: Array,
    updates: int,
    sparsity: float,
    rng: np.random.Generator,
    on_progress: Callable[[], None] = lambda: None,
) -> Array:
    """Improve `atoms` (atoms, bins) by Mairal's online algorithm, on random batches of `features` (n, bins)."""
    atoms = atoms.copy()
    codes_by_codes = np.zeros((len(atoms), len(atoms)), np.float32)
    codes_by_features = np.zeros_like(atoms)
    for _ in range(updates):
        on_progress()
        batch = features if len(features) <= BATCH else features[rng.integers(len(features), size=BATCH)]
        codes = Dictionary(atoms, np.zeros(len(atoms))).encode(batch, sparsity=sparsity, rounds=30)
        codes_by_codes = MEMORY * codes_by_codes + codes.T @ codes
        codes_by_features = MEMORY * codes_by_features + codes.T @ batch
        for number in np.flatnonzero(codes_by_codes.diagonal() > 1e-6):
            error = codes_by_features[number] - codes_by_codes[number] @ atoms
            atom = np.maximum(atoms[number] + error / codes_by_codes[number, number], 0)
            atoms[number] = atom / max(float(np.sqrt(atom @ atom)), 1)
    return atoms


def clustered_start(songs: list[Array], size: int, sparsity: float, rng: np.random.Generator) -> Array:
    """Learn a small dictionary for each song, and merge their atoms into `size` by agglomerative clustering."""
    small: list[Array] = []
    for number in rng.permutation(len(songs))[: MOST_CLUSTERED // SONG_ATOMS]:
        start = rng.permutation(songs[number])[:SONG_ATOMS]
        small.append(refine(start, songs[number], SONG_UPDATES, sparsity, rng))
    atoms = np.vstack(small)
    if len(atoms) <= size:
        return unit_rows(atoms)
    clusters = AgglomerativeClustering(size).fit_predict(atoms)
    return unit_rows(np.stack([atoms[clusters == cluster].mean(axis=0) for cluster in range(size)]))


def learn_dictionary(
    songs: list[Array],
    *,
    size: int = ATOMS,
    sparsity: float = SPARSITY,
    clustered: bool = True,
    seed: int = 0,
    on_progress: Callable[[], None] = lambda: None,
) -> Dictionary:
    """Learn from the `sparse_features` (n, bins) of each song. With few songs, there are fewer atoms than `size`."""
    songs = [song for song in songs if len(song)]
    if len(songs) < 2:
        raise SoundError("a dictionary needs at least two tracks that are not silent; index more music first")
    rng, features = np.random.default_rng(seed), np.vstack(songs)
    start = clustered_start(songs, size, sparsity, rng) if clustered else rng.permutation(features)[:size]
    uncentred = Dictionary(refine(start, features, UPDATES, sparsity, rng, on_progress), np.zeros(len(start)))
    profiles = [profile(uncentred.encode(song, sparsity=sparsity).mean(axis=0)) for song in songs]
    return Dictionary(uncentred.atoms, np.mean(profiles, axis=0))
