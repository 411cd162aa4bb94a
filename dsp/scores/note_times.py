"""Work out when written notes sound, given the tempo, the sustain pedal and repeated pitches.

Times are in a reader's own unit until `notes_in_seconds`: ticks for MIDI, and quarter notes for MusicXML.
"""

import bisect
import math
from itertools import pairwise
from operator import itemgetter

import numpy as np

from ..arrays import Array
from .model import RawNote

DEFAULT_BEAT_SECONDS = 0.5  # MIDI's default tempo, 120 beats a minute

TempoChange = tuple[float, float]
"""A time, and the seconds that one unit of time lasts from then on."""
PedalPress = tuple[float, float]
"""When the sustain pedal goes down, and when it comes up."""


def to_seconds(times: Array, tempi: list[TempoChange]) -> Array:
    """Convert times of any shape. Of two changes of tempo at one time, the one listed later holds."""
    change_times, unit_seconds = np.array([(0.0, DEFAULT_BEAT_SECONDS), *sorted(tempi, key=itemgetter(0))]).T
    change_seconds = np.concatenate([[0], np.cumsum(np.diff(change_times) * unit_seconds[:-1])])
    last_change = np.maximum(np.searchsorted(change_times, times, side="right") - 1, 0)
    since_change = times - change_times[last_change]
    return np.asarray(change_seconds[last_change] + since_change * unit_seconds[last_change])


def notes_in_seconds(notes: list[RawNote], tempi: list[TempoChange]) -> list[RawNote]:
    """Convert the notes' starts and ends."""
    times = np.array([(start, end) for _, _, start, end, _ in notes], float).reshape(-1, 2)
    seconds = to_seconds(times, tempi).tolist()
    return [(part, pitch, start, end, velocity) for (part, pitch, _, _, velocity), (start, end) in zip(notes, seconds)]


def end_with_pedal(release: float, presses: list[PedalPress]) -> float:
    """Return when a note stops whose key is let go at `release`, given the presses of the pedal in order."""
    earlier_presses = bisect.bisect_left(presses, (release, -math.inf))
    if not earlier_presses:
        return release
    _, pedal_up = presses[earlier_presses - 1]
    return max(release, pedal_up)


def cut_at_repeated_pitches(notes: list[RawNote]) -> list[RawNote]:
    """End each note no later than its part plays the same pitch again."""
    ordered = sorted(notes)
    result = []
    for note, following in pairwise(ordered):
        part, pitch, start, end, velocity = note
        next_part, next_pitch, next_start, _, _ = following
        if next_part == part and next_pitch == pitch and start < next_start < end:
            note = (part, pitch, start, next_start, velocity)
        result.append(note)
    return result + ordered[-1:]
