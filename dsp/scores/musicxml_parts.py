"""Read one part of a MusicXML score into bars, in written order."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..errors import SoundError
from .form.signs import JUMP_MARKS, BarSigns, marks_in_words
from .model import Part, one_line
from .note_times import TempoChange
from .ornaments import SEMITONES_ABOVE_C, STEPS, UNFOLLOWED_SIGNS, AddedPitch, OrnamentReader

QUARTER_NOTES = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
FORTE_VELOCITY = 90  # MusicXML's dynamics are percentages of this
DEFAULT_VELOCITY = 80.0
DEFAULT_METRE = 4.0  # quarter notes in a bar
GRACE_DURATION = 0.125  # quarter notes
SNARE_KEY = 38  # for unpitched notes that name no drum
PERCUSSION_CHANNEL = 10  # MusicXML counts channels, programs and keys from 1
LONGEST_LIST = 100  # characters, of the numbers in a time signature or over an ending
_LARGEST_NUMBER = 1e9
_FEWEST_DIVISIONS = 1e-3  # durations are divided by it
# For each type of pedal mark, whether the pedal is down after each of its movements.
_PEDAL_MOVEMENTS = {"start": [True], "stop": [False], "change": [False, True]}


class WrittenNote(NamedTuple):
    start: float
    duration: float
    pitch: float
    velocity: float
    tied_to_next: bool
    in_tablature: bool = False


@dataclass(slots=True)
class Bar:
    """One part's bar. Times are quarter notes from its start."""

    duration: float = 0.0
    """Of what is written in it; 0 if it is empty."""
    metre: float = DEFAULT_METRE
    """The duration that its time signature gives."""
    notes: list[WrittenNote] = field(default_factory=list)
    tempi: list[TempoChange] = field(default_factory=list)
    pedal_changes: list[tuple[float, bool]] = field(default_factory=list)
    """A time, and whether the sustain pedal is down from then on."""


def _number(text: str | None, default: float = 0.0) -> float:
    """Return `default` for missing or blank text. Raises SoundError unless the text is a number of sane size."""
    if text is None or not text.strip():
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST_NUMBER:  # also true of NaN
        raise SoundError(f'the score has "{one_line(text, 20)}" where a number belongs; export it again')
    return value


def _whole_numbers(text: str | None) -> list[int]:
    """Read a list such as "1, 2" or "3+2"."""
    start = (text or "").strip()[:LONGEST_LIST]
    return [int(digits) for digits in re.findall("[0-9]{1,3}", start)]


def _written_pitch(pitch: Element) -> tuple[float, int, float]:
    """Return a <pitch> before any transposition: its MIDI number, its letters from the lowest C, and its sharps."""
    step = (pitch.findtext("step") or "").strip().upper()
    if step not in SEMITONES_ABOVE_C:
        raise SoundError(f'the score has a note named "{one_line(step, 20)}"; export it again')
    octave = _number(pitch.findtext("octave"), 4)
    alter = _number(pitch.findtext("alter"))
    return 12 * (octave + 1) + SEMITONES_ABOVE_C[step] + alter, 7 * int(octave) + STEPS.index(step), alter


def _bent_pitches(note: Element) -> list[AddedPitch]:
    """Return the pitch that a guitar's string is bent to. Like a trill's, it sounds along with the written one."""
    alters = {_number(alter.text) for alter in note.iterfind("notations/technical/bend/bend-alter")}
    return [AddedPitch(max(alters))] if alters and max(alters) > 0 else []


def _is_tied_to_next(note: Element) -> bool:
    ties = (*note.iter("tie"), *note.iter("tied"))
    return any(tie.get("type") in ("start", "continue") for tie in ties)


def _metronome_tempo(metronome: Element) -> float:
    """Return quarter notes a minute, or 0 if the mark has no number."""
    per_minute = re.search(r"[0-9]{1,3}(\.[0-9]+)?", metronome.findtext("per-minute") or "")
    if not per_minute:
        return 0
    unit_name = (metronome.findtext("beat-unit") or "").strip()
    unit = QUARTER_NOTES.get(unit_name, 1)
    if metronome.find("beat-unit-dot") is not None:
        unit *= 1.5
    return float(per_minute[0]) * unit


def _read_marks(element: Element, signs: BarSigns) -> None:
    """Read jumps and headings from a direction, a sound or a barline, as attributes, as symbols or as words."""
    playback: dict[str, str] = {}
    for sound in element.iter("sound"):
        playback |= {mark: name for mark in JUMP_MARKS if (name := sound.get(mark, "no")) != "no"}
    printed = [symbol for symbol in ("segno", "coda") if next(element.iter(symbol), None) is not None]
    texts = [words.text for words in element.iter("words") if words.text]
    if texts:
        printed += marks_in_words(" ".join(texts))
    # Beside a jump, a symbol only shows where it goes: "D.S. al" and a coda sign.
    if any(mark in playback or mark in printed for mark in ("dacapo", "dalsegno", "tocoda")):
        printed = [mark for mark in printed if mark not in ("segno", "coda")]
    signs.marks = dict.fromkeys(printed, "") | signs.marks | playback


class _PartReader:
    """Reads one part's bars in written order, keeping what earlier ones set."""

    def __init__(self, score_part: Element) -> None:
        self.has_pitched_notes = False
        self.has_unpitched_notes = False
        self.unfollowed: dict[str, None] = {}
        self._ornaments = OrnamentReader()
        self._tablature_staves: dict[str, bool] = {}
        self._slashed_staves: dict[str, bool] = {}
        self._tremolo = ""  # "start" or "stop" while the chord that is being read is a half of a two-note tremolo
        self._divisions = 1.0  # of a quarter note
        self._transposition = 0.0  # semitones
        self._velocity = DEFAULT_VELOCITY
        self._metre = DEFAULT_METRE
        self._open_ending: set[int] | None = None
        """The numbers over the alternative ending that is being read."""
        self._drum_keys: dict[str | None, float] = {}
        for instrument in score_part.findall("midi-instrument"):
            key_from_one = _number(instrument.findtext("midi-unpitched"), SNARE_KEY + 1)
            self._drum_keys[instrument.get("id")] = key_from_one - 1

    def read_bar(self, measure: Element, signs: BarSigns) -> Bar:
        """Read the next bar, and add its repeat signs and jumps to `signs`."""
        bar = Bar()
        now = 0.0
        chord_start = 0.0
        closes_ending = False
        self._ornaments.start_bar()
        repeats_a_bar = any(each.get("type") == "start" for each in measure.iterfind("attributes/*/measure-repeat"))
        for element in measure:
            if element.tag == "note":
                duration = self._duration(element)
                if element.find("chord") is None:
                    chord_start = now
                    now += duration
                    self._tremolo = ""
                self._read_note(element, bar, chord_start, duration)
            elif element.tag == "forward":
                now += self._duration(element)
            elif element.tag == "backup":
                now = max(0.0, now - self._duration(element))
            elif element.tag == "attributes":
                self._read_attributes(element)
                signs.sets_metre |= element.find("time") is not None
            elif element.tag in ("direction", "sound", "barline"):
                self._read_direction(element, bar, now)
                _read_marks(element, signs)
                closes_ending |= self._read_barline(element, signs)
            if now > bar.duration:
                bar.duration = now
        if repeats_a_bar and not bar.notes:
            self.unfollowed["bar repeat signs"] = None
        bar.metre = self._metre
        signs.sounds_to_its_end |= any(note.start + note.duration > bar.metre - GRACE_DURATION for note in bar.notes)
        signs.sets_tempo |= any(time == 0 for time, _ in bar.tempi)
        if self._open_ending is not None:
            signs.in_ending = True
            signs.passes |= self._open_ending
        if closes_ending:
            self._open_ending = None
        return bar

    def _duration(self, element: Element) -> float:
        return max(0.0, _number(element.findtext("duration"))) / self._divisions

    def _read_attributes(self, attributes: Element) -> None:
        divisions = _number(attributes.findtext("divisions"), self._divisions)
        self._divisions = max(divisions, _FEWEST_DIVISIONS)
        transpose = attributes.find("transpose")
        if transpose is not None:
            semitones = _number(transpose.findtext("chromatic"))
            octaves = _number(transpose.findtext("octave-change"))
            self._transposition = semitones + 12 * octaves
        if attributes.find("key/fifths") is not None:
            self._ornaments.fifths = int(_number(attributes.findtext("key/fifths")))
        for clef in attributes.findall("clef"):
            self._tablature_staves[clef.get("number", "1")] = (clef.findtext("sign") or "").strip().upper() == "TAB"
        for style in attributes.findall("measure-style"):
            for slash in style.findall("slash"):
                self._slashed_staves[style.get("number", "")] = slash.get("type") == "start"
        if attributes.find("time") is not None:
            beats = _whole_numbers(attributes.findtext("time/beats"))
            beat_types = _whole_numbers(attributes.findtext("time/beat-type"))
            if beats and beat_types and beat_types[0]:
                self._metre = 4 * sum(beats) / beat_types[0]

    def _is_slash(self, note: Element, staff: str) -> bool:
        """A slash says to play the chords, and its place on the staff is no pitch."""
        is_slashed = self._slashed_staves.get(staff) or self._slashed_staves.get("")
        return bool(is_slashed) or (note.findtext("notehead") or "").strip() == "slash"

    def _with_tremolo(self, note: Element, start: float, duration: float) -> tuple[float, float]:
        """Return a note's start and duration. The two notes of a tremolo take turns, so each lasts as long as both."""
        for tremolo in note.iterfind("notations/ornaments/tremolo"):
            self._tremolo = tremolo.get("type", "")
        if self._tremolo not in ("start", "stop"):
            return start, duration
        return (start if self._tremolo == "start" else start - duration), 2 * duration

    def _read_note(self, note: Element, bar: Bar, start: float, duration: float) -> None:
        """Add a note to `bar`, unless it is a rest or a slash, or a cue note, which is printed but not played."""
        staff = (note.findtext("staff") or "1").strip()
        pitch_element = note.find("pitch")
        if note.find("cue") is not None or (pitch_element is None and note.find("unpitched") is None):
            self._ornaments.rest(note)
            return
        if self._is_slash(note, staff):
            self.unfollowed["slashes"] = None
            return
        is_tied = _is_tied_to_next(note)
        added = []
        if pitch_element is not None:
            pitch, degree, alter = _written_pitch(pitch_element)
            pitch += self._transposition
            added = self._ornaments.added_pitches(note, degree, alter, is_tied_to_next=is_tied)
            self.has_pitched_notes = True
        else:
            instrument = note.find("instrument")
            instrument_id = None if instrument is None else instrument.get("id")
            pitch = self._drum_keys.get(instrument_id, SNARE_KEY)
            self.has_unpitched_notes = True
        if note.find("notations") is not None:
            added += _bent_pitches(note)
            signs = (UNFOLLOWED_SIGNS.get(sign.tag) for sign in note.iterfind("notations//*"))
            self.unfollowed |= dict.fromkeys(filter(None, signs))
        if self._tremolo or note.find("notations") is not None:
            start, duration = self._with_tremolo(note, start, duration)
        if note.find("grace") is not None:
            start -= GRACE_DURATION
            duration = GRACE_DURATION
        percent_of_forte = _number(note.get("dynamics"), self._velocity / FORTE_VELOCITY * 100)
        velocity = min(127, max(1, percent_of_forte * FORTE_VELOCITY / 100))
        in_tablature = self._tablature_staves.get(staff, False)
        bar.notes.append(WrittenNote(start, duration, pitch, velocity, is_tied, in_tablature))
        for semitones, longest in added:
            lasts_on = is_tied and longest == math.inf
            bar.notes.append(
                WrittenNote(start, min(duration, longest), pitch + semitones, velocity, lasts_on, in_tablature)
            )

    def _read_direction(self, element: Element, bar: Bar, now: float) -> None:
        """Read tempo, dynamics and pedalling. A <sound> overrules the printed tempo."""
        tempo = 0.0
        for metronome in element.iter("metronome"):
            tempo = _metronome_tempo(metronome)
        for pedal in element.iter("pedal"):
            for down in _PEDAL_MOVEMENTS.get(pedal.get("type", ""), []):
                bar.pedal_changes.append((now, down))
        for sound in element.iter("sound"):
            tempo = _number(sound.get("tempo"), tempo)
            if dynamics := sound.get("dynamics"):
                self._velocity = _number(dynamics) * FORTE_VELOCITY / 100
            if damper := sound.get("damper-pedal"):
                bar.pedal_changes.append((now, damper not in ("no", "0")))
        if tempo >= 1:
            bar.tempi.append((now, 60 / tempo))

    def _read_barline(self, element: Element, signs: BarSigns) -> bool:
        """Read repeat signs, and tell whether an alternative ending closes here."""
        signs.has_final_barline |= element.findtext("bar-style") == "light-heavy" and element.get("location") != "left"
        ending = element.find("ending")
        closes_ending = False
        for repeat in element.iter("repeat"):
            if repeat.get("direction") == "forward":
                signs.opens_repeat = True
                if not signs.opens_ending:  # some programs never close the last bracket
                    self._open_ending = None
            else:
                signs.times = max(0, int(_number(repeat.get("times"))))
                closes_ending = True
        if ending is None:
            return closes_ending or signs.has_final_barline
        opens_ending = ending.get("type") == "start"
        if opens_ending or self._open_ending is None:
            # The printed text is a last resort, since it may be "1.-3." or "last time".
            self._open_ending = set(_whole_numbers(ending.get("number")) or _whole_numbers(ending.text))
        signs.opens_ending |= opens_ending
        return closes_ending or not opens_ending


def read_part(score_part: Element, measures: list[Element], signs: list[BarSigns]) -> tuple[Part, list[Bar], list[str]]:
    """Read a part from its entry in the part list and its measures. Adds to `signs`, which has one item a bar.

    Last come the kinds of mark that are not followed.
    """
    reader = _PartReader(score_part)
    bars = [reader.read_bar(measure, bar_signs) for measure, bar_signs in zip(measures, signs)]

    name = (score_part.findtext("part-name") or "").strip()
    if not name:
        name = score_part.findtext("score-instrument/instrument-name") or ""
    program = int(_number(score_part.findtext("midi-instrument/midi-program"))) - 1
    channel = _number(score_part.findtext("midi-instrument/midi-channel"))
    only_unpitched = reader.has_unpitched_notes and not reader.has_pitched_notes
    percussion = channel == PERCUSSION_CHANNEL or only_unpitched
    return Part(name, program if 0 <= program < 128 else None, percussion), bars, list(reader.unfollowed)
