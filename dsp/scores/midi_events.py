"""Take the events that a score needs out of a Standard MIDI File.

A file within the size limit can hold a million events. Making mido's checked message of each takes ten seconds.
"""

from dataclasses import dataclass, field

from ..errors import SoundError

NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
PROGRAM = 0xC0
TEMPO = 0x51  # a kind of meta event; the others are status bytes without their channel
_PRESSURE = 0xD0
_SYSTEM = 0xF0
_SYSEX = (0xF0, 0xF7)
_META = 0xFF
_TRACK_NAME = 0x03
# Data bytes of the messages that belong on a cable, and that a recorder may have left in a file.
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1, 0xF6: 0, 0xF8: 0, 0xFA: 0, 0xFB: 0, 0xFC: 0, 0xFE: 0}
_LARGEST_QUANTITY = 2**35  # five bytes; the format allows four, but careless programs write one more

Event = tuple[int, int, int, int, int, int]
"""Tick, track, kind, channel, the key or controller, and the value: a velocity, program or microseconds a beat."""


@dataclass
class MidiFile:
    format: int
    division: int
    """Ticks a beat, or if negative, SMPTE frames a second and ticks a frame."""
    names: dict[int, bytes] = field(default_factory=dict)
    """By track."""
    events: list[Event] = field(default_factory=list)
    """In the order of their ticks, then of their tracks."""
    last_tick: int = 0


def _damaged(cause: str) -> SoundError:
    return SoundError(f"the MIDI file is damaged ({cause}); export it again")


def _chunks(data: bytes) -> list[bytes]:
    """Return the contents of the header and of the tracks that it counts. Other kinds of chunk are skipped."""
    place = data.index(b"MThd")
    chunks: list[bytes] = []
    wanted = 1
    while len(chunks) < wanted:
        start = place + 8
        end = start + int.from_bytes(data[place + 4 : start], "big")
        if end > len(data):
            raise _damaged("cut off")
        if data.startswith(b"MTrk" if chunks else b"MThd", place):
            chunks.append(data[start:end])
            wanted = 1 + int.from_bytes(chunks[0][2:4], "big")
        place = end
    if len(chunks[0]) < 6:
        raise _damaged("its header is too short")
    return chunks


def _quantity(track: bytes, place: int) -> tuple[int, int]:
    """Return the variable-length quantity at `place`, and the place after it."""
    value = 0
    while value < _LARGEST_QUANTITY:
        byte = track[place]
        place += 1
        value = (value << 7) | (byte & 0x7F)
        if byte < 0x80:
            return value, place
    raise _damaged("a number in it is too long")


def _read_track(file: MidiFile, number: int, track: bytes) -> None:
    """Add a track to `file`. Raises IndexError if its last event is not whole."""
    place = tick = running_status = 0
    while place < len(track):
        delta, place = _quantity(track, place)
        tick += delta
        status = track[place]
        if status >= 0x80:
            place += 1
        else:
            status = running_status

        if NOTE_OFF <= status < _SYSTEM:
            running_status = status
            kind = status & 0xF0
            key = track[place]
            place += 1 if kind in (PROGRAM, _PRESSURE) else 2
            value = track[place - 1]
            if (key | value) >= 0x80:  # some programs let a velocity overflow
                key = min(key, 127)
                value = min(value, 127)
            if kind in (NOTE_ON, NOTE_OFF, CONTROL, PROGRAM):
                file.events.append((tick, number, kind, status & 0x0F, key, value))
        elif status == _META:
            kind = track[place]
            size, start = _quantity(track, place + 1)
            place = start + size
            if kind == TEMPO:
                if size < 3:
                    raise _damaged("a tempo has no value")
                file.events.append((tick, number, TEMPO, 0, 0, int.from_bytes(track[start : start + 3], "big")))
            elif kind == _TRACK_NAME:
                file.names.setdefault(number, track[start:place])
        elif status in _SYSEX:
            size, start = _quantity(track, place)
            place = start + size
        elif status in _SYSTEM_SIZES:
            place += _SYSTEM_SIZES[status]
        else:
            raise _damaged(f"track {number + 1} has an event of no known kind")
    if place > len(track):
        raise IndexError
    file.last_tick = max(file.last_tick, tick)


def parse(data: bytes) -> MidiFile:
    """Read `data`, which has the mark "MThd" at or near its start."""
    header, *tracks = _chunks(data)
    file = MidiFile(format=int.from_bytes(header[:2], "big"), division=int.from_bytes(header[4:6], "big", signed=True))
    for number, track in enumerate(tracks):
        try:
            _read_track(file, number, track)
        except IndexError:
            raise _damaged("cut off") from None
    file.events.sort(key=lambda event: event[0])  # stable, so the tracks stay in order
    return file
