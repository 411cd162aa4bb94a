"""Write a remix: cut its passage, change its parts, then its speed and pitch, and repeat it."""

import math
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from ...dsp.audio.encode import can_clip, check_suffix, write_sound
from ...dsp.audio.looping import looped
from ...dsp.audio.sample_file import Recording
from ...dsp.audio.stretching import stretched
from ...dsp.errors import BeyondEndError
from ..arguments import StrPath
from ..errors import errors_naming
from ..outputs.writing import Outputs
from . import balance, bars, practice
from .session import StemSession
from .track_score import TrackScore
from .types import Mix, Remix


def _score(session: StemSession, mix: Mix) -> TrackScore:
    """Return the track's score. Unless parts are named, no separator is made, since that may load a model."""
    score = TrackScore(session, session.split)
    _ = score.written  # nor is one made for a track that turns out to have no score
    if balance.names_parts(mix) and session.separator.score:
        return session.separator.score  # so that it is aligned once
    return score


def _plain_passage(session: StemSession, mix: Mix, start: float, end: float | None, file: BinaryIO) -> Recording:
    """Decode only the passage, so that a few bars of a long concert are quick."""
    with errors_naming(session.path):
        try:
            passage = session.decode(file, start, end)
        except BeyondEndError:
            raise practice.past_the_end("start", session.row.duration) from None
    practice.check_against_track(mix, start, end, start + passage.seconds)
    return passage


def _rebalanced_passage(session: StemSession, mix: Mix, start: float, end: float | None, file: BinaryIO) -> Recording:
    recording = session.recording
    practice.check_against_track(mix, start, end, recording.seconds)
    stop = recording.length if end is None else min(round(end * recording.rate), recording.length)
    return Recording.write(file, balance.rebalanced(session, mix, range(round(start * recording.rate), stop)))


def _at_speed_and_pitch(session: StemSession, mix: Mix, sound: Recording, file: BinaryIO) -> Recording:
    blocks = ((block, sound.rate) for block in stretched(sound, speed=mix.speed, semitones=mix.transpose))
    return Recording.write(file, session.with_progress("Stretching", blocks, sound.seconds / mix.speed))


def _write(session: StemSession, sound: Recording, times: int, output: Outputs) -> float:
    """Write `sound` so many `times`, turned down if the target's format would clip. Return the decibels it lost."""
    (target,) = output.targets
    peak = 1.0
    if can_clip(target.suffix):
        for block in sound.blocks():
            peak = max(peak, float(np.abs(block).max()))
    scaled = ((block / np.float32(peak), sound.rate) for block in looped(sound, times))
    blocks = (block for block, _ in session.with_progress("Writing", scaled, times * sound.seconds))
    with output.writing() as (partial,):
        write_sound(partial, target.suffix, blocks, sound.rate, (sound.channels, times * sound.length), session.tags)
    return 20 * math.log10(peak)


def remix(session: StemSession, out: StrPath, mix: Mix, *, overwrite: bool) -> Remix:
    """Write the session's recording to `out`, with the changes in `mix`."""
    balance.check(mix)
    practice.check(mix)
    wanted_bars = None if mix.bars is None else bars.Bars.parse(str(mix.bars))
    output = Outputs(session.store, [out], overwrite=overwrite, inputs=session.input_files)
    (target,) = output.targets
    check_suffix(target.suffix)

    start = float(mix.start or 0)
    end = mix.end
    summaries = []
    if wanted_bars or session.split.score:  # a score that is named is checked and linked, whether or not it is needed
        score = _score(session, mix)
        if wanted_bars:
            start, end, where = bars.find(wanted_bars, score, session.row.duration)
            summaries.append(where)
        if not balance.names_parts(mix):
            summaries.insert(0, score.summary)

    # Each step goes to a scratch file, since the next reads it out of order or more than once.
    with ExitStack() as files:
        cut = _rebalanced_passage if balance.names_parts(mix) else _plain_passage
        sound = cut(session, mix, start, end, files.enter_context(session.cache.scratch()))
        passage = (round(start, 3), round(start + sound.seconds, 3)) if start or end else None
        if mix.speed != 1 or mix.transpose:
            sound = _at_speed_and_pitch(session, mix, sound, files.enter_context(session.cache.scratch()))
        if balance.names_parts(mix):
            summaries.insert(0, session.separator.summary)
        lowered = _write(session, sound, mix.repeat, output)
    return Remix(path=target, lowered=round(lowered, 2), summary="; ".join(filter(None, summaries)), passage=passage)
