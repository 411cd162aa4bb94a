"""Read the signs of MusicXML that add pitches to a note: trills, mordents, turns and bends.

No score says how fast a trill is played. So its other pitch becomes a second note that sounds along with the written
one, and the harmonic model finds in each frame which of the two is heard.
"""

from typing import NamedTuple
from xml.etree.ElementTree import Element

STEPS = "CDEFGAB"
SEMITONES_ABOVE_C = dict(zip(STEPS, (0, 2, 4, 5, 7, 9, 11)))
_ORDER_OF_SHARPS = "FCGDAEB"
_ALTERS = {"flat-flat": -2, "flat": -1, "natural": 0, "sharp": 1, "double-sharp": 2, "sharp-sharp": 2}
_TRILL_STEPS = {"half": 1, "whole": 2, "unison": 0}
_TRILLS = ("trill-mark", "shake")
# The neighbours that each sign adds, as steps of the scale, and for how many quarter notes at most.
_SHORT_SIGNS = {
    "mordent": ((-1,), 0.5),
    "inverted-mordent": ((1,), 0.5),
    "turn": ((1, -1), 1.0),
    "inverted-turn": ((1, -1), 1.0),
    "vertical-turn": ((1, -1), 1.0),
    "delayed-turn": ((1, -1), 4.0),
    "delayed-inverted-turn": ((1, -1), 4.0),
}
LONGEST_WAVY_LINE = 64  # notes; some programs never end one
UNFOLLOWED_SIGNS = {
    "glissando": "glissandos",
    "slide": "glissandos",
    "scoop": "scoops and falls",
    "plop": "scoops and falls",
    "doit": "scoops and falls",
    "falloff": "scoops and falls",
    "schleifer": "rarer ornaments",
    "haydn": "rarer ornaments",
    "other-ornament": "rarer ornaments",
    "harmonic": "harmonics",
}
"""What changes a note's sound in a way that is not read, in words for the user."""


class AddedPitch(NamedTuple):
    semitones: float
    """Above the written note."""
    longest: float = float("inf")
    """Quarter notes from the note's start."""


class OrnamentReader:
    """Reads one part's notes in written order. It keeps the key and the bar's accidentals, which set a neighbour."""

    def __init__(self) -> None:
        self.fifths = 0
        """The sharps of the key signature, or if negative, its flats."""
        self._accidentals: dict[tuple[str | None, int], float] = {}  # by staff and degree
        self._wavy_lines: dict[str | None, int] = {}  # by voice, the notes that its trill may still cover
        self._tied_trills: dict[int, float] = {}  # by degree, the semitones of a trill that goes on in a tied note

    def start_bar(self) -> None:
        self._accidentals.clear()

    def rest(self, note: Element) -> None:
        self._wavy_lines.pop(note.findtext("voice"), None)

    def _natural(self, degree: int) -> int:
        return 12 * (degree // 7) + SEMITONES_ABOVE_C[STEPS[degree % 7]]

    def _usual_alter(self, degree: int, staff: str | None) -> float:
        place = _ORDER_OF_SHARPS.index(STEPS[degree % 7])
        in_key = (self.fifths - place + 6) // 7
        return self._accidentals.get((staff, degree), in_key)

    def _neighbour(self, note: Element, degree: int, alter: float, steps: int, *, is_only: bool) -> float:
        """Return the semitones to the next note of the scale, up or down. A small accidental at the sign changes it."""
        own_alter = self._usual_alter(degree + steps, note.findtext("staff"))
        for mark in note.iterfind("notations//accidental-mark"):
            is_below = mark.get("placement") == "below"
            if is_only or is_below == (steps < 0):
                own_alter = _ALTERS.get((mark.text or "").strip(), own_alter)
        return self._natural(degree + steps) + own_alter - self._natural(degree) - alter

    def _trill(self, note: Element, degree: int, alter: float) -> float:
        """Return the semitones to the other note of a trill, or 0. A wavy line with no sign before it is vibrato."""
        voice = note.findtext("voice")
        sign = next((each for each in note.iterfind("notations/ornaments/*") if each.tag in _TRILLS), None)
        wavy_kinds = {line.get("type") for line in note.iter("wavy-line")}
        is_under_line = self._wavy_lines.get(voice, 0) > 0 and note.find("chord") is None
        if is_under_line:
            self._wavy_lines[voice] -= 1
        if sign is not None and "start" in wavy_kinds:
            self._wavy_lines[voice] = LONGEST_WAVY_LINE
        if "stop" in wavy_kinds:
            self._wavy_lines.pop(voice, None)
        if sign is not None and sign.get("trill-step") in _TRILL_STEPS:
            return _TRILL_STEPS[sign.get("trill-step", "")]
        if sign is None and degree in self._tied_trills:
            return self._tied_trills[degree]
        return self._neighbour(note, degree, alter, 1, is_only=True) if sign is not None or is_under_line else 0

    def added_pitches(self, note: Element, degree: int, alter: float, *, is_tied_to_next: bool) -> list[AddedPitch]:
        """Read the next pitched note. Its `degree` counts the letters from the lowest C, and `alter` its sharps."""
        self._accidentals[note.findtext("staff"), degree] = alter
        if note.find("notations") is None and not self._wavy_lines and not self._tied_trills:
            return []
        trill = self._trill(note, degree, alter)
        self._tied_trills.pop(degree, None)
        if trill and is_tied_to_next:
            self._tied_trills[degree] = trill
        added = {trill: AddedPitch(trill)}
        for sign in note.iterfind("notations/ornaments/*"):
            directions, longest = _SHORT_SIGNS.get(sign.tag, ((), 0))
            for steps in directions:
                semitones = self._neighbour(note, degree, alter, steps, is_only=len(directions) == 1)
                added.setdefault(semitones, AddedPitch(semitones, longest))
        return [pitch for semitones, pitch in added.items() if semitones]
