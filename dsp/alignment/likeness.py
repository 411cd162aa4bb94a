"""Tell the piece that a score holds from one that is only like it.

Two pieces in one style share cadences and chords, so a path through the wrong score can match far above chance.
But their voices move differently: many of the written notes are not there, and a neighbouring pitch is.
"""

import numpy as np
from scipy import special

from ..arrays import Array
from ..scores.model import Score
from .features import BANDS, FRAME_SECONDS, LOWEST_PITCH
from .stretches import Stretch

# Chosen on 40 of Bach's chorales, rendered dry and in a hall, each with its own score and with those of other tunes.
_PARTIAL_WEIGHTS = {0: 1.0, 12: 0.7, 19: 0.5}  # by semitones above the note; a bass has a weak fundamental
_NEIGHBOURS = (-2, -1, 1, 2)  # semitones
_MOMENTS = np.linspace(0.2, 0.9, 8)  # shares of a note's length; its ends are blurred by the notes around it
HEARD_LEVEL = 0.8  # of the strongest neighbour's compressed level, or -4 dB
EVEN_HEARD_SHARE = 0.77  # wrong scores had up to 0.70, and right ones in a hall 0.85 or more
HEARD_SPREAD = 0.02
# Over each of these ranges, the notes that are not heard count less and less against a score.
FEW_VOICES = (3.0, 1.5)  # a lone part may be covered by those that the score lacks, and has no chords to share
STRONG_EVIDENCE = (0.8, 1.6)  # for each second; wrong scores had up to 0.7, and right ones 2.7 or more
LONG_SECONDS = (60.0, 120.0)  # without a jump; in a long work the frames are too coarse to place single notes


def _played_notes(stretch: Stretch, score: Score) -> Array:
    """Return a stretch's pitched notes, at their rough times in the recording."""
    numbers = stretch.note_numbers(score)
    notes = score.notes[numbers[score.pitched()[numbers]]]
    notes["start"] = stretch.times(notes["start"])
    notes["end"] = stretch.times(np.minimum(notes["end"], stretch.written[-1]))
    return np.asarray(notes)


def _levels(bands: Array, frames: Array, pitches: Array) -> Array:
    """Return how strong the first partials of `pitches` (notes,) are in their `frames` (notes, moments)."""
    levels = np.zeros(len(pitches))
    for semitones, weight in _PARTIAL_WEIGHTS.items():
        columns = pitches + semitones - LOWEST_PITCH
        is_inside = (columns >= 0) & (columns < BANDS)
        levels[is_inside] += weight * bands[frames[is_inside], columns[is_inside, None]].mean(axis=1)
    return levels


def heard_share(bands: Array, notes: Array, shift: int) -> float:
    """Return the share of `notes`, moved up by `shift`, that no neighbouring pitch outdoes in bands (frames, BANDS)."""
    seconds = notes["start"][:, None] + np.outer(notes["end"] - notes["start"], _MOMENTS)
    frames = (seconds / FRAME_SECONDS).astype(int).clip(0, len(bands) - 1)
    pitches = np.rint(notes["pitch"]).astype(int) + shift
    rivals = np.max([_levels(bands, frames, pitches + step) for step in _NEIGHBOURS], axis=0)
    return float(np.mean(_levels(bands, frames, pitches) > HEARD_LEVEL * rivals))


def _ramp(value: float, ends: tuple[float, float]) -> float:
    """Go from 0 at the first of `ends` to 1 at the second."""
    return float(np.clip((value - ends[0]) / (ends[1] - ends[0]), 0, 1))


def sameness(bands: Array, score: Score, stretches: list[Stretch], shift: int, evidence: float) -> float:
    """Return how sure it is, from 0 to 1, that the stretches are of this very piece. `evidence` is their path's."""
    notes = np.concatenate([_played_notes(stretch, score) for stretch in stretches])
    lengths = [float(np.ptp(stretch.played)) for stretch in stretches]
    voices = (notes["end"] - notes["start"]).sum() / sum(lengths)
    notes_are_heard = special.expit((heard_share(bands, notes, shift) - EVEN_HEARD_SHARE) / HEARD_SPREAD)
    return max(
        float(notes_are_heard),
        _ramp(voices, FEW_VOICES),
        _ramp(evidence / sum(lengths), STRONG_EVIDENCE),
        _ramp(max(lengths), LONG_SECONDS),
    )
