"""Read and write Standard MIDI Files."""

import io
import math
from collections import Counter, defaultdict, deque

import mido

from ..errors import SoundError
from . import midi_events
from .midi_events import CONTROL, NOTE_OFF, NOTE_ON, PROGRAM, TEMPO, MidiFile
from .model import (
    MOST_NOTES,
    MOST_PARTS,
    Part,
    RawNote,
    Score,
    assemble,
    pedalled,
    restruck,
    timed,
    too_many_notes,
    too_many_parts,
)

PERCUSSION_CHANNEL = 9
SUSTAIN = 64  # a controller
ALL_OFF = (120, 123)  # the controllers "all sound off" and "all notes off"
WRITTEN_TICKS = 500  # a beat; at the default tempo, a tick is a millisecond

_Seat = tuple[int, int]
"""A track and a channel."""


def _text(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


def _tempi(file: MidiFile) -> list[tuple[float, float]]:
    """Return each change of tempo as its tick and the seconds that a tick then lasts."""
    if file.division < 0:
        frames_a_second = -(file.division >> 8)
        ticks_a_frame = file.division & 0xFF or 1
        return [(0, 1 / (frames_a_second * ticks_a_frame))]
    changes = [(tick, value / 1e6 / file.division) for tick, _, kind, _, _, value in file.events if kind == TEMPO]
    return [(0, 0.5 / file.division), *changes]


class _Player:
    """Pairs the presses and releases of keys and pedals, given in order. Times are ticks."""

    def __init__(self) -> None:
        self.programs: dict[_Seat, int | None] = {}
        """For each seat that plays, the program of its first note."""
        self.notes: list[tuple[_Seat, int, float, float, int]] = []
        """Seat, pitch, start, end and velocity."""
        self.pedals: dict[int, list[tuple[float, float]]] = defaultdict(list)
        """For each channel, when its pedal goes down and up."""
        self._chosen: dict[_Seat | int, int] = {}
        self._held: dict[_Seat, dict[int, deque[tuple[int, int]]]] = {}
        self._struck = 0

    def choose(self, seat: _Seat, program: int) -> None:
        self._chosen[seat] = self._chosen[seat[1]] = program

    def strike(self, seat: _Seat, pitch: int, tick: int, velocity: int) -> None:
        self._struck += 1
        if self._struck > MOST_NOTES:
            raise too_many_notes()
        if seat not in self.programs:
            if len(self.programs) == MOST_PARTS:
                raise too_many_parts()
            self.programs[seat] = self._chosen.get(seat, self._chosen.get(seat[1]))
        if seat not in self._held:
            self._held[seat] = defaultdict(deque)
        self._held[seat][pitch].append((tick, velocity))

    def release(self, seat: _Seat, pitch: int, tick: int) -> None:
        if seat in self._held and (strikes := self._held[seat].get(pitch)):
            start, velocity = strikes.popleft()
            self.notes.append((seat, pitch, start, tick, velocity))

    def release_all(self, seat: _Seat, tick: int) -> None:
        for pitch, strikes in self._held.pop(seat, {}).items():
            self.notes += [(seat, pitch, start, tick, velocity) for start, velocity in strikes]

    def pedal(self, channel: int, tick: int, *, down: bool) -> None:
        presses = self.pedals[channel]
        was_down = bool(presses) and presses[-1][1] == math.inf
        if down and not was_down:
            presses.append((tick, math.inf))
        elif was_down and not down:
            presses[-1] = (presses[-1][0], tick)


def _play(file: MidiFile) -> _Player:
    player = _Player()
    for tick, track, kind, channel, key, value in file.events:
        seat = (track, channel)
        if kind == NOTE_ON and value:
            player.strike(seat, key, tick, value)
        elif kind in (NOTE_ON, NOTE_OFF):
            player.release(seat, key, tick)
        elif kind == PROGRAM:
            player.choose(seat, value)
        elif kind == CONTROL and key == SUSTAIN:
            player.pedal(channel, tick, down=value >= 64)
        elif kind == CONTROL and key in ALL_OFF:
            player.release_all(seat, tick)
    for seat in player.programs:
        player.release_all(seat, file.last_tick)
    return player


def read_midi(data: bytes) -> Score:
    """Read a file of type 0 or 1. Each channel of each track is a part."""
    file = midi_events.parse(data)
    if file.format == 2 or not file.division:
        raise SoundError("the MIDI file holds separate patterns or has no timing; export it as type 0 or 1")
    player = _play(file)
    order = {seat: place for place, seat in enumerate(sorted(player.programs))}
    raw: list[RawNote] = [
        (order[seat], pitch, start, min(file.last_tick, pedalled(end, player.pedals[seat[1]])), velocity)
        for seat, pitch, start, end, velocity in player.notes
    ]
    channels = Counter(track for track, _ in order)
    parts = []
    for track, channel in order:
        # A track with several channels is named for the piece, not for a part.
        name = _text(file.names.get(track, b"")) if channels[track] == 1 else ""
        parts.append(Part(name, player.programs[track, channel], channel == PERCUSSION_CHANNEL))
    return assemble(parts, timed(restruck(raw), _tempi(file)))


def write_midi(score: Score) -> bytes:
    """Return a file of type 1, with a track for each part."""
    file = mido.MidiFile(ticks_per_beat=WRITTEN_TICKS, charset="utf-8")
    melodic = [channel for channel in range(16) if channel != PERCUSSION_CHANNEL]
    for number, part in enumerate(score.parts):
        channel = PERCUSSION_CHANNEL if part.percussion else melodic[number % len(melodic)]
        events = []
        for _, pitch, start, end, velocity in score.notes[score.notes["part"] == number].tolist():
            first, key = round(start * 2 * WRITTEN_TICKS), min(127, max(0, round(pitch)))
            events += [(first, int(velocity), key), (max(first + 1, round(end * 2 * WRITTEN_TICKS)), 0, key)]
        track, now = file.add_track(part.name), 0
        track.append(mido.Message("program_change", channel=channel, program=part.program or 0))
        for tick, velocity, key in sorted(events):
            track.append(mido.Message("note_on", channel=channel, note=key, velocity=velocity, time=tick - now))
            now = tick
    out = io.BytesIO()
    file.save(file=out)
    return out.getvalue()
