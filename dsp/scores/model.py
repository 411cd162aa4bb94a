"""A score as it is played: parts, and notes in seconds at sounding pitch."""

import bisect
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import SoundError
from .programs import instrument_name

RESIDUAL = "residual"
MOST_NOTES = 200_000
MOST_PARTS = 64
LONGEST_SECONDS = 6 * 3600
LONGEST_NAME = 60
_LONGEST_TEXT = 1000  # characters of a name that are looked at
SHORTEST_NOTE = 0.03  # seconds; grace notes and drum hits are given this much

NOTE = np.dtype([("part", "i4"), ("pitch", "f8"), ("start", "f8"), ("end", "f8"), ("velocity", "f4")])
"""`part` indexes the parts, `pitch` is a MIDI number, and `velocity` runs from 1 to 127."""
RawNote = tuple[int, float, float, float, float]


@dataclass(frozen=True)
class Part:
    name: str = ""
    program: int | None = None
    """General MIDI, from 0; None where the score does not say."""
    percussion: bool = False


@dataclass(frozen=True)
class Score:
    parts: list[Part]
    """Each has notes, and a name that no other has in any case."""
    notes: Array
    """Of type NOTE, in the order of their starts."""

    def excerpt(self, numbers: Array, origin: float) -> "Score":
        """Keep the notes with the given `numbers`, timed from `origin` seconds. All parts stay."""
        notes = self.notes[numbers]
        notes["start"] -= origin
        notes["end"] -= origin
        return replace(self, notes=notes)

    def pitched(self) -> Array:
        """Tell which notes are not percussion."""
        return np.asarray(np.array([not part.percussion for part in self.parts])[self.notes["part"]])


def too_many_notes() -> SoundError:
    return SoundError(f"the score has more than {MOST_NOTES:,} notes; use one movement at a time")


def too_many_parts() -> SoundError:
    return SoundError(f"the score has more than {MOST_PARTS} parts; merge some of them")


def one_line(text: str, longest: int) -> str:
    """Return the start of a score's `text` as it can be shown: on one line, and without control characters."""
    start = unicodedata.normalize("NFC", text.lstrip()[:_LONGEST_TEXT])
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", start).strip()[:longest].strip()


def _named(parts: list[Part]) -> list[Part]:
    """Name a part by its track, else by its instrument, and number those that would be alike."""
    given = [one_line(part.name, LONGEST_NAME) for part in parts]
    names = [name or instrument_name(part.program, part.percussion) for name, part in zip(given, parts)]
    counts = Counter(name.casefold() for name in [*names, RESIDUAL])
    taken = {name for name, count in counts.items() if count == 1}
    for place, name in enumerate(names):
        if counts[name.casefold()] > 1:
            options = (f"{name} {number}" for number in range(1, 2 * len(names) + 2))
            names[place] = next(option for option in options if option.casefold() not in taken)
            taken.add(names[place].casefold())
    return [replace(part, name=name) for part, name in zip(parts, names)]


def assemble(parts: list[Part], raw: list[RawNote]) -> Score:
    """Check what a reader found, and drop the parts that have no notes."""
    if len(raw) > MOST_NOTES:
        raise too_many_notes()
    notes = np.array([note for note in raw if 0 <= note[1] <= 127], NOTE)
    if not len(notes):
        raise SoundError("the score has no notes; export it again with its parts")
    if not (notes["start"].min() >= 0 and notes["end"].max() <= LONGEST_SECONDS):
        raise SoundError(f"the score lasts more than {LONGEST_SECONDS // 3600} hours; check its tempo marks")
    used, notes["part"] = np.unique(notes["part"], return_inverse=True)
    if len(used) > MOST_PARTS:
        raise too_many_parts()
    notes["end"] = np.maximum(notes["end"], notes["start"] + SHORTEST_NOTE)
    order = np.lexsort([notes[field] for field in ("velocity", "end", "pitch", "part", "start")])  # the last key leads
    return Score(_named([parts[number] for number in used]), notes[order])


def to_seconds(beats: Array, tempi: list[tuple[float, float]]) -> Array:
    """Convert beats, given (beat, seconds a beat) changes in order. Before the first, a beat is half a second."""
    places, lengths = np.array([(0.0, 0.5), *tempi]).T
    seconds = np.concatenate([[0], np.cumsum(np.diff(places) * lengths[:-1])])
    index = np.maximum(np.searchsorted(places, beats, side="right") - 1, 0)
    return np.asarray(seconds[index] + (beats - places[index]) * lengths[index])


def timed(raw: list[RawNote], tempi: list[tuple[float, float]]) -> list[RawNote]:
    """Turn notes in beats into notes in seconds."""
    times = to_seconds(
        np.array([note[2:4] for note in raw], float).reshape(-1, 2), sorted(tempi, key=lambda each: each[0])
    )
    return [
        (part, pitch, start, end, velocity) for (part, pitch, _, _, velocity), (start, end) in zip(raw, times.tolist())
    ]


def pedalled(end: float, presses: list[tuple[float, float]]) -> float:
    """Return when a note stops that is let go at `end`, given the sustain pedal's (down, up) times in order."""
    place = bisect.bisect_left(presses, (end, -math.inf)) - 1
    return max(end, presses[place][1]) if place >= 0 else end


def restruck(raw: list[RawNote]) -> list[RawNote]:
    """End each note no later than its part strikes the same pitch again."""
    notes = sorted(raw)
    return [
        (*note[:3], min(note[3], after[2]), note[4]) if after and after[:2] == note[:2] and after[2] > note[2] else note
        for note, after in zip(notes, [*notes[1:], None])
    ]
