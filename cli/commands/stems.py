"""The commands that align, split and remix a recording."""

import re
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ...search import Library, Mix, NoteEdit, Split
from ..options import (
    Force,
    MovementOption,
    Overwrite,
    ReportFormat,
    ReportFormatOption,
    ScoreOption,
    TrackArgument,
    pairs,
    time_option,
)
from ..output import print_csv, print_json
from ..progress import progress_display
from ..text import counted, parse_time, print_table, printable, say

Texts = list[str] | None
_SEMITONES_ABOVE_C = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"#": 1, "b": -1, "": 0}


class NoteFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def align(
    library: Library,
    track: TrackArgument,
    score: ScoreOption = None,
    movement: MovementOption = None,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save the aligned score as MIDI.")] = None,
    force: Force = False,
    overwrite: Overwrite = False,
    form: Annotated[NoteFormat, Option("--format", "-f", help="How to print the result.")] = NoteFormat.table,
) -> None:
    """Find each note of a score in the recording."""
    with progress_display() as progress:
        found = library.align(
            track, score, movement=movement, save=save, force=force, overwrite=overwrite, progress=progress
        )
    notes = [note.to_dict() for note in found.notes]
    if form is NoteFormat.json:
        print_json([note | {"confidence": found.confidence} for note in notes])
    else:
        header = list(notes[0])
        if form is NoteFormat.csv:
            print_csv(header, [list(note.values()) for note in notes])
        else:
            marked = [note | {"doubtful": "?" if note["doubtful"] else ""} for note in notes]
            print_table(header, [list(note.values()) for note in marked])
    say(found.summary)
    message = f"confidence {found.confidence:.2f}, A = {found.tuning:.0f} Hz"
    if found.transposition:
        message += f", transposed by {found.transposition:+} semitones"
    say(message)


def stems(
    library: Library,
    split: Split,
    track: TrackArgument,
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder for the stems.")],
    part: Annotated[
        Texts, Option(metavar="PART", help="Write only this part; others join the residual. Repeatable.")
    ] = None,
    overwrite: Overwrite = False,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Split a recording into one file for each part."""
    with progress_display() as progress:
        written = library.stems(track, out, split, parts=part or (), overwrite=overwrite, progress=progress)
    if written[0].summary:
        say(written[0].summary)
    if form is ReportFormat.json:
        print_json([stem.to_dict() for stem in written])
    else:
        print_table(["part", "file"], [[stem.part, stem.path] for stem in written])


def _midi_pitch(text: str) -> int:
    """Read a MIDI number, or a name such as "F#3". C4 is 60."""
    named = re.fullmatch(r"([a-g])([#b]?)(\d)", text.lower())
    if not named:
        return int(text)
    letter, accidental, octave = named.groups()
    return 12 * (int(octave) + 1) + _SEMITONES_ABOVE_C[letter] + _ACCIDENTALS[accidental]


def _note_edit(text: str, **change: Any) -> NoteEdit:
    """Read PART@TIME or PART@TIME/PITCH, and return the `change` to that note."""
    part, at_sign, time_and_pitch = text.rpartition("@")
    time_text, _, pitch_text = time_and_pitch.partition("/")
    try:
        if at_sign:
            time = parse_time(time_text)
            pitch = _midi_pitch(pitch_text) if pitch_text else None
            return NoteEdit(part=part, time=time, pitch=pitch, **change)
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} names no note; write violin@1:02.5, or in a chord piano@62.5/C4")


def _decibels(text: str) -> float:
    return float(text.lower().removesuffix("db"))


def remix(
    library: Library,
    split: Split,
    track: TrackArgument,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="A .wav, .flac, .aiff, .mp3, .m4a or .opus file.")],
    gain: Annotated[
        Texts, Option(metavar="PART=DB", help="Turn a part up or down. Repeatable, as are the next six.")
    ] = None,
    pan: Annotated[Texts, Option(metavar="PART=PLACE", help="Place a part, from -1 (left) to 1 (right).")] = None,
    mute: Annotated[Texts, Option(metavar="PART", help="Leave a part out.")] = None,
    solo: Annotated[Texts, Option(metavar="PART", help="Keep only this part.")] = None,
    mute_note: Annotated[Texts, Option(metavar="NOTE", help="Silence a note: PART@TIME, or PART@TIME/PITCH.")] = None,
    note_gain: Annotated[Texts, Option(metavar="NOTE=DB", help="Turn a note up or down.")] = None,
    note_pitch: Annotated[Texts, Option(metavar="NOTE=SEMITONES", help="Move a note up or down.")] = None,
    start: Annotated[float | None, time_option("--from", help="Start here, as in 65 or 1:05.")] = None,
    end: Annotated[float | None, time_option("--to", help="End here.")] = None,
    bars: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="Or keep these bars of the score, as in 5-8.")
    ] = None,
    speed: Annotated[float, Option(metavar="X", help="Play at this speed, as in 0.75, and the same pitch.")] = 1.0,
    transpose: Annotated[float, Option(metavar="SEMITONES", help="Play higher or lower, at the same speed.")] = 0.0,
    repeat: Annotated[int, Option(metavar="N", help="Play it N times in all.")] = 1,
    overwrite: Overwrite = False,
    form: ReportFormatOption = ReportFormat.table,
) -> None:
    """Write the recording or a passage, with its parts, notes, speed or key changed."""
    notes = [_note_edit(text, mute=True) for text in mute_note or []]
    for text, decibels in pairs(note_gain, _decibels, "violin@12.5=-6").items():
        notes.append(_note_edit(text, gain=decibels))
    for text, semitones in pairs(note_pitch, float, "violin@12.5=+1").items():
        notes.append(_note_edit(text, semitones=semitones))
    gains = pairs(gain, _decibels, "bassoon=+3")
    pans = pairs(pan, float, "violin=-0.5")
    mix = Mix(gain=gains, pan=pans, mute=mute or (), solo=solo or (), notes=notes)
    mix = replace(mix, start=start, end=end, bars=bars, speed=speed, transpose=transpose, repeat=repeat)
    with progress_display() as progress:
        result = library.remix(track, out, mix, split, overwrite=overwrite, progress=progress)
    if result.summary:
        say(result.summary)
    if result.lowered:
        say(f"the whole was turned down by {result.lowered} dB, so that it does not clip")
    if form is ReportFormat.json:
        print_json(result.to_dict())
    else:
        print(printable(result.path))


def make_print(
    library: Library,
    recordings: Annotated[list[Path], Argument(metavar="FILE...", help="Single notes or slow scales, soft and loud.")],
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="The print to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Make an instrument print from your own recordings, for --print."""
    note_count = library.make_print(out, *recordings, overwrite=overwrite)
    say(f"made {out} from {counted(note_count, 'note')}")


def forget_score(library: Library, track: TrackArgument) -> None:
    """Unlink the score that was given for a track."""
    library.forget_score(track)
    say("forgot the score")


def clear_cache(
    library: Library,
    limit: Annotated[
        int | None, Option(min=0, max=10**9, metavar="MB", help="Instead, set the cache's limit and trim it to that.")
    ] = None,
) -> None:
    """Delete the cached stems and alignments."""
    limit_bytes = None if limit is None else limit * 10**6
    freed_bytes = library.clear_cache(limit=limit_bytes)
    say(f"freed {freed_bytes / 1e6:,.1f} MB")
