"""The MIDI songs that lend their parts to passages, or are rendered whole for measuring."""

from functools import cache
from pathlib import Path

import mido
from numpy.random import Generator

from ..sources.paths import MIDI_FOLDERS
from .notes import MidiNote, mean_pitch

PERCUSSION_CHANNEL = 9
_SHORTEST_NOTE = 0.03  # seconds
_HIGHEST_KIT_DRUM = 53  # most General MIDI drums above it are not part of a kit


@cache
def midi_parts(path: Path) -> dict[tuple[int, int], list[MidiNote]]:
    """Read a MIDI file into notes by (channel, program)."""
    parts: dict[tuple[int, int], list[MidiNote]] = {}
    programs = [0] * 16
    sounding: dict[tuple[int, int], tuple[float, int]] = {}
    now = 0.0
    for message in mido.MidiFile(path, clip=True):
        now += message.time
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.type in ("note_on", "note_off"):
            key = (message.channel, message.note)
            if key in sounding:
                start, velocity = sounding.pop(key)
                note = MidiNote(start, max(now - start, _SHORTEST_NOTE), message.note, velocity)
                parts.setdefault((message.channel, programs[message.channel]), []).append(note)
            if message.type == "note_on" and message.velocity:
                sounding[key] = (now, message.velocity)
    return {key: sorted(notes) for key, notes in parts.items()}


@cache
def midi_files(*, held_out: bool) -> list[Path]:
    """Return the readable files for training, or every third file, which is kept for measuring."""
    files = sorted(path for folder in MIDI_FOLDERS for path in folder.glob("*.mid"))
    chosen = [path for number, path in enumerate(files) if (number % 3 == 0) == held_out]
    return [path for path in chosen if _is_readable(path)]


def _is_readable(path: Path) -> bool:
    try:
        return bool(midi_parts(path))
    except (OSError, ValueError, EOFError, mido.KeySignatureError):
        return False


def last_onset(parts: dict[tuple[int, int], list[MidiNote]]) -> float:
    return max(notes[-1].start for notes in parts.values())


def excerpt_by_role(path: Path, seconds: float, rng: Generator) -> dict[str, list[list[MidiNote]]]:
    """Cut a random excerpt, and sort its parts into "drums", "chords", "bass" and "melody".

    Every pitched part is also under "any". Parts with few notes are left out.
    """
    parts = midi_parts(path)
    start = rng.uniform(0, max(1, last_onset(parts) - seconds))
    by_role: dict[str, list[list[MidiNote]]] = {}
    for (channel, _), notes in parts.items():
        cut = [note._replace(start=note.start - start) for note in notes if 0 <= note.start - start < seconds]
        if len(cut) < 5:
            continue
        if channel != PERCUSSION_CHANNEL:
            by_role.setdefault(_role(cut), []).append(cut)
            by_role.setdefault("any", []).append(cut)
        elif sum(note.pitch <= _HIGHEST_KIT_DRUM for note in cut) >= 10:
            by_role.setdefault("drums", []).append(cut)
    return by_role


def _role(notes: list[MidiNote]) -> str:
    onsets = {round(note.start, 1) for note in notes}
    if len(onsets) < 0.7 * len(notes):
        return "chords"
    return "bass" if mean_pitch(notes) < 48 else "melody"
