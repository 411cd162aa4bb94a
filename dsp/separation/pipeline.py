"""Run a separation method over a recording of any length, a piece at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..audio.sample_file import Recording
from ..errors import SoundError
from ..scores import crowding
from ..scores.model import Score
from . import active_sources, auto, energy_split
from .excerpt import Excerpt, SplitFunction
from .prints import Print
from .stereo import StereoPosition

LONGEST_PIECE, SHORTEST_PIECE = 45.0, 4.0  # seconds; a longer piece shows more of each part's timbre
PIECE_BUDGET = 45 * 44100 * 2 * 5  # samples of stems, or their like in notes, that are worked on at once
OVERLAP_SECONDS = 1.0
RING_SECONDS = 1.0
SEATING_SECONDS, SEATING_PIECES = 15, 8
ALIKE_SHARE = 0.9  # of the histogram of seats, around one cell
BUSIEST_LOAD = 3  # how many times PIECE_BUDGET the busiest stretch of a score may take
ASE_LOAD = 3  # its frames overlap twice as much, and it keeps more of each
Splitter = Callable[[int, int], Iterator[Array]]


def _piece_seconds(recording: Recording, stems: int, polyphony: float) -> float:
    load = max(stems + 1, polyphony / 2) * max(recording.rate * recording.channels, 2 * 44100)
    return float(np.clip(PIECE_BUDGET / load, SHORTEST_PIECE, LONGEST_PIECE))


def _joined(recording: Recording, seconds: float, split: Splitter) -> Iterator[Array]:
    """Yield blocks (stems + 1, channels, n) whose last row is the residual. Pieces overlap, and are cross-faded."""
    overlap = int(OVERLAP_SECONDS * recording.rate)
    count = max(1, round(recording.length / (seconds * recording.rate)))
    edges = [recording.length * number // count for number in range(count + 1)]
    fade, tail = np.linspace(-1, 2, overlap, dtype=np.float32).clip(0, 1), None
    for first, last in pairwise(edges):
        stop = min(last + overlap, recording.length)
        stems = np.stack([*split(first, stop), recording.read(first, stop)])
        if tail is not None:
            stems[..., :overlap] = fade * stems[..., :overlap] + (1 - fade) * tail
        stems, tail = stems[..., : last - first], stems[..., last - first :].copy()
        stems[-1] -= stems[:-1].sum(axis=0)
        yield stems


def _seating_ranges(recording: Recording) -> list[tuple[int, int]]:
    """Pick the stretches in which the sources' seats are measured, once for the whole recording."""
    size = SEATING_SECONDS * recording.rate
    firsts = range(0, recording.length, max(size, recording.length // SEATING_PIECES))
    return [(first, first + size) for first in firsts]


def _seats(recording: Recording, count: int) -> list[StereoPosition]:
    if recording.channels != 2:
        raise SoundError("the ase method needs a stereo recording; use --method auto with a score")
    pieces = (recording.read(*ends) for ends in _seating_ranges(recording))
    histogram = np.sum([active_sources.seat_histogram(samples, recording.rate) for samples in pieces], axis=0)
    if count > 1 and 9 * ndimage.uniform_filter(histogram, 3).max() >= ALIKE_SHARE * histogram.sum():
        raise SoundError("the ase method cannot work on two channels that are alike; use --method auto with a score")
    return active_sources.find_seats(histogram, count)


def separate_blind(recording: Recording, sources: int) -> Iterator[Array]:
    """Yield blocks (sources + 1, 2, n): the sources from left to right, then the residual."""
    seats = _seats(recording, sources)
    return _joined(
        recording,
        _piece_seconds(recording, ASE_LOAD * sources, 0),
        lambda first, last: active_sources.split_blind(recording.read(first, last), recording.rate, seats),
    )


class Separator:
    """Splits a recording by a `score` that is in its time, given a print for each part."""

    def __init__(self, recording: Recording, score: Score, prints: list[Print], method: str) -> None:
        self._recording, self._score, self._prints = recording, score, prints
        self._split: SplitFunction = energy_split.split if method == "energy-split" else auto.split
        count, notes = len(score.parts), score.notes
        if method == "ase":
            seats = _seats(recording, count)
            excerpts = (self._excerpt(*ends, notes["part"], count) for ends in _seating_ranges(recording))
            agreement = np.sum([active_sources.voice_agreement(excerpt, seats) for excerpt in excerpts], axis=0)
            self._split = partial(active_sources.split, seats=active_sources.match_voices(agreement, seats))
        sounded = float((notes["end"] - notes["start"] + crowding.RING_SECONDS).sum())
        busiest = crowding.crowding(notes["start"], notes["end"])
        polyphony = max(sounded * recording.rate / recording.length, busiest / BUSIEST_LOAD)
        self._seconds = _piece_seconds(recording, count * (ASE_LOAD if method == "ase" else 1), polyphony)

    def _excerpt(self, first: int, last: int, stem_of_note: Array, count: int) -> Excerpt:
        rate, notes = self._recording.rate, self._score.notes
        near = (notes["end"] > first / rate - RING_SECONDS) & (notes["start"] < last / rate + RING_SECONDS)
        score = self._score.excerpt(np.flatnonzero(near), first / rate)
        return Excerpt(self._recording.read(first, last), rate, score, stem_of_note[near], count, self._prints)

    def parts(self) -> Iterator[Array]:
        """Yield blocks (parts + 1, channels, n) that add up to the recording; the last row is the residual."""
        stems, count = self._score.notes["part"], len(self._score.parts)
        return _joined(
            self._recording, self._seconds, lambda first, last: self._split(self._excerpt(first, last, stems, count))
        )

    def note(self, number: int) -> tuple[int, Array]:
        """Return the sample at which one note's sound starts, and that sound (channels, n)."""
        rate, note, count = self._recording.rate, self._score.notes[number], len(self._score.parts)
        stems = self._score.notes["part"].copy()
        stems[number] = count

        def around(seconds: float) -> tuple[int, int]:
            return max(0, int((note["start"] - seconds) * rate)), int((note["end"] + seconds) * rate)

        (origin, stop), (first, last) = around(max(RING_SECONDS, self._seconds / 6)), around(RING_SECONDS)
        *_, sound = self._split(self._excerpt(origin, stop, stems, count + 1))
        return first, sound[:, first - origin : last - origin]
