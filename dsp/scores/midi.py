"""Read and write Standard MIDI Files."""

import io
import math
from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import pairwise

import mido
import numpy as np

from ..errors import SoundError
from . import midi_events
from .form import movements
from .form.repeats import MOST_PLAYED_BARS
from .midi_events import CONTROL, NOTE_OFF, NOTE_ON, PROGRAM, TEMPO, MidiFile
from .model import MOST_NOTES, MOST_PARTS, Part, PlayedBar, RawNote, Score, assemble, too_many_notes, too_many_parts
from .note_times import (
    DEFAULT_BEAT_SECONDS,
    PedalPress,
    TempoChange,
    cut_at_repeated_pitches,
    end_with_pedal,
    notes_in_seconds,
    to_seconds,
)

PERCUSSION_CHANNEL = 9
MELODIC_CHANNELS = [channel for channel in range(16) if channel != PERCUSSION_CHANNEL]
SUSTAIN_CONTROLLER = 64
PEDAL_DOWN_FROM = 64  # the sustain controller's value
ALL_OFF_CONTROLLERS = (120, 123)  # "all sound off" and "all notes off"
DEFAULT_BAR_BEATS = 4.0  # as the standard says
WRITTEN_TICKS_PER_BEAT = 500  # at the default tempo, a tick is then a millisecond

_PartKey = tuple[int, int]
"""A track and a channel."""


def _decode_name(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


def _tempo_changes(file: MidiFile) -> list[TempoChange]:
    """Return each change of tempo as its tick and the seconds that a tick then lasts."""
    if file.division < 0:  # SMPTE timing, which has no tempo
        frames_per_second = -(file.division >> 8)
        ticks_per_frame = (file.division & 0xFF) or 1
        return [(0, 1 / (frames_per_second * ticks_per_frame))]
    changes: list[TempoChange] = [(0, DEFAULT_BEAT_SECONDS / file.division)]
    for tick, _, kind, _, _, beat_microseconds in file.events:
        if kind == TEMPO:
            changes.append((tick, beat_microseconds / 1e6 / file.division))
    return changes


def _bars(file: MidiFile, tempi: list[TempoChange]) -> tuple[PlayedBar, ...]:
    """Count the bars through the whole file. Until its first time signature they are in 4/4.

    Notation programs give an upbeat a short time signature of its own. As in MusicXML, it is a part of bar 1.
    """
    if file.division < 0:
        return ()
    metres = {0: DEFAULT_BAR_BEATS} | file.metres
    ticks: list[float] = []
    for first, stop in pairwise([*sorted(metres), file.last_tick]):
        bar_ticks = max(1.0, metres[first] * file.division)
        count = math.ceil((stop - first) / bar_ticks)
        if len(ticks) + count > MOST_PLAYED_BARS:
            return ()
        ticks += [first + bar * bar_ticks for bar in range(count)]
    seconds = to_seconds(np.array(ticks), tempi).tolist()
    has_upbeat = len(ticks) > 1 and metres.get(round(ticks[1]), 0) > metres[0]
    first_number = 0 if has_upbeat else 1
    return tuple(PlayedBar(start, index, str(max(1, first_number + index))) for index, start in enumerate(seconds))


class _NoteCollector:
    """Pairs the presses and releases of keys and pedals, given in order. Times are ticks."""

    def __init__(self) -> None:
        self.programs: dict[_PartKey, int | None] = {}
        """For each part that plays, the program of its first note."""
        self.notes: list[tuple[_PartKey, int, float, float, int]] = []
        """Part, pitch, start, end and velocity."""
        self.pedal_presses: dict[int, list[PedalPress]] = defaultdict(list)
        """By channel. A press that has not ended yet ends at infinity."""
        self._part_programs: dict[_PartKey, int] = {}
        self._channel_programs: dict[int, int] = {}
        self._held: dict[_PartKey, dict[int, deque[tuple[int, int]]]] = {}
        """By part and pitch, the start and velocity of each note that has not ended, oldest first."""
        self._note_count = 0

    def program_change(self, part: _PartKey, program: int) -> None:
        _, channel = part
        self._part_programs[part] = program
        self._channel_programs[channel] = program

    def note_on(self, part: _PartKey, pitch: int, tick: int, velocity: int) -> None:
        self._note_count += 1
        if self._note_count > MOST_NOTES:
            raise too_many_notes()
        if part not in self.programs:
            self._add_part(part)
        if part not in self._held:
            self._held[part] = defaultdict(deque)
        self._held[part][pitch].append((tick, velocity))

    def _add_part(self, part: _PartKey) -> None:
        if len(self.programs) == MOST_PARTS:
            raise too_many_parts()
        # A track that sets no program takes the one that another track set on its channel.
        _, channel = part
        self.programs[part] = self._part_programs.get(part, self._channel_programs.get(channel))

    def note_off(self, part: _PartKey, pitch: int, tick: int) -> None:
        if part not in self._held:
            return
        if held := self._held[part].get(pitch):
            start, velocity = held.popleft()
            self.notes.append((part, pitch, start, tick, velocity))

    def all_notes_off(self, part: _PartKey, tick: int) -> None:
        for pitch, held in self._held.pop(part, {}).items():
            self.notes += [(part, pitch, start, tick, velocity) for start, velocity in held]

    def pedal(self, channel: int, tick: int, *, down: bool) -> None:
        presses = self.pedal_presses[channel]
        last_down, last_up = presses[-1] if presses else (0, 0)
        was_down = last_up == math.inf
        if down and not was_down:
            presses.append((tick, math.inf))
        elif was_down and not down:
            presses[-1] = (last_down, tick)


def _collect_notes(file: MidiFile) -> _NoteCollector:
    collector = _NoteCollector()
    for tick, track, kind, channel, key, value in file.events:
        part = (track, channel)
        if kind == NOTE_ON and value:
            collector.note_on(part, key, tick, value)
        elif kind in (NOTE_ON, NOTE_OFF):  # a note-on of velocity 0 is a note-off
            collector.note_off(part, key, tick)
        elif kind == PROGRAM:
            collector.program_change(part, value)
        elif kind == CONTROL and key == SUSTAIN_CONTROLLER:
            collector.pedal(channel, tick, down=value >= PEDAL_DOWN_FROM)
        elif kind == CONTROL and key in ALL_OFF_CONTROLLERS:
            collector.all_notes_off(part, tick)
    for part in collector.programs:
        collector.all_notes_off(part, file.last_tick)
    return collector


def read_midi(data: bytes) -> Score:
    """Read a file of type 0 or 1. Each channel of each track is a part."""
    file = midi_events.parse(data)
    if file.format == 2 or not file.division:
        raise SoundError("the MIDI file holds separate patterns or has no timing; export it as type 0 or 1")
    collector = _collect_notes(file)
    part_indexes = {key: index for index, key in enumerate(sorted(collector.programs))}

    parts = []
    channels_in_track = Counter(track for track, _ in part_indexes)
    for track, channel in part_indexes:
        # A track with several channels is named for the piece, not for a part.
        name = _decode_name(file.track_names.get(track, b"")) if channels_in_track[track] == 1 else ""
        parts.append(Part(name, collector.programs[track, channel], channel == PERCUSSION_CHANNEL))

    notes: list[RawNote] = []
    for key, pitch, start, release, velocity in collector.notes:
        _, channel = key
        end = min(file.last_tick, end_with_pedal(release, collector.pedal_presses[channel]))
        notes.append((part_indexes[key], pitch, start, end, velocity))
    notes = cut_at_repeated_pitches(notes)
    tempi = _tempo_changes(file)
    score = assemble(parts, notes_in_seconds(notes, tempi))
    movement_starts = tuple(movements.starts_after_pauses(score.notes))
    score = replace(score, movement_starts=movement_starts, has_lyrics=file.has_lyrics)
    bars = _bars(file, tempi)
    return replace(score, bars=bars) if 0 in file.metres else replace(score, assumed_bars=bars)


def _written_tick(seconds: float) -> int:
    return round(seconds / DEFAULT_BEAT_SECONDS * WRITTEN_TICKS_PER_BEAT)


def _note_events(score: Score, part_index: int) -> list[tuple[int, int, int]]:
    """Return a part's events in order, as tick, velocity and key. A velocity of 0 ends a note."""
    events = []
    for _, pitch, start, end, velocity in score.notes[score.notes["part"] == part_index].tolist():
        key = min(127, max(0, round(pitch)))
        start_tick = _written_tick(start)
        end_tick = max(start_tick + 1, _written_tick(end))
        events.append((start_tick, int(velocity), key))
        events.append((end_tick, 0, key))
    return sorted(events)


def write_midi(score: Score) -> bytes:
    """Return a file of type 1, with a track for each part."""
    file = mido.MidiFile(ticks_per_beat=WRITTEN_TICKS_PER_BEAT, charset="utf-8")
    for index, part in enumerate(score.parts):
        channel = PERCUSSION_CHANNEL if part.percussion else MELODIC_CHANNELS[index % len(MELODIC_CHANNELS)]
        track = file.add_track(part.name)
        track.append(mido.Message("program_change", channel=channel, program=part.program or 0))
        last_tick = 0
        for tick, velocity, key in _note_events(score, index):
            track.append(mido.Message("note_on", channel=channel, note=key, velocity=velocity, time=tick - last_tick))
            last_tick = tick
    out = io.BytesIO()
    file.save(file=out)
    return out.getvalue()
