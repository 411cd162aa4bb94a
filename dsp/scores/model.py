"""A score as it is played: parts, and notes in seconds at sounding pitch."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SoundError
from .programs import instrument_name

RESIDUAL = "residual"
"""The name of the stem that holds what belongs to no part. No part may have it."""
MOST_NOTES = 200_000
MOST_PARTS = 64
LONGEST_SECONDS = 6 * 3600
LONGEST_NAME = 60  # characters
_LONGEST_TEXT = 1000  # characters of a name that are looked at
SHORTEST_NOTE = 0.03  # seconds; grace notes and drum hits are given this much

NOTE = np.dtype([("part", "i4"), ("pitch", "f8"), ("start", "f8"), ("end", "f8"), ("velocity", "f4")])
"""`part` indexes the parts, `pitch` is a MIDI number, and `velocity` runs from 1 to 127."""
RawNote = tuple[int, float, float, float, float]
"""The fields of NOTE, before they are checked: part, pitch, start, end and velocity."""


@dataclass(frozen=True)
class Part:
    name: str = ""
    program: int | None = None
    """General MIDI, from 0; None where the score does not say."""
    percussion: bool = False
    is_named: bool = field(default=True, repr=False, compare=False)  # the repr is in the keys of cached stems
    """False if the score gave it no name, so that it is called after its program."""


class PlayedBar(NamedTuple):
    """One bar, on one of the times that it is played."""

    start: float
    """In seconds."""
    written_index: int
    number: str
    """As it is printed, or else counted from the start of its movement."""
    opens_section: bool = False
    """Whether a repeat sign, an ending or a jump lies just before it."""
    in_ending: bool = False
    is_return: bool = False
    """Whether it is played because of a da capo or dal segno."""


@dataclass(frozen=True)
class Score:
    parts: list[Part]
    """Their names are unique, ignoring case. As read from a file, each has at least one note."""
    notes: Array
    """Of type NOTE, in the order of their starts."""
    bars: tuple[PlayedBar, ...] = ()
    """In playing order; empty if the format has none."""
    movement_starts: tuple[float, ...] = (0.0,)
    """In seconds."""
    has_lyrics: bool = False
    assumed_bars: tuple[PlayedBar, ...] = ()
    """In place of `bars`, if a MIDI file starts with no time signature. They are too unsure to follow or report."""
    unfollowed: tuple[str, ...] = ()
    """The kinds of mark in it that change the sound, and that its notes do not follow. They are words for the user."""

    def movement_numbers(self, seconds: Array | float) -> Array:
        """Return the movement, from 1, in which each of these times lies."""
        return np.asarray(np.searchsorted(self.movement_starts, seconds, side="right")).clip(1)

    def only_movement(self, number: int) -> "Score":
        """Keep the notes of one movement, at their times in the whole. Raises SoundError if there are none."""
        count = len(self.movement_starts)
        if not 1 <= number <= count:
            choices = f"choose from 1 to {count}" if count > 1 else "it has only one, so leave the number out"
            raise SoundError(f"the score has no movement {number}; {choices}")
        notes = self.notes[self.movement_numbers(self.notes["start"] + SHORTEST_NOTE / 2) == number]
        if not len(notes):
            raise SoundError(f"movement {number} of the score has no notes; choose another")
        return replace(self, notes=notes)

    def excerpt(self, numbers: Array, origin: float) -> "Score":
        """Keep the notes at the indexes `numbers`, timed from `origin` seconds. All parts stay."""
        notes = self.notes[numbers]
        notes["start"] -= origin
        notes["end"] -= origin
        return replace(self, notes=notes)

    def pitched(self) -> Array:
        """Return a mask (notes,) of the notes that are not percussion."""
        part_is_pitched = np.array([not part.percussion for part in self.parts])
        return np.asarray(part_is_pitched[self.notes["part"]])


def too_many_notes() -> SoundError:
    return SoundError(f"the score has more than {MOST_NOTES:,} notes; use one movement at a time")


def too_many_parts() -> SoundError:
    return SoundError(f"the score has more than {MOST_PARTS} parts; merge some of them")


def one_line(text: str, longest: int) -> str:
    """Return at most `longest` characters of `text`, on one line and without control characters."""
    start = unicodedata.normalize("NFC", text.lstrip()[:_LONGEST_TEXT])
    printable = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", start).strip()
    return printable[:longest].strip()


def _with_unique_names(parts: list[Part]) -> list[Part]:
    """Name each unnamed part by its instrument, and number the names that occur more than once."""
    names = [one_line(part.name, LONGEST_NAME) or instrument_name(part.program, part.percussion) for part in parts]
    counts = Counter(name.casefold() for name in [*names, RESIDUAL])
    taken = {name for name, count in counts.items() if count == 1}
    renamed = []
    for part, name in zip(parts, names):
        if counts[name.casefold()] > 1:
            number = 1
            while f"{name} {number}".casefold() in taken:
                number += 1
            name = f"{name} {number}"
            taken.add(name.casefold())
        renamed.append(replace(part, name=name, is_named=bool(one_line(part.name, LONGEST_NAME))))
    return renamed


def assemble(parts: list[Part], raw: list[RawNote]) -> Score:
    """Check notes in seconds against the limits, and build a score of them.

    Notes outside MIDI's range of pitches are dropped, and so are parts that have no notes.
    """
    if len(raw) > MOST_NOTES:
        raise too_many_notes()
    notes = np.array(raw, NOTE)
    notes = notes[(notes["pitch"] >= 0) & (notes["pitch"] <= 127)]
    if not len(notes):
        raise SoundError("the score has no notes; export it again with its parts")
    if not (notes["start"].min() >= 0 and notes["end"].max() <= LONGEST_SECONDS):
        raise SoundError(f"the score lasts more than {LONGEST_SECONDS // 3600} hours; check its tempo marks")

    used_parts, renumbered = np.unique(notes["part"], return_inverse=True)
    if len(used_parts) > MOST_PARTS:
        raise too_many_parts()
    notes["part"] = renumbered
    notes["end"] = np.maximum(notes["end"], notes["start"] + SHORTEST_NOTE)

    # lexsort sorts by its last key first.
    order = np.lexsort([notes[column] for column in ("velocity", "end", "pitch", "part", "start")])
    return Score(_with_unique_names([parts[index] for index in used_parts]), notes[order])
