"""Take the events that a score needs out of a Standard MIDI File.

A file within the size limit can hold a million events. Making mido's checked message of each takes ten seconds.
"""

from dataclasses import dataclass, field
from operator import itemgetter

from ..errors import SoundError

# Status bytes, without their channel.
NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
PROGRAM = 0xC0
_PRESSURE = 0xD0
_SYSTEM = 0xF0
_SYSEX = (0xF0, 0xF7)
_META = 0xFF

# Kinds of meta event.
TEMPO = 0x51
_TEXT = 0x01
_TRACK_NAME = 0x03
_LYRIC = 0x05
_TIME_SIGNATURE = 0x58

# Data bytes of the messages that belong on a cable, and that a recorder may have left in a file.
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1, 0xF6: 0, 0xF8: 0, 0xFA: 0, 0xFB: 0, 0xFC: 0, 0xFE: 0}
_LARGEST_QUANTITY = 2**35  # five bytes; the format allows four, but careless programs write one more
_KARAOKE_HEADERS = (b"@K", b"@L", b"@T")  # of a .kar file, whose syllables are plain text events
_CHUNK_HEADER_BYTES = 8  # a mark of four letters, and the size

Event = tuple[int, int, int, int, int, int]
"""Tick, track, kind, channel, the key or controller, and the value: a velocity, program or microseconds a beat.

It is a plain tuple because named ones are several times as slow to make.
"""


@dataclass
class MidiFile:
    format: int
    """0 for one track, 1 for simultaneous tracks, 2 for separate patterns."""
    division: int
    """Ticks a beat, or if negative, SMPTE frames a second and ticks a frame."""
    track_names: dict[int, bytes] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    """In the order of their ticks, then of their tracks."""
    metres: dict[int, float] = field(default_factory=dict)
    """By the tick of each time signature, the quarter notes in a bar."""
    last_tick: int = 0
    has_lyrics: bool = False


def _damaged(cause: str) -> SoundError:
    return SoundError(f"the MIDI file is damaged ({cause}); export it again")


def _read_chunks(data: bytes) -> list[bytes]:
    """Return the contents of the header and of the tracks that it counts. Other kinds of chunk are skipped."""
    offset = data.index(b"MThd")
    chunks: list[bytes] = []
    track_count = 0
    while len(chunks) < 1 + track_count:
        start = offset + _CHUNK_HEADER_BYTES
        end = start + int.from_bytes(data[offset + 4 : start], "big")
        if end > len(data):
            raise _damaged("cut off")
        expected_mark = b"MTrk" if chunks else b"MThd"
        if data.startswith(expected_mark, offset):
            chunks.append(data[start:end])
            track_count = int.from_bytes(chunks[0][2:4], "big")
        offset = end
    if len(chunks[0]) < 6:
        raise _damaged("its header is too short")
    return chunks


def _read_quantity(track: bytes, offset: int) -> tuple[int, int]:
    """Return the variable-length quantity at `offset`, and the offset after it."""
    value = 0
    while value < _LARGEST_QUANTITY:
        byte = track[offset]
        offset += 1
        value = (value << 7) | (byte & 0x7F)
        if byte < 0x80:
            return value, offset
    raise _damaged("a number in it is too long")


def _read_track(file: MidiFile, track_index: int, track: bytes) -> None:
    """Add a track to `file`. Raises IndexError if its last event is not whole."""
    offset = 0
    tick = 0
    running_status = 0
    while offset < len(track):
        delta, offset = _read_quantity(track, offset)
        tick += delta
        status = track[offset]
        if status >= 0x80:
            offset += 1
        else:
            status = running_status

        if NOTE_OFF <= status < _SYSTEM:
            running_status = status
            kind = status & 0xF0
            key = track[offset]
            offset += 1 if kind in (PROGRAM, _PRESSURE) else 2
            value = track[offset - 1]
            if (key | value) >= 0x80:  # some programs let a velocity overflow
                key = min(key, 127)
                value = min(value, 127)
            if kind in (NOTE_ON, NOTE_OFF, CONTROL, PROGRAM):
                file.events.append((tick, track_index, kind, status & 0x0F, key, value))
        elif status == _META:
            kind = track[offset]
            size, start = _read_quantity(track, offset + 1)
            offset = start + size
            if kind == TEMPO:
                if size < 3:
                    raise _damaged("a tempo has no value")
                beat_microseconds = int.from_bytes(track[start : start + 3], "big")
                file.events.append((tick, track_index, TEMPO, 0, 0, beat_microseconds))
            elif kind == _TIME_SIGNATURE and size >= 2:
                file.metres[tick] = 4 * track[start] / 2 ** track[start + 1]
            elif kind == _TRACK_NAME:
                file.track_names.setdefault(track_index, track[start:offset])
            elif kind == _LYRIC or (kind == _TEXT and track.startswith(_KARAOKE_HEADERS, start, offset)):
                file.has_lyrics = True
        elif status in _SYSEX:
            size, start = _read_quantity(track, offset)
            offset = start + size
        elif status in _SYSTEM_SIZES:
            offset += _SYSTEM_SIZES[status]
        else:
            raise _damaged(f"track {track_index + 1} has an event of no known kind")
    if offset > len(track):
        raise IndexError
    file.last_tick = max(file.last_tick, tick)


def parse(data: bytes) -> MidiFile:
    """Read `data`, which has the mark "MThd" at or near its start."""
    header, *tracks = _read_chunks(data)
    file = MidiFile(
        format=int.from_bytes(header[:2], "big"),
        division=int.from_bytes(header[4:6], "big", signed=True),
    )
    for track_index, track in enumerate(tracks):
        try:
            _read_track(file, track_index, track)
        except IndexError:
            raise _damaged("cut off") from None
    file.events.sort(key=itemgetter(0))  # by tick; the sort is stable, so the tracks stay in order
    return file
