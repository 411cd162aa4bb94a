"""Cut a note whose pitch is bent into steady ones. The harmonic model follows each within two thirds of a semitone."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from .model import RawNote

LARGEST_WAVER = 0.6  # semitones from where a stretch began; less is vibrato
SHORTEST_SECONDS = 0.05  # of a stretch; the analysis cannot see a shorter one
SMALLEST_BEND = 0.35  # semitones; a smaller one is left to the search for each note's tuning


class Bends:
    """The changes of one channel's pitch: from each of `times`, in seconds, it is so many `semitones` up."""

    def __init__(self, times: Sequence[float], semitones: Sequence[float]) -> None:
        self._times = [-1.0, *times]
        self._semitones = [0.0, *semitones]

    def _during(self, start: float, end: float) -> range:
        return range(bisect_right(self._times, start) - 1, max(1, bisect_left(self._times, end)))

    def count_during(self, note: RawNote) -> int:
        return len(self._during(note[2], note[3]))

    def _stretches(self, start: float, end: float) -> list[list[tuple[float, float, float]]]:
        """Group the steps of a note, each its start, end and semitones, into stretches of about one pitch."""
        numbers = self._during(start, end)
        edges = [start, *self._times[numbers.start + 1 : numbers.stop], end]
        stretches: list[list[tuple[float, float, float]]] = []
        for step in zip(edges, edges[1:], self._semitones[numbers.start : numbers.stop]):
            began, _, first_semitones = stretches[-1][0] if stretches else step
            has_left = abs(step[2] - first_semitones) > LARGEST_WAVER
            has_room = min(step[0] - began, end - step[0]) >= SHORTEST_SECONDS
            if not stretches or (has_left and has_room):
                stretches.append([])
            stretches[-1].append(step)
        return stretches

    def applied_to(self, note: RawNote) -> list[RawNote]:
        part, key, start, end, velocity = note
        pieces: list[RawNote] = []
        for steps in self._stretches(start, end):
            bend = _median_over_time(steps)
            pitch = key + (round(bend, 2) if abs(bend) >= SMALLEST_BEND else 0)
            piece_start = steps[0][0]
            if pieces and abs(pieces[-1][1] - pitch) < SMALLEST_BEND:
                piece_start = pieces.pop()[2]
            pieces.append((part, pitch, piece_start, steps[-1][1], velocity))
        return pieces or [note]


def _median_over_time(steps: list[tuple[float, float, float]]) -> float:
    remaining = (steps[-1][1] - steps[0][0]) / 2
    for start, end, semitones in sorted(steps, key=lambda step: step[2]):
        remaining -= end - start
        if remaining <= 0:
            return semitones
    return steps[-1][2]
