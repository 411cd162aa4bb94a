"""Put a recording together again, with its parts and notes changed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Array
from ...dsp.separation.editing import panned, repitched
from ..arguments import as_list
from ..errors import ArgumentError
from .separator import Separator
from .session import StemSession
from .stem_file import Stems
from .track_score import TrackScore
from .types import Mix, NoteEdit

LARGEST_GAIN = 60  # decibels
LARGEST_SHIFT = 12  # semitones
TIME_SLACK = 0.05  # seconds by which a note may be named before its onset, as rounded times are

CHORD_SECONDS = 0.01  # notes that start closer together than this in the score are one chord


def check(mix: Mix) -> None:
    gains = list(mix.gain.values())
    gains += [edit.gain for edit in mix.notes]
    if not all(gain <= LARGEST_GAIN for gain in gains):
        raise ArgumentError(f"a gain is a number of decibels up to {LARGEST_GAIN}; correct it")
    if not all(-1 <= position <= 1 for position in mix.pan.values()):
        raise ArgumentError("a pan lies between -1 (left) and 1 (right); correct it")
    if not all(abs(edit.semitones) <= LARGEST_SHIFT for edit in mix.notes):
        raise ArgumentError(f"a note can be moved by at most {LARGEST_SHIFT} semitones; correct it")


def names_parts(mix: Mix) -> bool:
    return bool(mix.gain or mix.pan or mix.mute or mix.solo or mix.notes)


def _amplitude(decibels: float) -> float:
    return 10 ** (decibels / 20)


@dataclass(frozen=True)
class _PartSettings:
    """A Mix's settings for whole parts, by part number."""

    factors: list[float]
    """Each part's amplitude factor; 0 for one that is muted."""
    positions: dict[int, float]
    """The pan of the parts that have one, from -1 to 1."""

    @classmethod
    def from_mix(cls, separator: Separator, mix: Mix) -> "_PartSettings":
        solo = {separator.stem_number(name) for name in as_list(mix.solo)}
        mute = {separator.stem_number(name) for name in as_list(mix.mute)}
        gains = {separator.stem_number(name): _amplitude(gain) for name, gain in mix.gain.items()}
        positions = {separator.stem_number(name): position for name, position in mix.pan.items()}
        parts = range(len(separator.stem_names))
        audible = (solo or set(parts)) - mute
        factors = [gains.get(part, 1.0) if part in audible else 0.0 for part in parts]
        return cls(factors, positions)

    @property
    def changes_anything(self) -> bool:
        return bool(self.positions) or any(factor != 1 for factor in self.factors)

    def apply(self, part: int, samples: Array) -> Array:
        """Pan and scale one part's samples (channels, n). If any part is panned, all come out as stereo."""
        if self.positions and len(samples) > 2:
            raise ArgumentError("only mono and stereo recordings can be panned; leave out `pan=`")
        if part in self.positions:
            samples = panned(samples, self.positions[part])
        elif self.positions:
            samples = np.broadcast_to(samples, (2, samples.shape[1]))
        return np.asarray(samples * np.float32(self.factors[part]))


def _note_number(score: TrackScore, part: int, edit: NoteEdit) -> int:
    """Find the note that began last among those of the part that sound at the edit's time."""
    performed = score.alignment.performed.notes
    written = score.written_notes
    matches = performed["part"] == part
    matches &= performed["start"] <= edit.time + TIME_SLACK
    matches &= performed["end"] >= edit.time
    if edit.pitch is not None:
        matches &= np.rint(written["pitch"]) == edit.pitch
    found = np.flatnonzero(matches)

    place = f"{edit.part} at {edit.time:g} s"
    if not len(found):
        raise ArgumentError(f"{place} plays no such note; `timbrel align` lists the notes with their times")
    if score.written.parts[part].percussion:
        raise ArgumentError(f"{place} is percussion, whose hits cannot be changed singly; change the whole part")

    starts = written["start"][found]
    chord = found[np.abs(starts - starts[-1]) < CHORD_SECONDS]  # the notes are in playing order
    pitches = np.unique(np.rint(written["pitch"][chord]).astype(int))
    if len(pitches) > 1:
        example = f"{edit.part}@{edit.time:g}/{pitches[0]}"
        raise ArgumentError(f"{place} plays pitches {', '.join(map(str, pitches))}; pick one, as in {example}")
    return int(chord[0])


def _patches(session: StemSession, mix: Mix, settings: _PartSettings) -> Iterator[tuple[int, Array]]:
    """Yield, for each edited note, its first sample and the difference (channels, n) that the edits make to the mix."""
    score = session.separator.score
    if score is None:
        raise ArgumentError("single notes can be changed only with a score; give `score=`, and a method that uses it")
    edits_by_note: dict[int, list[NoteEdit]] = {}
    for edit in mix.notes:
        number = _note_number(score, session.separator.stem_number(edit.part), edit)
        edits_by_note.setdefault(number, []).append(edit)
    for number, edits in edits_by_note.items():
        first, original = session.separator.note(number)
        shift = sum(edit.semitones for edit in edits)
        factor = math.prod(0 if edit.mute else _amplitude(edit.gain) for edit in edits)
        shifted = repitched(original, session.recording.rate, shift) if shift else original
        part = score.written_notes["part"][number]
        yield first, settings.apply(part, factor * shifted - original)


def _summed_parts(stems: Stems, passage: range, settings: _PartSettings) -> Iterator[Array]:
    """Yield the sum of the stems, each panned and scaled, in blocks of (channels, n)."""
    for block in stems.blocks(passage.start, passage.stop):
        parts = [settings.apply(part, samples) for part, samples in enumerate(block)]
        yield np.sum(parts, axis=0)


def _add_patch(block: Array, block_start: int, patch: Array, patch_start: int) -> None:
    """Add to `block`, in place, the part of `patch` that overlaps it. The starts are samples into the track."""
    start = max(block_start, patch_start)
    end = min(block_start + block.shape[1], patch_start + patch.shape[1])
    if start < end:
        block[:, start - block_start : end - block_start] += patch[:, start - patch_start : end - patch_start]


def rebalanced(session: StemSession, mix: Mix, passage: range) -> Iterator[tuple[Array, int]]:
    """Yield the samples `passage` of the changed recording as (samples (channels, n), rate)."""
    settings = _PartSettings.from_mix(session.separator, mix)
    patches = list(_patches(session, mix, settings)) if mix.notes else []
    if settings.changes_anything:
        blocks = _summed_parts(session.stems_covering(passage), passage, settings)
    else:  # single notes can be changed without separating the parts
        blocks = session.recording.blocks(passage)
    block_start = passage.start
    for block in blocks:
        for patch_start, patch in patches:
            _add_patch(block, block_start, patch, patch_start)
        block_start += block.shape[1]
        yield block, session.recording.rate
