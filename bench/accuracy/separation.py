"""Measure separation on rendered pieces, as the median SI-SDR of the parts' left channels in dB.

python -m bench.accuracy.separation [EXPERIMENT]
"""

import io
from collections.abc import Callable, Iterator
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
from timbrel.dsp.separation.blocks import split_in_blocks
from training.sources.paths import FLUID
from training.synthesis import instruments
from training.synthesis.notes import MidiNote

from ..support import forms, melodies, microphones
from ..support.pieces import RATE, RenderedPiece, pieces, si_sdr
from ..support.report import run, table

Microphones = Callable[[Array], Array]
"""Turns the parts of a piece into their images (parts, channels, samples)."""
Timing = Callable[[RenderedPiece, Array], Score]
"""Puts a piece's score in the time of its images."""
Splitter = Callable[[RenderedPiece, Array], Array]
"""Mixes a piece's images, and splits the mix into stems of the same shape."""


def recorded(images: Array) -> Recording:
    return Recording.write(io.BytesIO(), [(images.sum(axis=0), RATE)])


def aligned(piece: RenderedPiece, images: Array) -> Score:
    return align(recorded(images).mono(features.RATE), piece.written).performed


def unaligned(piece: RenderedPiece, _: Array) -> Score:
    """Stretch the score evenly from the first note to the last."""
    notes = piece.written.notes.copy()
    played = piece.played.notes
    written_span = [notes["start"].min(), notes["end"].max()]
    played_span = [played["start"].min(), played["end"].max()]
    for field in ("start", "end"):
        notes[field] = np.interp(notes[field], written_span, played_span)
    return replace(piece.written, notes=notes)


def _stems(blocks: Iterator[Array]) -> Array:
    """Join a separation's blocks, and leave out the residual."""
    return np.concatenate(list(blocks), axis=-1)[:-1]


def with_score(method: str, timing: Timing = aligned, own_prints: list[prints.Print] | None = None) -> Splitter:
    def split(piece: RenderedPiece, images: Array) -> Array:
        part_prints = own_prints or [prints.print_for(part) for part in piece.written.parts]
        recording = recorded(images)
        separator = pipeline.ScoreSplitter(recording, timing(piece, images), part_prints, method)
        return _stems(split_in_blocks(recording, separator))

    return split


def blind(_: RenderedPiece, images: Array) -> Array:
    """Separate with no score, then give each part the stem that suits it best."""
    recording = recorded(images)
    stems = _stems(split_in_blocks(recording, pipeline.PositionSplitter(recording, len(images))))
    ratios = [[si_sdr(stem[0], image[0]) for stem in stems] for image in images]
    stem_of_part = optimize.linear_sum_assignment(ratios, maximize=True)[1]
    return stems[stem_of_part]


def ideal(_: RenderedPiece, images: Array) -> Array:
    """The Wiener mask that knows the true parts, and uses one channel."""
    stft = Stft.from_seconds(RATE, 0.1, 4)
    spectra = stft.forward(images[:, :1])
    powers = np.abs(spectra) ** 2 + 1e-20
    return stft.inverse(spectra.sum(axis=0) * powers / powers.sum(axis=0), images.shape[-1])


def part_ratios(piece: RenderedPiece, images: Array, split: Splitter) -> list[float]:
    """Return the SI-SDR of each part's left channel."""
    return [si_sdr(stem[0], image[0]) for stem, image in zip(split(piece, images), images)]


def median_ratio(kind: str, record: Microphones, split: Splitter) -> float:
    ratios = []
    for piece in pieces(kind):
        ratios += part_ratios(piece, record(piece.parts), split)
    return float(np.median(ratios))


def methods() -> None:
    """The three methods, each after the product's own alignment."""
    cases = [("quartets", microphones.mono), ("trios", microphones.mono), ("quartets", microphones.panned)]
    splitters: dict[str, Splitter] = {"none: the mix": lambda _, images: np.stack([images.sum(axis=0)] * len(images))}
    splitters |= {name: with_score(name) for name in ("auto", "ase", "energy-split")}
    splitters["ideal mono mask"] = ideal

    def row(name: str) -> list[object]:
        cells: list[object] = [name]
        for kind, record in cases:
            needs_stereo = name == "ase" and record is microphones.mono
            cells.append("" if needs_stereo else median_ratio(kind, record, splitters[name]))
        return cells

    table(["Method", "Mono quartets", "Mono trios", "Stereo quartets"], map(row, splitters), 1)


def woodruff() -> None:
    """What a score adds to ase on stereo quartets. The paper found -3.5 dB unaligned and +1.7 dB aligned."""
    splitters = {
        "no score": blind,
        "unaligned": with_score("ase", unaligned),
        "aligned": with_score("ase", aligned),
        "true timing": with_score("ase", lambda piece, _: piece.played),
    }
    ratios = {name: median_ratio("quartets", microphones.panned, split) for name, split in splitters.items()}
    rows = [[name, ratio, ratio - ratios["no score"]] for name, ratio in ratios.items()]
    table(["Score", "dB", "Against no score"], rows, 1)


def _played(program: int, notes: list[MidiNote], seconds: float, rate: int) -> Array:
    sound = instruments.play_font(notes, seconds, FLUID, 0, program)
    return soxr.resample(sound, instruments.STUDIO_RATE, rate)


def _unison_scale(programs: dict[str, int]) -> RenderedPiece:
    """Render a scale from B flat that all the {name: MIDI program} play together, equally loud."""
    scale = (58, 60, 62, 64, 65, 67, 69, 70)
    notes = [MidiNote(0.3 + 0.7 * step, 0.65, pitch, 80) for step, pitch in enumerate(scale)]
    raw = []
    for part in range(len(programs)):
        raw += [(part, note.pitch, note.start, note.start + note.length, 80) for note in notes]
    score = assemble([Part(name, program) for name, program in programs.items()], raw)
    sounds = np.stack([_played(program, notes, 6.5, RATE) for program in programs.values()])
    return RenderedPiece(score, score, 0.05 * sounds / sounds.std(axis=1, keepdims=True))


def _own_print(program: int) -> prints.Print:
    notes = []
    for pitch in range(57, 72):
        for velocity in (50, 85, 120):
            sound = _played(program, [MidiNote(0, 1.5, pitch, velocity)], 1.5, prints.RATE)
            notes.append((pitch, sound))
    return prints.make_print(notes)


def aczel() -> None:
    """A piano and a saxophone play one scale in unison. Own prints sample each semitone at three loudnesses."""
    programs = {"piano": 0, "saxophone": 65}
    piece = _unison_scale(programs)
    own_prints = [_own_print(program) for program in programs.values()]
    splitters = {
        "none: half of the mix each": lambda _, images: np.stack([images.mean(axis=0)] * 2),
        "energy-split, shipped prints": with_score("energy-split"),
        "energy-split, own prints": with_score("energy-split", own_prints=own_prints),
        "auto, shipped prints": with_score("auto"),
        "auto, own prints": with_score("auto", own_prints=own_prints),
        "ideal mask": ideal,
    }
    images = microphones.mono(piece.parts)
    rows = ([name, *part_ratios(piece, images, split)] for name, split in splitters.items())
    table(["Method", *programs], rows, 1)


ROOMS: dict[str, Microphones] = {
    "two equal channels": microphones.doubled,
    "levels alone differ": partial(microphones.panned, delays=0),
    "no echo, microphones at 2 m": partial(microphones.in_room, reverberation=0, distance=2),
    "studio (0.25 s) at 1 m": partial(microphones.in_room, reverberation=0.25, distance=1),
    "room (0.6 s) at 2 m": partial(microphones.in_room, reverberation=0.6, distance=2),
    "the same, with spaced microphones": partial(microphones.in_room, reverberation=0.6, distance=2, spaced=True),
    "hall (1.8 s) at 5 m": partial(microphones.in_room, reverberation=1.8, distance=5),
}


def rooms() -> None:
    """The auto method on quartets in simulated rooms: given both channels, and given the left alone."""
    split = with_score("auto")

    def row(name: str) -> list[object]:
        stereo = []
        left_alone = []
        for piece in pieces("quartets"):
            images = ROOMS[name](piece.parts)
            stereo += part_ratios(piece, images, split)
            left_alone += part_ratios(piece, images[:, :1], split)
        return [name, np.median(stereo), np.median(left_alone)]

    table(["Recording", "Stereo", "Left channel alone"], map(row, ROOMS), 1)


def karaoke() -> None:
    """Real singers over real bands, split by the melody alone."""
    rows = []
    for seed in range(6):
        voice, band, _ = melodies.songs()[seed]
        case = forms.karaoke(seed)
        performed = align(case.samples, case.score).performed
        recording = Recording.write(io.BytesIO(), [(case.samples[None], features.RATE)])
        separator = pipeline.ScoreSplitter(recording, performed, [prints.print_for(performed.parts[0])], "auto")
        stem, residual = np.concatenate(list(split_in_blocks(recording, separator)), axis=-1)[:, 0]
        pairs = [(case.samples, voice), (stem, voice), (case.samples, band), (residual, band)]
        rows.append([si_sdr(estimate, source) for estimate, source in pairs])
    medians = np.median(rows, axis=0)
    table(["Wanted", "The mix", "The stem"], [["voice", *medians[:2]], ["backing track", *medians[2:]]], 1)


if __name__ == "__main__":
    run(__doc__, methods, woodruff, aczel, rooms, karaoke)
