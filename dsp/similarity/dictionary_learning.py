"""Learn a sparse-coding dictionary from songs (sections 2.2 and 2.3 of Fujihara's paper)."""

from collections.abc import Callable

import numpy as np
from sklearn.cluster import AgglomerativeClustering

from ..arrays import Array, unit_rows
from ..errors import SoundError
from .sparse_coding import ATOMS, SPARSITY, Dictionary, profile

SONG_ATOMS = 20  # the paper's K_I
MOST_CLUSTERED = 5000  # atoms; clustering needs memory in their square
BATCH = 256  # spectra for each update
UPDATES = 400  # of the whole dictionary
SONG_UPDATES = 8  # of each song's small one
FORGETTING_FACTOR = 0.95  # how much of the running statistics survives each batch
LEARNING_ROUNDS = 30  # of the lasso solver, in place of SOLVER_ROUNDS
_LEAST_USE = 1e-6  # an atom whose squared codes sum to less is left as it is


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
    # Running sums of products: Mairal's A (atoms, atoms) and B (atoms, bins).
    codes_by_codes = np.zeros((len(atoms), len(atoms)), np.float32)
    codes_by_features = np.zeros_like(atoms)
    for _ in range(updates):
        on_progress()
        batch = features
        if len(features) > BATCH:
            batch = features[rng.integers(len(features), size=BATCH)]
        codes = _uncentred(atoms).encode(batch, sparsity=sparsity, rounds=LEARNING_ROUNDS)
        codes_by_codes = FORGETTING_FACTOR * codes_by_codes + codes.T @ codes
        codes_by_features = FORGETTING_FACTOR * codes_by_features + codes.T @ batch
        # Block coordinate descent, which keeps each atom non-negative and no longer than 1.
        for number in np.flatnonzero(codes_by_codes.diagonal() > _LEAST_USE):
            error = codes_by_features[number] - codes_by_codes[number] @ atoms
            atom = np.maximum(atoms[number] + error / codes_by_codes[number, number], 0)
            length = float(np.sqrt(atom @ atom))
            atoms[number] = atom / max(length, 1)
    return atoms


def _uncentred(atoms: Array) -> Dictionary:
    return Dictionary(atoms, centre=np.zeros(len(atoms)))


def clustered_start(songs: list[Array], size: int, sparsity: float, rng: np.random.Generator) -> Array:
    """Learn a small dictionary for each song, and merge their atoms into `size` by agglomerative clustering."""
    most_songs = MOST_CLUSTERED // SONG_ATOMS
    song_atoms: list[Array] = []
    for number in rng.permutation(len(songs))[:most_songs]:
        start = rng.permutation(songs[number])[:SONG_ATOMS]
        song_atoms.append(refine(start, songs[number], SONG_UPDATES, sparsity, rng))
    atoms = np.vstack(song_atoms)
    if len(atoms) <= size:
        return unit_rows(atoms)
    clusters = AgglomerativeClustering(size).fit_predict(atoms)
    centroids = [atoms[clusters == cluster].mean(axis=0) for cluster in range(size)]
    return unit_rows(np.stack(centroids))


def learn_dictionary(
    songs: list[Array],
    *,
    size: int = ATOMS,
    sparsity: float = SPARSITY,
    clustered: bool = True,
    seed: int = 0,
    on_progress: Callable[[], None] = lambda: None,
) -> Dictionary:
    """Learn from the `sparse_features` (n, bins) of each song. With few songs, there are fewer atoms than `size`.

    The spectra must span as long as those that will be encoded, a second each, or the centre will be off.
    """
    songs = [song for song in songs if len(song)]
    if len(songs) < 2:
        raise SoundError("a dictionary needs at least two tracks that are not silent; index more music first")
    rng = np.random.default_rng(seed)
    features = np.vstack(songs)
    start = clustered_start(songs, size, sparsity, rng) if clustered else rng.permutation(features)[:size]
    atoms = refine(start, features, UPDATES, sparsity, rng, on_progress)
    uncentred = _uncentred(atoms)
    profiles = []
    for song in songs:
        codes = uncentred.encode(song, sparsity=sparsity)
        profiles.append(profile(codes.mean(axis=0)))
    return Dictionary(atoms, centre=np.mean(profiles, axis=0))
