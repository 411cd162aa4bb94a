"""Read and write Standard MIDI Files."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, pairwise

import mido
import numpy as np

from ..errors import SoundError
from ..text import encoding
from . import midi_events
from .bends import Bends
from .form import movements
from .form.repeats import MOST_PLAYED_BARS
from .midi_channels import PERCUSSION_CHANNEL
from .midi_events import TEMPO, MidiFile
from .midi_notes import NoteCollector, collect_notes
from .midi_players import Voice, players_of_track
from .model import MOST_NOTES, MOST_PARTS, Part, PlayedBar, RawNote, Score, assemble
from .note_times import (
    DEFAULT_BEAT_SECONDS,
    TempoChange,
    cut_at_repeated_pitches,
    end_with_pedal,
    notes_in_seconds,
    to_seconds,
)

MELODIC_CHANNELS = [channel for channel in range(16) if channel != PERCUSSION_CHANNEL]
MOST_BEND_STEPS = 1_000_000  # of all notes together; a song of guitar solos has some ten thousand
_LONGEST_NAME_BYTES = 1000
DEFAULT_BAR_BEATS = 4.0  # as the standard says
WRITTEN_TICKS_PER_BEAT = 500  # at the default tempo, a tick is then a millisecond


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


def _are_narrow_kana(names: bytes) -> bool:
    """Recognise the one-byte kana of Shift JIS by their voicing marks. Tags seldom have them, but sequencers do."""
    has_voiced_kana = re.search(rb"[\xb6-\xc4\xca-\xce]\xde|[\xca-\xce]\xdf", names)
    is_no_cyrillic = re.search(rb"[\xa9-\xbf]", names)  # whose capitals have the bytes above these
    return bool(has_voiced_kana and is_no_cyrillic) and not re.search(rb"[\x80-\xa0\xe0-\xff]", names)


def _part_names(file: MidiFile, tracks: Iterable[int]) -> dict[int, str]:
    """Decode the names of some tracks. MIDI does not state their code page."""
    texts = {track: encoding.escaped(file.track_names.get(track, b"")[:_LONGEST_NAME_BYTES]) for track in tracks}
    names = b" ".join(name[:_LONGEST_NAME_BYTES] for name in islice(file.track_names.values(), MOST_PARTS))
    if _are_narrow_kana(names):
        return {track: encoding.decode(text.encode(errors="surrogateescape"), "cp932") for track, text in texts.items()}
    others = [*islice(file.track_names.values(), MOST_PARTS), *file.texts]
    meant, _ = encoding.repair(texts.values(), related=lambda: [encoding.escaped(text[:200]) for text in others])
    return {track: meant[text] for track, text in texts.items()}


def _players(file: MidiFile, collector: NoteCollector) -> tuple[list[Part], dict[Voice, int]]:
    """Return the parts, and each voice's place among them."""
    times: dict[int, dict[Voice, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for voice, _, start, end, _ in collector.notes:
        times[voice.track][voice].append((start, end))
    names = _part_names(file, times)
    parts: list[Part] = []
    places: dict[Voice, int] = {}
    for track in sorted(times):
        players = players_of_track(times[track], names[track], is_whole_piece=file.format == 0)
        for player in players:
            places |= dict.fromkeys(player, len(parts))
            # A track with several players is named for the piece or the section, not for a part.
            parts.append(Part(names[track] if len(players) == 1 else "", player[0].program, player[0].percussion))
    return parts, places


def _sounding_notes(
    file: MidiFile, collector: NoteCollector, places: dict[Voice, int], tempi: list[TempoChange]
) -> tuple[list[RawNote], bool]:
    """Return the notes in seconds, with their pedalling and bends; and whether the bends were too many to follow."""
    by_channel: dict[tuple[int, bool], list[RawNote]] = defaultdict(list)
    for voice, pitch, start, release, velocity in collector.notes:
        end = min(file.last_tick, end_with_pedal(release, collector.pedal_presses[voice.channel]))
        by_channel[voice.channel, voice.percussion].append((places[voice], pitch, start, end, velocity))

    plain: list[RawNote] = []
    bent: list[tuple[Bends, RawNote]] = []
    for (channel, is_percussion), own in by_channel.items():
        notes = notes_in_seconds(cut_at_repeated_pitches(own), tempi)
        if is_percussion or not collector.channels[channel].bends:
            plain += notes
            continue
        ticks, semitones = zip(*collector.channels[channel].bends)
        bends = Bends(to_seconds(np.array(ticks), tempi).tolist(), semitones)
        bent += [(bends, note) for note in notes]
    if sum(bends.count_during(note) for bends, note in bent) <= MOST_BEND_STEPS:
        pieces = [piece for bends, note in bent for piece in bends.applied_to(note)]
        if len(plain) + len(pieces) <= MOST_NOTES:
            return plain + pieces, False
    return plain + [note for _, note in bent], True


def read_midi(data: bytes) -> Score:
    """Read a file of type 0 or 1. Each player of each track is a part."""
    file = midi_events.parse(data)
    if file.format == 2 or not file.division:
        raise SoundError("the MIDI file holds separate patterns or has no timing; export it as type 0 or 1")
    collector = collect_notes(file)
    parts, places = _players(file, collector)
    unfollowed = ["portamentos"] * collector.has_glides
    if len(parts) > MOST_PARTS:
        collector = collect_notes(file, follows_programs=False)
        parts, places = _players(file, collector)
        unfollowed.append("changes of instrument")
    tempi = _tempo_changes(file)
    notes, has_lost_bends = _sounding_notes(file, collector, places, tempi)
    unfollowed += ["pitch bends"] * has_lost_bends
    score = assemble(parts, notes)
    movement_starts = tuple(movements.starts_after_pauses(score.notes))
    score = replace(score, movement_starts=movement_starts, has_lyrics=file.has_lyrics, unfollowed=tuple(unfollowed))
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
