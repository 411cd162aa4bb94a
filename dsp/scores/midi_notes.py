"""Pair the presses and releases of a MIDI file's keys and pedals. Times are ticks."""

import math
from collections import defaultdict, deque

from .midi_channels import BANK_CONTROLLER, CHANNELS_OF_A_PORT, Channel
from .midi_events import BEND, CONTROL, DRUM_MODE, NOTE_OFF, NOTE_ON, PROGRAM, Event, MidiFile
from .midi_players import Voice
from .model import MOST_NOTES, MOST_PARTS, too_many_notes, too_many_parts
from .note_times import PedalPress

SUSTAIN_CONTROLLER = 64
PEDAL_DOWN_FROM = 64  # the sustain controller's value
ALL_OFF_CONTROLLERS = (120, 123)  # "all sound off" and "all notes off"
MOST_VOICES = 16 * MOST_PARTS

_Lane = tuple[int, int]
"""A track and a channel."""


class NoteCollector:
    """Takes the events in their order."""

    def __init__(self, *, follows_programs: bool) -> None:
        self.notes: list[tuple[Voice, int, float, float, int]] = []
        """Voice, key, start, end and velocity."""
        self.channels: dict[int, Channel] = {}
        self.pedal_presses: dict[int, list[PedalPress]] = defaultdict(list)
        """By channel. A press that has not ended yet ends at infinity."""
        self.has_glides = False
        self._follows_programs = follows_programs
        self._lane_programs: dict[_Lane, int] = {}
        self._first_voices: dict[_Lane, Voice] = {}
        self._voices: set[Voice] = set()
        self._held: dict[_Lane, dict[int, deque[tuple[Voice, int, int]]]] = defaultdict(lambda: defaultdict(deque))
        """By lane and key, the voice, start and velocity of each note that has not ended, oldest first."""
        self._note_count = 0

    def channel(self, number: int) -> Channel:
        if number not in self.channels:
            self.channels[number] = Channel(number % CHANNELS_OF_A_PORT)
        return self.channels[number]

    def program_change(self, lane: _Lane, program: int) -> None:
        self._lane_programs[lane] = program
        self.channel(lane[1]).program = program

    def _voice(self, lane: _Lane) -> Voice:
        channel = self.channel(lane[1])
        # A track that sets no program takes the one that another track set on its channel.
        voice = Voice(*lane, self._lane_programs.get(lane, channel.program), channel.plays_drums)
        if not self._follows_programs:
            voice = self._first_voices.setdefault(lane, voice)
        self._voices.add(voice)
        if len(self._voices) > MOST_VOICES:
            raise too_many_parts()
        return voice

    def note_on(self, lane: _Lane, key: int, tick: int, velocity: int) -> None:
        self._note_count += 1
        if self._note_count > MOST_NOTES:
            raise too_many_notes()
        self._held[lane][key].append((self._voice(lane), tick, velocity))
        self.has_glides |= self.channels[lane[1]].is_gliding

    def note_off(self, lane: _Lane, key: int, tick: int) -> None:
        if lane in self._held and (held := self._held[lane].get(key)):
            voice, start, velocity = held.popleft()
            self.notes.append((voice, key, start, tick, velocity))

    def all_notes_off(self, lane: _Lane, tick: int) -> None:
        for key, held in self._held.pop(lane, {}).items():
            self.notes += [(voice, key, start, tick, velocity) for voice, start, velocity in held]

    def end(self, tick: int) -> None:
        for lane in list(self._held):
            self.all_notes_off(lane, tick)

    def pedal(self, channel: int, tick: int, *, down: bool) -> None:
        presses = self.pedal_presses[channel]
        last_down, last_up = presses[-1] if presses else (0, 0)
        was_down = last_up == math.inf
        if down and not was_down:
            presses.append((tick, math.inf))
        elif was_down and not down:
            presses[-1] = (last_down, tick)


def _settings_first(event: Event) -> int:
    """Order events so that the sound which any track chooses at a tick holds for all the notes that start at it."""
    tick, _, kind, _, controller, _ = event
    chooses_sound = kind in (PROGRAM, DRUM_MODE) or (kind == CONTROL and controller == BANK_CONTROLLER)
    return 2 * tick + (not chooses_sound)


def collect_notes(file: MidiFile, *, follows_programs: bool = True) -> NoteCollector:
    """Unless it `follows_programs`, each channel of a track keeps the sound of its first note."""
    collector = NoteCollector(follows_programs=follows_programs)
    is_gs = file.is_gs and not file.is_xg
    for tick, track, kind, channel, key, value in sorted(file.events, key=_settings_first):
        lane = (track, channel)
        if kind == NOTE_ON and value:
            collector.note_on(lane, key, tick, value)
        elif kind in (NOTE_ON, NOTE_OFF):  # a note-on of velocity 0 is a note-off
            collector.note_off(lane, key, tick)
        elif kind == PROGRAM:
            collector.program_change(lane, value)
        elif kind == BEND:
            collector.channel(channel).bend(tick, key, value)
        elif kind == DRUM_MODE:
            collector.channel(channel).set_drums(value > 0)
        elif kind == CONTROL and key == SUSTAIN_CONTROLLER:
            collector.pedal(channel, tick, down=value >= PEDAL_DOWN_FROM)
        elif kind == CONTROL and key in ALL_OFF_CONTROLLERS:
            collector.all_notes_off(lane, tick)
        elif kind == CONTROL:
            collector.channel(channel).control(tick, key, value, is_gs=is_gs)
    collector.end(file.last_tick)
    return collector
