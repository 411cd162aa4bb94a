"""Set the methods up for one recording, with a score or without, so that they can split any stretch of it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..audio.sample_file import Recording
from ..errors import SoundError
from ..scores import crowding
from ..scores.model import Score
from . import active_sources, auto, energy_split
from .blocks import SHORTEST_BLOCK_SECONDS
from .excerpt import Excerpt, SplitFunction
from .prints import Print
from .stereo import StereoPosition

LONGEST_BLOCK_SECONDS = 30.0  # a longer block shows more of each part's timbre
BLOCK_BUDGET = 30 * 44100 * 2 * 5  # samples of stems, or their like in notes, that are worked on at once
RING_SECONDS = 1.0  # a note is taken to sound for so long before and after its times
LOCATING_SECONDS = 15  # the sources' positions are measured in stretches of this length,
LOCATING_STRETCHES = 8  # and in about so many
ALIKE_SHARE = 0.9  # of the histogram of positions, around one cell
BUSIEST_LOAD = 3  # how many times BLOCK_BUDGET the busiest stretch of a score may take
ASE_LOAD = 3  # its frames overlap twice as much, and it keeps more of each


def _block_seconds(recording: Recording, stems: int, polyphony: float) -> float:
    """Return the length of block that stays within BLOCK_BUDGET, where `polyphony` notes sound at once."""
    samples_per_second = max(recording.rate * recording.channels, 2 * 44100)
    load = max(stems + 1, polyphony / 2) * samples_per_second
    return float(np.clip(BLOCK_BUDGET / load, SHORTEST_BLOCK_SECONDS, LONGEST_BLOCK_SECONDS))


def _locating_ranges(recording: Recording) -> list[tuple[int, int]]:
    """Pick the ranges of samples in which the sources' positions are measured, once for the whole recording."""
    size = LOCATING_SECONDS * recording.rate
    stride = max(size, recording.length // LOCATING_STRETCHES)
    return [(start, start + size) for start in range(0, recording.length, stride)]


def _find_positions(recording: Recording, count: int) -> list[StereoPosition]:
    """Locate `count` sources for active source estimation, from left to right."""
    if recording.channels != 2:
        raise SoundError("the ase method needs a stereo recording; use the auto method with a score")
    stretches = (recording.read(start, stop) for start, stop in _locating_ranges(recording))
    histogram = np.sum([active_sources.position_histogram(samples, recording.rate) for samples in stretches], axis=0)
    fullest_3_by_3 = 9 * ndimage.uniform_filter(histogram, 3).max()
    if count > 1 and fullest_3_by_3 >= ALIKE_SHARE * histogram.sum():
        raise SoundError("the ase method cannot work on two channels that are alike; use the auto method with a score")
    return active_sources.find_positions(histogram, count)


class PositionSplitter:
    """Splits a stereo recording with no score, into `source_count` sources from left to right."""

    def __init__(self, recording: Recording, source_count: int) -> None:
        self._recording = recording
        self._positions = _find_positions(recording, source_count)
        self.block_seconds = _block_seconds(recording, ASE_LOAD * source_count, 0)

    def separate(self, start: int, stop: int) -> Iterator[Array]:
        """Yield each source (2, n) of the samples from `start` to `stop`."""
        return active_sources.split_blind(self._recording.read(start, stop), self._recording.rate, self._positions)


def _polyphony(recording: Recording, notes: Array) -> float:
    """Return how many notes at once to plan for: their mean number, or more if one stretch is very busy."""
    sounding_seconds = float((notes["end"] - notes["start"] + crowding.RING_SECONDS).sum())
    mean = sounding_seconds * recording.rate / recording.length
    busiest = crowding.crowding(notes["start"], notes["end"])
    return max(mean, busiest / BUSIEST_LOAD)


class ScoreSplitter:
    """Splits a recording by a `score` that is in its time, given a print for each part."""

    def __init__(self, recording: Recording, score: Score, prints: list[Print], method: str) -> None:
        self._recording = recording
        self._score = score
        self._prints = prints
        self._split = self._split_function(method)
        load_per_part = ASE_LOAD if method == "ase" else 1
        polyphony = _polyphony(recording, score.notes)
        self.block_seconds = _block_seconds(recording, len(score.parts) * load_per_part, polyphony)

    def _split_function(self, method: str) -> SplitFunction:
        if method == "ase":
            return partial(active_sources.split, positions=self._part_positions())
        if method == "energy-split":
            return energy_split.split
        if method == "auto":
            return auto.split
        raise ValueError(f"no method that uses a score is called {method!r}")

    def _part_positions(self) -> list[StereoPosition]:
        """Locate as many sources as there are parts, and return them in the order of the parts."""
        positions = _find_positions(self._recording, len(self._score.parts))
        excerpts = (self._excerpt_by_part(start, stop) for start, stop in _locating_ranges(self._recording))
        agreement = np.sum([active_sources.voice_agreement(excerpt, positions) for excerpt in excerpts], axis=0)
        return active_sources.match_voices(agreement, positions)

    def _excerpt(self, start: int, stop: int, stem_of_note: Array, stem_count: int) -> Excerpt:
        """Cut out a range of samples, and the notes that may sound in it."""
        rate = self._recording.rate
        notes = self._score.notes
        near = (notes["end"] > start / rate - RING_SECONDS) & (notes["start"] < stop / rate + RING_SECONDS)
        score = self._score.excerpt(np.flatnonzero(near), start / rate)
        return Excerpt(self._recording.read(start, stop), rate, score, stem_of_note[near], stem_count, self._prints)

    def _excerpt_by_part(self, start: int, stop: int) -> Excerpt:
        return self._excerpt(start, stop, self._score.notes["part"], len(self._score.parts))

    def separate(self, start: int, stop: int) -> Iterator[Array]:
        """Yield each part (channels, n) of the samples from `start` to `stop`."""
        return self._split(self._excerpt_by_part(start, stop))

    def note(self, number: int) -> tuple[int, Array]:
        """Return the sample at which one note's sound starts, and that sound (channels, n)."""
        rate = self._recording.rate
        note = self._score.notes[number]

        def samples_around(seconds: float) -> tuple[int, int]:
            return max(0, int((note["start"] - seconds) * rate)), int((note["end"] + seconds) * rate)

        # The note gets a stem of its own, after those of the parts.
        part_count = len(self._score.parts)
        stem_of_note = self._score.notes["part"].copy()
        stem_of_note[number] = part_count
        context_start, context_stop = samples_around(max(RING_SECONDS, self.block_seconds / 6))
        *_, sound = self._split(self._excerpt(context_start, context_stop, stem_of_note, part_count + 1))
        start, stop = samples_around(RING_SECONDS)
        return start, sound[:, start - context_start : stop - context_start]
