"""Measure separation on rendered pieces, as the median SI-SDR of the parts' left channels in dB.

python -m bench.accuracy.separation [EXPERIMENT]
"""

import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import soxr
from scipy import optimize

from timbrel.dsp.alignment import features
from timbrel.dsp.alignment.align import align
from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.features.stft import Stft
from timbrel.dsp.scores.model import Part, Score, assemble
from timbrel.dsp.separation import pipeline, prints
from training.sources.paths import FLUID
from training.synthesis import instruments
from training.synthesis.compose import Note

from ..support import microphones
from ..support.pieces import RATE, Piece, pieces, si_sdr
from ..support.report import run, table

Stage = Callable[[Array], Array]
Splitter = Callable[[Piece, Array], Array]
"""Turns a piece and its staged parts into stems (parts, channels, samples)."""


def recorded(images: Array) -> Recording:
    return Recording.write(io.BytesIO(), [(images.sum(axis=0), RATE)])


def aligned(piece: Piece, images: Array) -> Score:
    return align(recorded(images).mono(features.RATE), piece.written).performed


def unaligned(piece: Piece, _: Array) -> Score:
    """Stretch the score evenly from the first note to the last."""
    notes, played = piece.written.notes.copy(), piece.played.notes
    for field in ("start", "end"):
        ends = [piece.written.notes["start"].min(), piece.written.notes["end"].max()]
        notes[field] = np.interp(notes[field], ends, [played["start"].min(), played["end"].max()])
    return replace(piece.written, notes=notes)


def scored(
    method: str, timing: Callable[[Piece, Array], Score] = aligned, own: list[prints.Print] | None = None
) -> Splitter:
    def split(piece: Piece, images: Array) -> Array:
        used = own or [prints.print_for(part) for part in piece.written.parts]
        separator = pipeline.Separator(recorded(images), timing(piece, images), used, method)
        return np.concatenate(list(separator.parts()), axis=-1)[:-1]

    return split


def blind(_: Piece, images: Array) -> Array:
    """Separate with no score, then give each part the stem that suits it best."""
    stems = np.concatenate(list(pipeline.separate_blind(recorded(images), len(images))), axis=-1)[:-1]
    ratios = [[si_sdr(stem[0], image[0]) for stem in stems] for image in images]
    return stems[optimize.linear_sum_assignment(ratios, maximize=True)[1]]


def ideal(_: Piece, images: Array) -> Array:
    """The Wiener mask that knows the true parts, and uses one channel."""
    grid = Stft.from_seconds(RATE, 0.1, 4)
    spectra = grid.forward(images[:, :1])
    powers = np.abs(spectra) ** 2 + 1e-20
    return grid.inverse(spectra.sum(axis=0) * powers / powers.sum(axis=0), images.shape[-1])


def ratios(some: list[Piece], stage: Stage, split: Splitter) -> Array:
    found = []
    for piece in some:
        images = stage(piece.parts)
        found += [si_sdr(stem[0], image[0]) for stem, image in zip(split(piece, images), images)]
    return np.array(found)


def median(kind: str, stage: Stage, split: Splitter) -> float:
    return float(np.median(ratios(pieces(kind), stage, split)))


def methods() -> None:
    """The three methods, each after the product's own alignment."""
    cases = [("quartets", microphones.mono), ("trios", microphones.mono), ("quartets", microphones.panned)]
    splitters = {name: scored(name) for name in ("auto", "ase", "energy-split")} | {"ideal mono mask": ideal}
    table(
        ["Method", "Mono quartets", "Mono trios", "Stereo quartets"],
        (
            [
                name,
                *(
                    "" if (name, stage) == ("ase", microphones.mono) else median(kind, stage, split)
                    for kind, stage in cases
                ),
            ]
            for name, split in splitters.items()
        ),
        1,
    )


def woodruff() -> None:
    """What a score adds to ase on stereo quartets. The paper found -3.5 dB unaligned and +1.7 dB aligned."""
    timings = {"unaligned": unaligned, "aligned": aligned, "true timing": lambda piece, _: piece.played}
    splitters = {"no score": blind} | {name: scored("ase", timing) for name, timing in timings.items()}
    found = {name: median("quartets", microphones.panned, split) for name, split in splitters.items()}
    table(["Score", "dB", "Against no score"], [[name, dB, dB - found["no score"]] for name, dB in found.items()], 1)


def _played(program: int, notes: list[Note], seconds: float, rate: int) -> Array:
    return soxr.resample(instruments.play_font(notes, seconds, FLUID, 0, program), instruments.STUDIO_RATE, rate)


def aczel() -> None:
    """A piano and a saxophone play one scale in unison. Own prints sample each semitone at three loudnesses."""
    scale, programs = (58, 60, 62, 64, 65, 67, 69, 70), {"piano": 0, "saxophone": 65}
    notes = [Note(0.3 + 0.7 * step, 0.65, pitch, 80) for step, pitch in enumerate(scale)]
    raw = [(part, note.pitch, note.start, note.start + note.length, 80) for part in (0, 1) for note in notes]
    score = assemble([Part(name, program) for name, program in programs.items()], raw)
    sounds = np.stack([_played(program, notes, 6.5, RATE) for program in programs.values()])
    piece = Piece(score, score, 0.05 * sounds / sounds.std(axis=1, keepdims=True))
    samples = [(pitch, velocity) for pitch in range(57, 72) for velocity in (50, 85, 120)]
    own = [
        prints.make_print([(p, _played(program, [Note(0, 1.5, p, v)], 1.5, prints.RATE)) for p, v in samples])
        for program in programs.values()
    ]
    splitters = {
        "none: half of the mix each": lambda _, images: np.stack([images.mean(axis=0)] * 2),
        "energy-split, shipped prints": scored("energy-split"),
        "energy-split, own prints": scored("energy-split", own=own),
        "auto, shipped prints": scored("auto"),
        "auto, own prints": scored("auto", own=own),
        "ideal mask": ideal,
    }
    table(
        ["Method", *programs],
        ([name, *ratios([piece], microphones.mono, split)] for name, split in splitters.items()),
        1,
    )


ROOMS: dict[str, Stage] = {
    "two equal channels": microphones.doubled,
    "levels alone differ": partial(microphones.panned, delays=0),
    "no echo, microphones at 2 m": partial(microphones.in_room, reverberation=0, distance=2),
    "studio (0.25 s) at 1 m": partial(microphones.in_room, reverberation=0.25, distance=1),
    "room (0.6 s) at 2 m": partial(microphones.in_room, reverberation=0.6, distance=2),
    "hall (1.8 s) at 5 m": partial(microphones.in_room, reverberation=1.8, distance=5),
}


def rooms() -> None:
    """The auto method on quartets in simulated rooms: given both channels, and given the left alone."""

    def row(name: str, stage: Stage) -> list[object]:
        both, left = [], []
        for piece in pieces("quartets"):
            images = stage(piece.parts)
            both += ratios([piece], lambda _, own=images: own, scored("auto")).tolist()
            left += ratios([piece], lambda _, own=images: own[:, :1], scored("auto")).tolist()
        return [name, np.median(both), np.median(left)]

    table(["Recording", "Stereo", "Left channel alone"], (row(*each) for each in ROOMS.items()), 1)


if __name__ == "__main__":
    run(__doc__, methods, woodruff, aczel, rooms)
