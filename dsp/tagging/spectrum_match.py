"""Jiang, Wieczorkowska and Raś's spectrum match: each spectrum's nearest real notes vote for their instruments."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..arrays import Array, centred_sums, unit_rows
from ..vocabulary import FAMILIES, INSTRUMENTS

# k and N of the paper's best experiment.
NEIGHBOURS = 5
WINNERS = 2

# Both were chosen by trial; bench/accuracy/spectrum_match.py compares them with the paper's plain power spectrum.
MAGNITUDE_POWER = 0.3  # lets the weaker partials count
SLOPE_REACH = 10  # bins to either side, 150 Hz, of the running mean that is subtracted


def _compressed(power: Array, exponent: float) -> Array:
    """Raise the magnitudes of power spectra to `exponent`."""
    return np.asarray(power ** np.float32(exponent / 2))


@cache
def _slope_filter(bins: int, reach: int) -> Array:
    """Return the matrix (bins, bins) that subtracts from each bin of a row the mean of those within `reach`."""
    identity = np.eye(bins)
    in_reach = centred_sums(identity, reach)
    return np.asarray(identity - in_reach / in_reach.sum(axis=0), np.float32)


def match_features(power: Array, *, exponent: float = MAGNITUDE_POWER, slope_reach: int = SLOPE_REACH) -> Array:
    """Return unit vectors (n, bins) for power spectra (n, bins). Silence gives zeros.

    Subtracting a running mean leaves the partials. With its slope, any mix is nearest to the low instruments.
    """
    return unit_rows(_compressed(power, exponent) @ _slope_filter(power.shape[1], slope_reach))


@dataclass(frozen=True)
class NoteBank:
    """Averaged spectra of real notes, on their principal axes."""

    axes: Array
    """(bins, dimensions)"""
    notes: Array
    """(entries, dimensions), of length 1."""
    owners: Array
    """(entries,): each entry's index in INSTRUMENTS."""
    exponent: float = MAGNITUDE_POWER
    slope_reach: int = SLOPE_REACH
    """This and `exponent` are those of the `match_features` that the notes were made from."""

    @cached_property
    def _projection(self) -> Array:
        """(bins, dimensions): subtracts the slope and projects on the axes, in one product."""
        return np.asarray(_slope_filter(len(self.axes), self.slope_reach) @ self.axes)

    def project(self, power: Array) -> Array:
        """Map power spectra (n, bins) to unit vectors (n, dimensions): their `match_features`, on the axes."""
        return unit_rows(_compressed(power, self.exponent) @ self._projection)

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
