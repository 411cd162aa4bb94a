"""Turn alignments, stems and instrument prints into files and public results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...dsp.arrays import Array
from ...dsp.audio.decode import read_mono
from ...dsp.audio.encode import write_sound
from ...dsp.errors import SoundError
from ...dsp.scores.midi import write_midi
from ...dsp.separation import prints
from ...indexer.progress import ProgressCounter
from ...indexer.tasks import as_path
from ...store.database import Store
from ..arguments import StrPath, input_path
from ..errors import errors_naming
from ..outputs.protection import remember_inputs
from ..outputs.writing import Outputs, file_names
from .session import StemSession
from .types import Alignment, Note, Stem

LONGEST_PRINT_SECONDS = 300  # of each recording, which is held in memory with its spectra


def _aligned_notes(session: StemSession) -> list[Note]:
    """Pair each note as it is written with the same note as it was performed."""
    written_notes = session.written_notes.tolist()
    performed_notes = session.alignment.performed.notes.tolist()
    notes = []
    for written, performed in zip(written_notes, performed_notes):
        part, pitch, score_time, _, _ = written
        _, played_pitch, onset, offset, _ = performed
        note = Note(
            part=session.names[part],
            pitch=round(pitch),
            score_time=round(score_time, 4),
            onset=round(onset, 3),
            offset=round(offset, 3),
            played_pitch=round(played_pitch, 2),
            doubtful=any(start <= onset < end for start, end in session.alignment.doubts),
        )
        notes.append(note)
    return notes


def overview(session: StemSession) -> Alignment:
    """Return the alignment without its notes."""
    found = session.alignment
    return Alignment(
        notes=[],
        confidence=round(found.confidence, 2),
        transposition=found.transposition,
        tuning=round(found.tuning, 1),
        summary=session.summary,
        covered=[(round(stretch.start, 2), round(stretch.end, 2)) for stretch in found.stretches],
        doubts=[(round(start, 2), round(end, 2)) for start, end in found.doubts],
    )


def alignment(session: StemSession, save: StrPath | None, *, overwrite: bool) -> Alignment:
    """Return the alignment, and write the aligned score to the MIDI file `save` if that is given."""
    if save is not None:
        output = Outputs(session.store, [save], overwrite=overwrite, sources=session.sources)
        data = write_midi(session.alignment.performed)
        with output.writing() as (partial,):
            partial.write_bytes(data)
    return replace(overview(session), notes=_aligned_notes(session))


def _summed_blocks(session: StemSession, group: list[int]) -> Iterator[Array]:
    """Yield the sum of a group of stems, in blocks of (channels, n)."""
    for block in session.stem_blocks():
        yield block[group].sum(axis=0)


def write_stems(session: StemSession, out: StrPath, parts: Sequence[str], *, overwrite: bool) -> list[Stem]:
    """Write the chosen parts, or all. The others stay in the residual, so that the files add up to the recording."""
    stem_count = len(session.names)
    residual = stem_count - 1
    if parts:
        asked = {session.part_number(name) for name in parts}
        chosen = sorted(asked - {residual})
    else:
        chosen = list(range(residual))
    # Each file holds the sum of one group of stems.
    groups = [[number] for number in chosen]
    groups.append([number for number in range(stem_count) if number not in chosen])

    names = file_names(session.names, ".wav")
    written = [*chosen, residual]
    paths = [Path(out, names[number]) for number in written]
    outputs = Outputs(session.store, paths, overwrite=overwrite, sources=session.sources)

    stems = session.stems
    shape = (stems.channels // stem_count, stems.length)
    counter = ProgressCounter(session.observer, "Writing", len(written))
    with outputs.writing() as partials:
        for partial, group in zip(partials, groups):
            write_sound(partial, ".wav", _summed_blocks(session, group), stems.rate, shape)
            counter.advance()
    summary = session.summary
    return [
        Stem(part=session.names[number], path=path, summary=summary) for number, path in zip(written, outputs.targets)
    ]


def write_print(store: Store, out: StrPath, recordings: Sequence[StrPath], *, overwrite: bool) -> int:
    """Write an instrument print made from the notes in `recordings`. Return the number of notes."""
    output = Outputs(store, [out], overwrite=overwrite, sources=recordings)
    notes = []
    for path in recordings:
        with errors_naming(path):
            samples = read_mono(as_path(input_path(path)), prints.RATE, end=LONGEST_PRINT_SECONDS + 1)
            if len(samples) > LONGEST_PRINT_SECONDS * prints.RATE:
                raise SoundError(f"it is longer than {LONGEST_PRINT_SECONDS // 60} minutes; cut it into several files")
            notes += prints.notes_in(samples)
    data = prints.make_print(notes).to_bytes()
    remember_inputs(store, recordings)
    with output.writing() as (partial,):
        partial.write_bytes(data)
    return len(notes)
