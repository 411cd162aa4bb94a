"""Read and write Standard MIDI Files."""

import io
import math
from collections import Counter, defaultdict, deque

import mido

from ..errors import SoundError
from .model import MOST_NOTES, Part, RawNote, Score, assemble, pedalled, restruck, timed, too_many_notes

PERCUSSION_CHANNEL = 9
SUSTAIN, ALL_OFF = 64, (120, 123)  # controllers
WRITTEN_TICKS = 500  # a beat; at the default tempo, a tick is a millisecond


def _parse(data: bytes) -> mido.MidiFile:
    """Give mido the header and the tracks alone: it refuses the other chunks that the format allows."""
    place, chunks = data.index(b"MThd"), list[bytes]()
    while place + 8 <= len(data):
        end = place + 8 + int.from_bytes(data[place + 4 : place + 8], "big")
        if data[place : place + 4] == (b"MTrk" if chunks else b"MThd"):
            chunks.append(data[place:end])
        place = end
    try:
        return mido.MidiFile(file=io.BytesIO(b"".join(chunks)), clip=True)
    except Exception as error:  # damage raises errors of many kinds
        raise SoundError(f"the MIDI file is damaged ({str(error) or 'cut off'}); export it again") from error


def _text(name: str) -> str:
    raw = name.encode("latin-1")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def read_midi(data: bytes) -> Score:
    """Read a file of type 0 or 1. Each channel of each track is a part."""
    file = _parse(data)
    if file.type == 2 or not file.ticks_per_beat:
        raise SoundError("the MIDI file holds separate patterns or has no timing; export it as type 0 or 1")
    events = []
    for number, track in enumerate(file.tracks):
        tick = 0
        for message in track:
            tick += message.time
            events.append((tick, number, message))
    events.sort(key=lambda event: event[:2])

    seats: dict[tuple[int, int], int | None] = {}  # (track, channel): program
    programs: dict[tuple[int, int] | int, int] = {}
    held: dict[tuple[int, int, int], deque[tuple[float, int]]] = defaultdict(deque)
    presses: dict[int, list[tuple[float, float]]] = defaultdict(list)
    played: list[tuple[tuple[int, int], int, float, float, int]] = []
    tempi, last = [], float(events[-1][0]) if events else 0.0

    def release(key: tuple[int, int, int], tick: float) -> None:
        start, velocity = held[key].popleft()
        played.append((key[:2], key[2], start, tick, velocity))

    for tick, number, message in events:
        if message.type == "set_tempo":
            tempi.append((tick, message.tempo / 1e6 / file.ticks_per_beat))
        elif message.type == "program_change":
            programs[number, message.channel] = programs[message.channel] = message.program
        elif message.type == "note_on" and message.velocity:
            seat = (number, message.channel)
            seats.setdefault(seat, programs.get(seat, programs.get(message.channel)))
            held[(*seat, message.note)].append((tick, message.velocity))
        elif message.type in ("note_on", "note_off") and held.get((number, message.channel, message.note)):
            release((number, message.channel, message.note), tick)
        elif message.type == "control_change" and message.control == SUSTAIN:
            own = presses[message.channel]
            down = bool(own) and own[-1][1] == math.inf
            if message.value >= 64 and not down:
                own.append((tick, math.inf))
            elif message.value < 64 and down:
                own[-1] = (own[-1][0], tick)
        elif message.type == "control_change" and message.control in ALL_OFF:
            for key in ((number, message.channel, pitch) for pitch in range(128)):
                while held.get(key):
                    release(key, tick)
    for key in held:
        while held[key]:
            release(key, last)
    if len(played) > MOST_NOTES:
        raise too_many_notes()

    if file.ticks_per_beat < 0:  # SMPTE: frames a second, and ticks a frame
        tempi = [(0, 1 / (-(file.ticks_per_beat >> 8) * (file.ticks_per_beat & 0xFF or 1)))]
    else:
        tempi.insert(0, (0, 0.5 / file.ticks_per_beat))
    order = {seat: place for place, seat in enumerate(sorted(seats))}
    raw: list[RawNote] = [
        (order[seat], pitch, start, min(last, pedalled(end, presses[seat[1]])), velocity)
        for seat, pitch, start, end, velocity in played
    ]
    # A track with several channels is named for the piece, not for a part.
    channels = Counter(number for number, _ in seats)
    parts = [
        Part(
            _text(file.tracks[number].name) * (channels[number] == 1),
            seats[number, channel],
            channel == PERCUSSION_CHANNEL,
        )
        for number, channel in order
    ]
    return assemble(parts, timed(restruck(raw), tempi))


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
