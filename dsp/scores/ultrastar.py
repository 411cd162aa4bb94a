"""Read the melody of an UltraStar karaoke file: headers such as "#BPM:300", then a note on each line."""

import codecs
import re
import statistics

from ..errors import SoundError
from .model import MOST_NOTES, Part, RawNote, Score, assemble, one_line, too_many_notes

MIDDLE_C = 60  # pitches are counted from it
BEATS_PER_STATED_BEAT = 4
VOICE_PROGRAM = 53  # General MIDI's "voice oohs"
VELOCITY = 80
_SUNG_PITCHES = (45, 80)  # a melody whose median lies outside has an octave that means nothing
_UNPITCHED_KINDS = "FRG"  # freestyle and rap

_NUMBER = r"(-?[0-9]{1,9})"
_NOTE = re.compile(rf"([:*FRG])\s*{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}")
_LINE_END = re.compile(rf"-\s*{_NUMBER}(?:\s+{_NUMBER})?")
_VOICE = re.compile(r"P\s*([123])$")
_BPM_HEADER = re.compile(r"(^|[\r\n])[ \t]*#[ \t]*BPM[ \t]*:", re.IGNORECASE)
_HEAD_BYTES = 8192


def _decode(data: bytes) -> str:
    """Only digits and signs are read, so any encoding that extends ASCII will do."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def looks_like_ultrastar(data: bytes) -> bool:
    head = _decode(data[:_HEAD_BYTES])
    return head.lstrip().startswith("#") and _BPM_HEADER.search(head) is not None


def _header_number(headers: dict[str, str], key: str) -> float:
    text = headers.get(key) or "0"
    if not re.fullmatch(r"-?[0-9]{1,9}([.,][0-9]{0,20})?", text):
        raise SoundError(f'the UltraStar file has "{one_line(text, 20)}" where its #{key} belongs; correct it')
    return float(text.replace(",", "."))


def _read_headers(lines: list[str]) -> dict[str, str]:
    pairs = (line[1:].partition(":") for line in lines if line.startswith("#"))
    return {key.strip().upper(): value.strip() for key, _, value in pairs}


def _read_notes(lines: list[str], *, is_relative: bool) -> list[RawNote]:
    """Return the pitched notes, with times in beats. In a relative file, each line of lyrics counts from its start."""
    notes: list[RawNote] = []
    voices = [0]
    origin = 0
    for line in lines:
        if note := _NOTE.match(line):
            start, length, pitch = map(int, note.groups()[1:])
            if note[1] not in _UNPITCHED_KINDS:
                notes += [
                    (voice, MIDDLE_C + pitch, origin + start, origin + start + length, VELOCITY) for voice in voices
                ]
            if len(notes) > MOST_NOTES:
                raise too_many_notes()
        elif line_end := _LINE_END.match(line):
            if is_relative:
                origin += int(line_end[2] or line_end[1])
        elif voice_change := _VOICE.match(line):
            number = int(voice_change[1])
            voices = [0, 1] if number == 3 else [number - 1]  # old files mark both singers as P3
            origin = 0
        elif line.upper() == "E":
            break
        elif line[0] in ":*":
            raise SoundError(f'the UltraStar file has a note that cannot be read, "{one_line(line, 30)}"; correct it')
    return notes


def _octave_shift(pitches: list[float]) -> int:
    """Return the semitones that bring a melody into the range of voices. The game ignores octaves, so files do too."""
    median = statistics.median(pitches or [MIDDLE_C])
    lowest, highest = _SUNG_PITCHES
    return 0 if lowest <= median <= highest else 12 * round((MIDDLE_C - median) / 12)


def read_ultrastar(data: bytes) -> Score:
    """Read one or two voices. Rap and freestyle notes have no pitch, and are left out. Raises SoundError."""
    stripped = (line.strip() for line in re.split("[\r\n]+", _decode(data)))
    lines = [line for line in stripped if line]
    headers = _read_headers(lines)
    tempo = _header_number(headers, "BPM")
    if tempo <= 0:
        raise SoundError("the UltraStar file has no tempo; correct its #BPM")
    beat_seconds = 60 / (BEATS_PER_STATED_BEAT * tempo)
    gap_seconds = _header_number(headers, "GAP") / 1000

    in_beats = _read_notes(lines, is_relative=headers.get("RELATIVE", "").lower() == "yes")
    shift = _octave_shift([pitch for _, pitch, _, _, _ in in_beats])
    notes: list[RawNote] = []
    for voice, pitch, first_beat, end_beat, velocity in in_beats:
        start = max(0.0, gap_seconds + first_beat * beat_seconds)
        notes.append((voice, pitch + shift, start, gap_seconds + end_beat * beat_seconds, velocity))
    return assemble([Part("voice", VOICE_PROGRAM)] * 2, notes)
