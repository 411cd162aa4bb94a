"""Turn alignments, stems and instrument prints into files, arrays and public results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...dsp.arrays import Array
from ...dsp.audio.decode import read_mono
from ...dsp.audio.encode import write_sound
from ...dsp.audio.output_tags import wav_chunks
from ...dsp.audio.wav_view import wav_header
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
from .track_score import TrackScore
from .types import Alignment, Note, Stem, StemArrays

LONGEST_PRINT_SECONDS = 300  # of each recording, which is held in memory with its spectra


def _aligned_notes(score: TrackScore) -> list[Note]:
    """Pair each note as it is written with the same note as it was performed."""
    written_notes = score.written_notes.tolist()
    performed_notes = score.alignment.performed.notes.tolist()
    notes = []
    for written, performed in zip(written_notes, performed_notes):
        part, pitch, score_time, _, _ = written
        _, played_pitch, onset, offset, _ = performed
        note = Note(
            part=score.written.parts[part].name,
            pitch=round(pitch),
            score_time=round(score_time, 4),
            onset=round(onset, 3),
            offset=round(offset, 3),
            played_pitch=round(played_pitch, 2),
            doubtful=any(start <= onset < end for start, end in score.alignment.doubtful_spans),
        )
        notes.append(note)
    return notes


def overview(score: TrackScore) -> Alignment:
    """Return the alignment without its notes."""
    found = score.alignment
    return Alignment(
        notes=[],
        confidence=round(found.confidence, 2),
        transposition=found.transposition,
        tuning=round(found.tuning, 1),
        summary=score.summary,
        covered=[(round(stretch.start, 2), round(stretch.end, 2)) for stretch in found.stretches],
        doubts=[(round(start, 2), round(end, 2)) for start, end in found.doubtful_spans],
    )


def alignment(session: StemSession, save: StrPath | None, *, overwrite: bool) -> Alignment:
    """Return the alignment, and write the aligned score to the MIDI file `save` if that is given."""
    score = TrackScore(session, session.split)
    if save is not None:
        output = Outputs(session.store, [save], overwrite=overwrite, inputs=session.input_files)
        data = write_midi(score.alignment.performed)
        with output.writing() as (partial,):
            partial.write_bytes(data)
    return replace(overview(score), notes=_aligned_notes(score))


def _summed_blocks(session: StemSession, group: list[int]) -> Iterator[Array]:
    """Yield the sum of a group of stems, in blocks of (channels, n)."""
    stems = session.open_stems()
    for block in stems.blocks(0, stems.length):
        yield block[group].sum(axis=0)


def _groups(session: StemSession, parts: Sequence[str]) -> dict[int, list[int]]:
    """Map the number of each stem that is asked for to those that it sums. Parts not asked for join the residual."""
    residual = len(session.separator.parts)
    if parts:
        asked = {session.separator.stem_number(name) for name in parts}
        chosen = sorted(asked - {residual})
    else:
        chosen = list(range(residual))
    groups = {number: [number] for number in chosen}
    groups[residual] = [number for number in range(residual + 1) if number not in chosen]
    return groups


def write_stems(session: StemSession, out: StrPath, parts: Sequence[str], *, overwrite: bool) -> list[Stem]:
    """Write the chosen parts, or all. The others stay in the residual, so that the files add up to the recording."""
    groups = _groups(session, parts)
    names = session.separator.stem_names
    wav_names = file_names(names, ".wav")
    paths = [Path(out, wav_names[number]) for number in groups]
    outputs = Outputs(session.store, paths, overwrite=overwrite, inputs=session.input_files)

    stems = session.open_stems()
    stems.split_until(stems.length)
    shape = (stems.channels, stems.length)
    counter = ProgressCounter(session.observer, "Writing", len(groups))
    with outputs.writing() as partials:
        for partial, group in zip(partials, groups.values()):
            write_sound(partial, ".wav", _summed_blocks(session, group), stems.rate, shape, session.tags)
            counter.advance()
    summary = session.separator.summary
    return [Stem(part=names[number], path=path, summary=summary) for number, path in zip(groups, outputs.targets)]


def stem_wav(session: StemSession, number: int) -> Iterator[bytes]:
    """Yield one stem as a WAV of floats with its tags, for a reader that cannot wait for a file."""
    stems = session.open_stems()
    tags = wav_chunks(session.tags)
    yield wav_header(stems.rate, stems.channels, stems.length, floats=True, tag_bytes=len(tags))
    for block in _summed_blocks(session, [number]):
        yield block.T.astype("<f4").tobytes()
    yield tags


def stem_arrays(session: StemSession, parts: Sequence[str]) -> StemArrays:
    """Return the samples that `write_stems` would write."""
    names = session.separator.stem_names
    samples = {}
    for number, group in _groups(session, parts).items():
        samples[names[number]] = np.concatenate(list(_summed_blocks(session, group)), axis=1)
    return StemArrays(samples=samples, rate=session.open_stems().rate, summary=session.separator.summary)


def write_print(store: Store, out: StrPath, recordings: Sequence[StrPath], *, overwrite: bool) -> int:
    """Write an instrument print made from the notes in `recordings`. Return the number of notes."""
    output = Outputs(store, [out], overwrite=overwrite, inputs=recordings)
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
