"""Take the events that a score needs out of a Standard MIDI File.

A file within the size limit can hold a million events. Making mido's checked message of each takes ten seconds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import itemgetter

from ..errors import SoundError

# Status bytes, without their channel.
NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
PROGRAM = 0xC0
_PRESSURE = 0xD0
BEND = 0xE0
_SYSTEM = 0xF0
_SYSEX = (0xF0, 0xF7)
_META = 0xFF
DRUM_MODE = 0xF0
"""The kind of an event that a system message gave. Its value is 0 for an instrument, and else names a kit."""

# Kinds of meta event.
TEMPO = 0x51
_TEXT = 0x01
_TRACK_NAME = 0x03
_LYRIC = 0x05
_PORT = 0x21
_END = 0x2F
_TIME_SIGNATURE = 0x58
_END_OF_TRACK = bytes([_META, _END, 0])

# Data bytes of the messages that belong on a cable, and that a recorder may have left in a file.
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1, 0xF6: 0, 0xF8: 0, 0xFA: 0, 0xFB: 0, 0xFC: 0, 0xFE: 0}
_LARGEST_QUANTITY = 2**35  # five bytes; the format allows four, but careless programs write one more
_KARAOKE_HEADERS = (b"@K", b"@L", b"@T")  # of a .kar file, whose syllables are plain text events
_GS_CHANNELS = (9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15)  # of its parts
_MOST_TEXTS = 200
_CHUNK_HEADER_BYTES = 8  # a mark of four letters, and the size

Event = tuple[int, int, int, int, int, int]
"""Tick, track, kind, channel, the key or controller, and the value: a velocity, program or microseconds a beat.

Each port has 16 channels of its own. It is a plain tuple because named ones are several times as slow to make.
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
    texts: list[bytes] = field(default_factory=list)
    """Some of its other text, which helps to tell the code page of the names."""
    is_gs: bool = False
    is_xg: bool = False


def _damaged(cause: str) -> SoundError:
    return SoundError(f"the MIDI file is damaged ({cause}); export it again")


def _track_spans(data: bytes, offset: int, count: int) -> Iterator[tuple[int, int, int]]:
    """Yield where each track's events start, where it says that they end, and where they must have ended.

    Converters get the lengths wrong, or pad the tracks, so the next track is found by its mark.
    """
    offset = data.find(b"MTrk", offset)
    for _ in range(count):
        if offset < 0:
            raise _damaged("cut off")
        start = offset + _CHUNK_HEADER_BYTES
        stated_end = start + int.from_bytes(data[offset + 4 : start], "big")
        is_right = data.startswith(b"MTrk", stated_end) or data[stated_end - 3 : stated_end] == _END_OF_TRACK
        offset = data.find(b"MTrk", stated_end if is_right else start)
        yield start, stated_end, len(data) if offset < 0 else offset


def _read_system_message(file: MidiFile, tick: int, track_index: int, port: int, message: bytes) -> None:
    """Note a reset to Roland's GS, and a channel that GS or Yamaha's XG makes a drum kit or takes back."""
    channel = None
    if message[:1] == b"\x41" and message[2:5] == b"\x42\x12\x40" and len(message) > 7:
        file.is_gs = True
        if message[5] >> 4 == 1 and message[6] == 0x15:
            channel = _GS_CHANNELS[message[5] & 0x0F]
            mode = message[7]
    elif message[:1] == b"\x43" and message[2:3] == b"\x4c":
        file.is_xg = True
        if message[3:4] == b"\x08" and message[5:6] == b"\x07" and len(message) > 6:
            channel = message[4] & 0x0F
            mode = message[6]
    if channel is not None:
        file.events.append((tick, track_index, DRUM_MODE, 16 * port + channel, 0, mode))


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


def _read_track(file: MidiFile, track_index: int, track: bytes, stated_length: int, *, ends_the_file: bool) -> None:
    """Add the events of `track` to `file`, up to the one that ends it. Raises IndexError if some must be missing."""
    if _END_OF_TRACK[:2] not in track:  # then only its length tells where it ends
        if stated_length > len(track) and ends_the_file:
            raise IndexError
        track = track[:stated_length]
    port = 0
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
            if kind in (NOTE_ON, NOTE_OFF, CONTROL, PROGRAM, BEND):
                file.events.append((tick, track_index, kind, 16 * port + (status & 0x0F), key, value))
        elif status == _META:
            kind = track[offset]
            if kind == _END:
                break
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
            elif kind == _PORT and size:
                port = track[start]
            elif _TEXT <= kind <= _LYRIC:
                is_karaoke = kind == _TEXT and track.startswith(_KARAOKE_HEADERS, start, offset)
                file.has_lyrics |= kind == _LYRIC or is_karaoke
                if len(file.texts) < _MOST_TEXTS and not track[start:offset].isascii():
                    file.texts.append(track[start:offset][:200])
        elif status in _SYSEX:
            size, start = _read_quantity(track, offset)
            offset = start + size
            _read_system_message(file, tick, track_index, port, track[start : min(offset, start + 16)])
        elif status in _SYSTEM_SIZES:
            offset += _SYSTEM_SIZES[status]
        else:
            raise _damaged(f"track {track_index + 1} has an event of no known kind")
    if offset > len(track):
        raise IndexError
    file.last_tick = max(file.last_tick, tick)


def parse(data: bytes) -> MidiFile:
    """Read `data`, which has the mark "MThd" at or near its start."""
    header_start = data.index(b"MThd") + _CHUNK_HEADER_BYTES
    header = data[header_start : header_start + 6]
    if len(header) < 6:
        raise _damaged("cut off")
    if int.from_bytes(data[header_start - 4 : header_start], "big") < 6:
        raise _damaged("its header is too short")
    file = MidiFile(
        format=int.from_bytes(header[:2], "big"),
        division=int.from_bytes(header[4:6], "big", signed=True),
    )
    spans = _track_spans(data, header_start + len(header), int.from_bytes(header[2:4], "big"))
    for track_index, (start, stated_end, end) in enumerate(spans):
        try:
            _read_track(file, track_index, data[start:end], stated_end - start, ends_the_file=end == len(data))
        except IndexError:
            raise _damaged("cut off") from None
    file.events.sort(key=itemgetter(0))  # by tick; the sort is stable, so the tracks stay in order
    return file
