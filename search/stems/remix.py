"""Put a recording together again, with its parts and notes changed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Array
from ...dsp.audio.encode import can_clip, check_suffix, write_sound
from ...dsp.audio.sample_file import Recording
from ...dsp.separation.editing import panned, repitched
from ..arguments import StrPath, as_list
from ..errors import TimbrelError
from ..outputs.writing import check_target, replacing
from .session import StemSession
from .types import Mix, NoteEdit, Remix

LARGEST_GAIN = 60  # decibels
LARGEST_SHIFT = 12  # semitones
TIME_SLACK = 0.05  # seconds by which a note may be named before its onset, as rounded times are


def _check(mix: Mix) -> None:
    if not all(gain <= LARGEST_GAIN for gain in [*mix.gain.values(), *(edit.gain for edit in mix.notes)]):
        raise TimbrelError(f"a gain is a number of decibels up to {LARGEST_GAIN}; correct it")
    if not all(-1 <= position <= 1 for position in mix.pan.values()):
        raise TimbrelError("a pan lies between -1 (left) and 1 (right); correct it")
    if not all(abs(edit.semitones) <= LARGEST_SHIFT for edit in mix.notes):
        raise TimbrelError(f"a note can be moved by at most {LARGEST_SHIFT} semitones; correct it")


@dataclass(frozen=True)
class _PartSettings:
    """A fader for each part, and a place for those that are panned."""

    factors: list[float]
    positions: dict[int, float]

    @classmethod
    def set_up(cls, session: StemSession, mix: Mix) -> "_PartSettings":
        solo, mute = ({session.part_number(name) for name in as_list(names)} for names in (mix.solo, mix.mute))
        gains = {session.part_number(name): 10 ** (gain / 20) for name, gain in mix.gain.items()}
        heard = (solo or set(range(len(session.names)))) - mute
        factors = [gains.get(part, 1.0) * (part in heard) for part in range(len(session.names))]
        return cls(factors, {session.part_number(name): position for name, position in mix.pan.items()})

    def through(self, part: int, samples: Array) -> Array:
        if self.positions and len(samples) > 2:
            raise TimbrelError("only mono and stereo recordings can be panned; leave out --pan")
        if part in self.positions:
            samples = panned(samples, self.positions[part])
        elif self.positions:
            samples = np.broadcast_to(samples, (2, samples.shape[1]))
        return np.asarray(samples * np.float32(self.factors[part]))


def _note_number(session: StemSession, edit: NoteEdit) -> int:
    """Find the note that began last among those of the part that sound at the edit's time."""
    part, notes, written = session.part_number(edit.part), session.alignment.performed.notes, session.score.notes
    sounding = (notes["part"] == part) & (notes["start"] <= edit.time + TIME_SLACK) & (notes["end"] >= edit.time)
    found = np.flatnonzero(sounding & (edit.pitch is None or np.rint(written["pitch"]) == edit.pitch))
    place = f"{edit.part} at {edit.time:g} s"
    if not len(found):
        raise TimbrelError(f"{place} plays no such note; `timbrel align` lists the notes with their times")
    if session.score.parts[part].percussion:
        raise TimbrelError(f"{place} is percussion, whose hits cannot be changed singly; change the whole part")
    chord = found[written["start"][found] > written["start"][found].max() - 0.01]
    if len(pitches := np.unique(np.rint(written["pitch"][chord]).astype(int))) > 1:
        example = f"{edit.part}@{edit.time:g}/{pitches[0]}"
        raise TimbrelError(f"{place} plays pitches {', '.join(map(str, pitches))}; pick one, as in {example}")
    return int(chord[0])


def _patches(session: StemSession, mix: Mix, settings: _PartSettings) -> Iterator[tuple[int, Array]]:
    """Yield, for each edited note, where to add what (channels, n) to the mix."""
    edits: dict[int, list[NoteEdit]] = {}
    for edit in mix.notes:
        edits.setdefault(_note_number(session, edit), []).append(edit)
    for number, own in edits.items():
        first, sound = session.separator.note(number)
        shift = sum(edit.semitones for edit in own)
        factor = math.prod(0 if edit.mute else 10 ** (edit.gain / 20) for edit in own)
        changed = repitched(sound, session.recording.rate, shift) if shift else sound
        yield first, settings.through(session.score.notes["part"][number], factor * changed - sound)


def _mixed(session: StemSession, mix: Mix) -> Iterator[tuple[Array, int]]:
    if mix.notes and session.split.sources:
        raise TimbrelError("single notes can be changed only with a score; give --score instead of --sources")
    settings = _PartSettings.set_up(session, mix)
    patches = list(_patches(session, mix, settings))
    if settings.positions or set(settings.factors) != {1}:
        rate = session.stems.rate
        blocks = (
            np.sum([settings.through(*stem) for stem in enumerate(block)], axis=0) for block in session.stem_blocks()
        )
    else:
        rate, blocks = session.recording.rate, (block for block in session.recording.blocks())
    place = 0
    for block in blocks:
        for first, patch in patches:
            low, high = max(place, first), min(place + block.shape[1], first + patch.shape[1])
            if low < high:
                block[:, low - place : high - place] += patch[:, low - first : high - first]
        place += block.shape[1]
        yield block, rate


def remix(session: StemSession, out: StrPath, mix: Mix, *, overwrite: bool) -> Remix:
    _check(mix)
    target = check_target(session.store, out, overwrite=overwrite, sources=session.sources)
    check_suffix(target.suffix)
    if mix.gain or mix.pan or mix.mute or mix.solo or mix.notes:
        result = Recording.write(session.enter_context(session.cache.scratch()), _mixed(session, mix))
    else:
        if session.split.score:
            session.alignment  # noqa: B018 - a score that is named is still checked and linked
        result = session.recording
    peak = max(1.0, *(float(np.abs(block).max()) for block in result.blocks())) if can_clip(target.suffix) else 1.0
    blocks = session.metered("Writing", ((block / np.float32(peak), result.rate) for block in result.blocks()))
    with replacing(session.store, [target]) as (partial,):
        write_sound(
            partial, target.suffix, (block for block, _ in blocks), result.rate, (result.channels, result.length)
        )
    return Remix(path=target, lowered=round(20 * math.log10(peak), 2))
