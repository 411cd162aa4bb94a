"""Array types and the small helpers that every analyser needs."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Shapes, units and precision are stated where the array is used."""

TINY = 1e-30  # keeps a divisor above zero, and is still a normal float32


def unit_rows(rows: Array) -> Array:
    """Scale the last axis to length 1. A row of zeros stays zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", rows, rows))[..., None]
    return np.asarray(rows / np.maximum(lengths, TINY))


def sigmoid(logits: Array) -> Array:
    """Turn logits into probabilities. Written with tanh, it cannot overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))


def window_sums(values: Array, width: int) -> Array:
    """Sum every window of `width` rows: (n, …) -> (n - width + 1, …), in float64."""
    totals = np.cumsum(values, axis=0, dtype=np.float64)
    sums = totals[width - 1 :].copy()
    sums[1:] -= totals[:-width]
    return sums


def window_means(values: Array, width: int) -> Array:
    """Average every window of `width` rows: (n, …) -> (n - width + 1, …), in float64."""
    return window_sums(values, width) / width


def centred_sums(values: Array, reach: int) -> Array:
    """Sum each row with `reach` rows on either side, counting nothing beyond the ends."""
    padding = [(reach, reach)] + [(0, 0)] * (values.ndim - 1)
    return window_sums(np.pad(values, padding), 2 * reach + 1)


def runs(flags: Array) -> list[tuple[int, int]]:
    """Return the half-open index ranges in which `flags` (n,) is true."""
    edges = np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0))
    return [(int(start), int(end)) for start, end in edges.reshape(-1, 2)]


def load_arrays(path: Path) -> dict[str, Array]:
    """Read an .npz file. Arrays that were stored as float16, to save space, become float32."""
    arrays = {}
    with np.load(path) as archive:
        for name, array in archive.items():
            arrays[name] = array.astype(np.float32) if array.dtype == np.float16 else array
    return arrays
