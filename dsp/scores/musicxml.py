"""Read MusicXML into the notes that sound."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from ..errors import SoundError
from .model import (
    MOST_NOTES,
    MOST_PARTS,
    Part,
    RawNote,
    Score,
    assemble,
    one_line,
    pedalled,
    restruck,
    timed,
    too_many_notes,
    too_many_parts,
)
from .repeats import MOST_PLAYED_BARS, Signs, playing_order

STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
QUARTERS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
FORTE = 90  # the velocity that MusicXML's dynamics are percentages of
GRACE_BEATS = 0.125
SNARE = 38
_JUMPS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")

# Reading these takes the time, so they are counted first. 40 MB of a string quartet has about a quarter as many.
MOST_ITEMS = 500_000
_ITEMS = ("part", "measure", "note", "backup", "forward")
MOST_MARKS = 200_000
_MARKS = ("attributes", "time", "direction", "sound", "metronome", "pedal", "barline", "repeat", "midi-instrument")
LONGEST_LIST = 100  # characters, of the numbers in a time signature or over an ending


@dataclass(slots=True)
class _Bar:
    """One part's bar. Times are quarter notes from its start."""

    length: float = 0.0
    notes: list[tuple[float, float, float, float, bool]] = field(default_factory=list)
    """Start, length, pitch, velocity, and whether it is tied to the next."""
    tempi: list[tuple[float, float]] = field(default_factory=list)
    pedal: list[tuple[float, bool]] = field(default_factory=list)


def _number(text: str | None, default: float = 0.0) -> float:
    if text is None or not text.strip():
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e9:
        raise SoundError(f'the score has "{one_line(text, 20)}" where a number belongs; export it again')
    return value


def _whole_numbers(text: str | None) -> list[int]:
    """Read a list such as "1, 2" or "3+2"."""
    return [int(digits) for digits in re.findall("[0-9]{1,3}", (text or "").strip()[:LONGEST_LIST])]


class _PartReader:
    """Reads one part's bars in written order, keeping what earlier ones set."""

    def __init__(self, listing: Element) -> None:
        self.divisions, self.transposition, self.velocity, self.metre = 1.0, 0.0, 80.0, 4.0
        self.percussion = self.has_pitches = False
        self.ending: set[int] = set()
        self.drums = {
            each.get("id"): _number(each.findtext("midi-unpitched"), SNARE + 1) - 1
            for each in listing.findall("midi-instrument")
        }

    def read(self, measure: Element, signs: Signs) -> _Bar:
        bar, now, chord_start, closes_ending = _Bar(), 0.0, 0.0, False
        for element in measure:
            if element.tag == "note":
                length = self._length(element)
                if element.find("chord") is None:
                    chord_start, now = now, now + length
                self._note(element, bar, chord_start, length)
            elif element.tag == "forward":
                now += self._length(element)
            elif element.tag == "backup":
                now = max(0.0, now - self._length(element))
            elif element.tag == "attributes":
                self._attributes(element)
            elif element.tag in ("direction", "sound", "barline"):
                self._direction(element, bar, now, signs)
                closes_ending |= self._barline(element, signs)
            if now > bar.length:
                bar.length = now
        signs.ending |= self.ending
        if closes_ending:
            self.ending = set()
        return bar

    def _length(self, element: Element) -> float:
        return max(0.0, _number(element.findtext("duration"))) / self.divisions

    def _attributes(self, element: Element) -> None:
        self.divisions = max(_number(element.findtext("divisions"), self.divisions), 1e-3)
        if (transpose := element.find("transpose")) is not None:
            self.transposition = _number(transpose.findtext("chromatic")) + 12 * _number(
                transpose.findtext("octave-change")
            )
        if element.find("time") is not None:
            beats = _whole_numbers(element.findtext("time/beats"))
            unit = _whole_numbers(element.findtext("time/beat-type"))
            if beats and unit and unit[0]:
                self.metre = 4 * sum(beats) / unit[0]

    def _note(self, note: Element, bar: _Bar, start: float, length: float) -> None:
        if note.find("cue") is not None:
            return
        if (written := note.find("pitch")) is not None:
            step = (written.findtext("step") or "").strip().upper()
            if step not in STEPS:
                raise SoundError(f'the score has a note named "{one_line(step, 20)}"; export it again')
            pitch = 12 * (_number(written.findtext("octave"), 4) + 1) + STEPS[step] + _number(written.findtext("alter"))
            pitch, self.has_pitches = pitch + self.transposition, True
        elif note.find("unpitched") is not None:
            instrument = note.find("instrument")
            pitch, self.percussion = self.drums.get(None if instrument is None else instrument.get("id"), SNARE), True
        else:
            return
        if note.find("grace") is not None:
            start, length = start - GRACE_BEATS, GRACE_BEATS
        tied = any(tie.get("type") in ("start", "continue") for tie in (*note.iter("tie"), *note.iter("tied")))
        velocity = _number(note.get("dynamics"), self.velocity / FORTE * 100) * FORTE / 100
        bar.notes.append((start, length, pitch, min(127, max(1, velocity)), tied))

    def _direction(self, element: Element, bar: _Bar, now: float, signs: Signs) -> None:
        tempo = 0.0
        for mark in element.iter("metronome"):
            digits = re.search(r"[0-9]{1,3}(\.[0-9]+)?", mark.findtext("per-minute") or "")
            unit = QUARTERS.get((mark.findtext("beat-unit") or "").strip(), 1) * (
                1 if mark.find("beat-unit-dot") is None else 1.5
            )
            tempo = float(digits[0]) * unit if digits else 0
        for pedal in element.iter("pedal"):
            presses = {"start": [True], "stop": [False], "change": [False, True]}.get(pedal.get("type", ""), [])
            bar.pedal += [(now, down) for down in presses]
        for sound in element.iter("sound"):
            tempo = _number(sound.get("tempo"), tempo)
            if sound.get("dynamics"):
                self.velocity = _number(sound.get("dynamics")) * FORTE / 100
            if damper := sound.get("damper-pedal"):
                bar.pedal.append((now, damper not in ("no", "0")))
            signs.marks |= {mark for mark in _JUMPS if sound.get(mark, "no") != "no"}
        if tempo >= 1:
            bar.tempi.append((now, 60 / tempo))

    def _barline(self, element: Element, signs: Signs) -> bool:
        """Take in repeat signs, and tell whether an alternative ending closes here."""
        for repeat in element.iter("repeat"):
            if repeat.get("direction") == "forward":
                signs.opens_repeat = True
            else:
                signs.times = max(0, int(_number(repeat.get("times"))))
        ending = element.find("ending")
        if ending is not None and (ending.get("type") == "start" or not self.ending):
            self.ending = set(_whole_numbers(ending.get("number")))
        return ending is not None and ending.get("type") != "start"


def _check_size(root: Element) -> None:
    counts = Counter(element.tag for element in root.iter())
    if counts["pitch"] + counts["unpitched"] > MOST_NOTES:
        raise too_many_notes()
    if sum(counts[tag] for tag in _ITEMS) > MOST_ITEMS:
        raise SoundError(
            f"the score's parts have more than {MOST_ITEMS:,} bars, notes and rests; use one movement at a time"
        )
    if sum(counts[tag] for tag in _MARKS) > MOST_MARKS:
        raise SoundError(f"the score has more than {MOST_MARKS:,} signs and directions; use one movement at a time")


def _measures_by_part(root: Element) -> dict[str | None, list[Element]]:
    by_part: dict[str | None, list[Element]] = {}
    for outer in root.findall("part") + root.findall("measure"):
        for inner in outer:
            if {outer.tag, inner.tag} == {"part", "measure"}:
                by_part.setdefault((outer if outer.tag == "part" else inner).get("id"), []).append(inner)
    if len(by_part) > MOST_PARTS:
        raise too_many_parts()
    if any(len(measures) > MOST_PLAYED_BARS for measures in by_part.values()):
        raise SoundError(f"the score has more than {MOST_PLAYED_BARS:,} bars; use one movement at a time")
    return by_part


def _perform(number: int, bars: list[_Bar], played: list[tuple[int, float]], end: float) -> list[RawNote]:
    """Play a part's bars from the given beats, joining ties and holding notes under the pedal."""
    notes: list[list[float]] = []
    open_ties: dict[float, list[float]] = {}
    presses: list[tuple[float, float]] = []
    for index, beat in played:
        if index >= len(bars):
            continue
        bar = bars[index]
        if not (bar.notes or bar.pedal):
            continue
        for start, length, pitch, velocity, tied in sorted(bar.notes):
            note = open_ties.get(pitch)
            if note and abs(note[2] - beat - start) < 1e-3:
                note[2] = beat + start + length
                del open_ties[pitch]
            else:
                notes.append(note := [pitch, max(0, beat + start), beat + start + length, velocity])
            if tied:
                open_ties[pitch] = note
        for time, down in sorted(bar.pedal, key=lambda change: change[0]):
            if presses and presses[-1][1] == end:
                presses[-1] = (presses[-1][0], beat + time)
            if down:
                presses.append((beat + time, end))
    return [(number, pitch, start, pedalled(stop, presses), velocity) for pitch, start, stop, velocity in notes]


def read_musicxml(root: Element) -> Score:
    if root.tag not in ("score-partwise", "score-timewise"):
        raise SoundError("the XML file is not a MusicXML score; export the score as MusicXML or MIDI")
    _check_size(root)
    by_part = _measures_by_part(root)
    listings = {each.get("id"): each for each in root.iter("score-part")}
    signs = [Signs() for _ in range(max(map(len, by_part.values()), default=0))]
    lengths, metres = [0.0] * len(signs), [4.0] * len(signs)
    parts, bars_by_part = [], []
    for key, measures in by_part.items():
        listing = listings.get(key, Element("score-part"))
        reader, bars = _PartReader(listing), []
        for index, measure in enumerate(measures):
            bars.append(reader.read(measure, signs[index]))
            lengths[index], metres[index] = max(lengths[index], bars[-1].length), reader.metre
        program = int(_number(listing.findtext("midi-instrument/midi-program"))) - 1
        name = (
            (listing.findtext("part-name") or "").strip() or listing.findtext("score-instrument/instrument-name") or ""
        )
        on_drum_channel = _number(listing.findtext("midi-instrument/midi-channel")) == 10
        percussion = on_drum_channel or (reader.percussion and not reader.has_pitches)
        parts.append(Part(name, program if 0 <= program < 128 else None, percussion))
        bars_by_part.append(bars)

    played, beat = [], 0.0
    sizes = [
        sum(len(b[n].notes) + len(b[n].tempi) + len(b[n].pedal) for b in bars_by_part if n < len(b))
        for n in range(len(signs))
    ]
    for index in playing_order(signs):
        played.append((index, beat))
        beat += lengths[index] or metres[index]
    if sum(sizes[index] for index, _ in played) > MOST_NOTES:
        raise too_many_notes()
    tempi = [
        (start + time, length)
        for bars in bars_by_part
        for n, start in played
        if n < len(bars)
        for time, length in bars[n].tempi
    ]
    raw = [note for number, bars in enumerate(bars_by_part) for note in _perform(number, bars, played, beat)]
    return assemble(parts, timed(restruck(raw), tempi))
