"""Jiang, Wieczorkowska and Raś's spectrum match: each spectrum's nearest real notes vote for their instruments."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..arrays import TINY, Array, load_arrays, unit_rows
from ..version import MODEL_FOLDER
from ..vocabulary import FAMILIES, INSTRUMENTS

# k and N of the paper's best experiment.
NEIGHBOURS = 5
WINNERS = 2

MAGNITUDE_POWER = 0.3  # lets the weaker partials count; bench/accuracy/spectrum_match.py compares it with plain power


def match_features(power: Array, exponent: float = MAGNITUDE_POWER) -> Array:
    """Return unit vectors (n, bins) for power spectra (n, bins). Silence gives zeros."""
    shares = power / (power.sum(axis=1, keepdims=True) + TINY)
    compressed = shares ** np.float32(exponent / 2)
    return unit_rows(compressed - compressed.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class NoteBank:
    """Averaged spectra of real notes, on their principal axes."""

    axes: Array
    """(bins, dimensions)"""
    notes: Array
    """(entries, dimensions), of length 1."""
    owners: Array
    """(entries,): each entry's index in INSTRUMENTS."""

    def project(self, power: Array, exponent: float = MAGNITUDE_POWER) -> Array:
        """Map power spectra (n, bins) to unit vectors (n, dimensions). `exponent` must be the bank's own."""
        return unit_rows(match_features(power, exponent) @ self.axes)

    def with_notes(self, notes: Array) -> "NoteBank":
        """Add the notes of one more instrument, whose votes come after those of INSTRUMENTS."""
        owners = np.concatenate([self.owners, np.full(len(notes), len(INSTRUMENTS))])
        return replace(self, notes=np.vstack([self.notes, notes]), owners=owners)

    def vote(self, points: Array, *, neighbours: int = NEIGHBOURS, winners: int = WINNERS) -> Array:
        """Return each instrument's confidence (n, instruments) from 0 to 1, for spectra from `project`.

        It is the instrument's share of the nearest notes, weighted by how close they are. All but
        the `winners` best get 0, and so does everything in silence.
        """
        cosines = points @ self.notes.T
        rows = np.arange(len(points))
        instrument_count = max(len(INSTRUMENTS), self.owners.max() + 1)
        confidence = np.zeros((len(points), instrument_count), np.float32)
        for _ in range(neighbours):  # for so few, repeated maxima are faster than a partition
            nearest = cosines.argmax(axis=1)
            closeness = np.maximum(cosines[rows, nearest], 0) ** 2
            confidence[rows, self.owners[nearest]] += closeness / neighbours
            cosines[rows, nearest] = -1
        losers = np.argsort(confidence, axis=1)[:, :-winners]
        np.put_along_axis(confidence, losers, 0, axis=1)
        return confidence


def with_families(votes: Array) -> Array:
    """Extend votes (n, INSTRUMENTS) to (n, INSTRUMENT_LABELS): a family gets the votes of its members."""
    family_votes = []
    for members in FAMILIES.values():
        columns = [INSTRUMENTS.index(member) for member in members]
        family_votes.append(votes[:, columns].sum(axis=1))
    return np.column_stack([votes, *family_votes])


@cache
def shipped_note_bank() -> NoteBank:
    return NoteBank(**load_arrays(MODEL_FOLDER / "notes.npz"))
