"""Hand over alignments, stems and instrument prints."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...dsp.arrays import Array
from ...dsp.audio.decode import read_mono
from ...dsp.audio.encode import write_sound
from ...dsp.scores.midi import write_midi
from ...dsp.separation import prints
from ...indexer.progress import ProgressCounter
from ...store.database import Store
from ..arguments import StrPath
from ..errors import errors_naming
from ..outputs.protection import remember_inputs
from ..outputs.writing import check_target, file_names, replacing
from .session import StemSession
from .types import Alignment, Note, Stem

PRINT_SECONDS = 300  # what is heard of each recording


def alignment(session: StemSession, save: StrPath | None, *, overwrite: bool) -> Alignment:
    target = None if save is None else check_target(session.store, save, overwrite=overwrite, sources=session.sources)
    found = session.alignment
    if target:
        with replacing(session.store, [target]) as (partial,):
            partial.write_bytes(write_midi(found.performed))
    notes = [
        Note(
            part=session.names[part],
            pitch=round(pitch),
            score_time=round(time, 4),
            onset=round(onset, 3),
            offset=round(offset, 3),
            played_pitch=round(played, 2),
        )
        for (part, pitch, time, _, _), (_, played, onset, offset, _) in zip(
            session.score.notes.tolist(), found.performed.notes.tolist()
        )
    ]
    return Alignment(
        notes=notes,
        confidence=round(found.confidence, 2),
        transposition=found.transposition,
        tuning=round(found.tuning, 1),
    )


def write_stems(session: StemSession, out: StrPath, parts: Sequence[str], *, overwrite: bool) -> list[Stem]:
    """Write the chosen parts, or all. The others stay in the residual, so that the files add up to the recording."""
    everything = range(len(session.names))
    chosen = sorted({*(map(session.part_number, parts) if parts else everything), everything[-1]})
    groups = [[number] for number in chosen[:-1]] + [[number for number in everything if number not in chosen[:-1]]]
    files = file_names(session.names, ".wav")
    targets = [
        check_target(session.store, Path(out, files[n]), overwrite=overwrite, sources=session.sources) for n in chosen
    ]
    stems = session.stems
    counter = ProgressCounter(session.observer, "Writing", len(targets))

    def blocks(group: list[int]) -> Iterator[Array]:
        return (block[group].sum(axis=0) for block in session.stem_blocks())

    with replacing(session.store, targets) as partials:
        for partial, group in zip(partials, groups):
            write_sound(partial, ".wav", blocks(group), stems.rate, (stems.channels // len(everything), stems.length))
            counter.advance()
    return [Stem(part=session.names[number], path=target) for number, target in zip(chosen, targets)]


def write_print(store: Store, out: StrPath, recordings: Sequence[StrPath], *, overwrite: bool) -> int:
    target, notes = check_target(store, out, overwrite=overwrite, sources=recordings), []
    for path in recordings:
        with errors_naming(path):
            notes += prints.notes_in(read_mono(Path(path), prints.RATE, end=PRINT_SECONDS))
    data = prints.make_print(notes).to_bytes()
    remember_inputs(store, recordings)
    with replacing(store, [target]) as (partial,):
        partial.write_bytes(data)
    return len(notes)
