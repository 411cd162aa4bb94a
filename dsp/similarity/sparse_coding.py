"""Fujihara, Klapuri and Plumbley's instrumentation vector: the mean of non-negative sparse codes."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import TINY, Array, load_arrays, unit_rows
from ..manifest import MODEL_FOLDER

# The paper finds that size and sparsity matter little; so does bench/accuracy/sparse_coding.py.
ATOMS = 192
SPARSITY = 0.1  # the weight of the lasso's L1 term

SOLVER_ROUNDS = 16
# Penalty and over-relaxation of the solver (ADMM): values in the usual ranges, which converge in a few rounds.
_PENALTY = 0.5
_RELAXATION = 1.7


def sparse_features(power: Array) -> Array:
    """Return square-rooted magnitudes of length 1 (n, bins) for power spectra (n, bins). Silence gives zeros."""
    shares = power / (power.sum(axis=1, keepdims=True) + TINY)
    magnitudes = np.sqrt(shares)
    return unit_rows(np.sqrt(magnitudes))


@dataclass(frozen=True)
class Dictionary:
    """Spectral shapes (atoms), a few of which add up to any spectrum of music."""

    atoms: Array
    """(atoms, bins), non-negative and no longer than 1."""
    centre: Array
    """(atoms,): the mean `profile` of the music that the atoms were learned from."""

    @cached_property
    def _inverse_gram(self) -> Array:
        """(atoms, atoms): the inverse of the Gram matrix, with the penalty added to its diagonal."""
        gram = self.atoms.astype(np.float64) @ self.atoms.T
        return np.linalg.inv(gram + _PENALTY * np.eye(len(gram))).astype(np.float32)

    def encode(self, features: Array, *, sparsity: float = SPARSITY, rounds: int = SOLVER_ROUNDS) -> Array:
        """Solve the non-negative lasso (equation 11) for all `sparse_features` (n, bins) at once: (n, atoms)."""
        relaxation = np.float32(_RELAXATION)
        correlations = features @ self.atoms.T - np.float32(sparsity)
        offset = (correlations @ self._inverse_gram) * relaxation
        step = self._inverse_gram * np.float32(_PENALTY * _RELAXATION)
        # ADMM in one variable: its positive part is the code, and its negative part is the dual.
        state = np.zeros_like(offset)
        for _ in range(rounds):
            state += np.abs(state) @ step + offset - relaxation * np.maximum(state, 0)
        return np.asarray(np.maximum(state, 0))

    def to_bytes(self) -> bytes:
        """Return the stored form: a float16 row for each atom, with its entry of `centre` first."""
        table = np.column_stack([self.centre, self.atoms])
        return table.astype("<f2").tobytes()

    @classmethod
    def from_bytes(cls, data: bytes, bins: int) -> "Dictionary":
        table = np.frombuffer(data, "<f2").reshape(-1, bins + 1).astype(np.float32)
        return cls(atoms=np.ascontiguousarray(table[:, 1:]), centre=table[:, 0])


def profile(activations: Array) -> Array:
    """Turn mean activations (…, atoms) into a unit vector; the square root gives rare atoms more weight."""
    return unit_rows(np.sqrt(activations))


@cache
def shipped_dictionary() -> Dictionary:
    return Dictionary(**load_arrays(MODEL_FOLDER / "dictionary.npz"))
