"""Compare a score of one part, the built-in model, and the two together, on songs that the model was never trained on.

python -m bench.accuracy.partial_scores [EXPERIMENT]

It takes the network of the run in TIMBREL_RUN, or else the shipped one. The scores have the recordings' timing.
"""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.scores.model import Part, Score, assemble
from timbrel.dsp.separation.band_features import STEMS
from timbrel.dsp.separation.band_split import BandSplitter
from timbrel.dsp.separation.pipeline import ScoreSplitter
from timbrel.dsp.separation.prints import print_for
from timbrel.dsp.separation.score_and_model import MELODY_WEIGHT, ScoreAndModelSplitter, Sharing
from training import runs
from training.sources.multitracks import STORED_RATE, held_out_from_separator
from training.sources.paths import HELD_OUT_FONT

from ..support import melodies, pieces
from ..support.report import run, table

LONGEST_SECONDS = 20  # of each song; the model's block
MELODY_WEIGHTS = sorted({0.2, MELODY_WEIGHT, 0.5, 1.0})
SOLOISTS = [{"violin": 40}, {"saxophone": 65}, {"trumpet": 56}]
SOLO_LEVEL = 0.6  # of the band's
ELECTRIC_BASS = 33  # General MIDI


@dataclass
class Trial:
    """A song (2, n), the part that is wanted (2, n), and a score of that part alone."""

    mix: Array
    part: Array
    score: Score

    @cached_property
    def _recording(self) -> Recording:
        return Recording.write(io.BytesIO(), [(self.mix, STORED_RATE)])

    @cached_property
    def _model(self) -> BandSplitter:
        return BandSplitter(self._recording, runs.separator_networks())

    def by_model(self, stem: str) -> Array:
        return list(self._model.separate(0, self._recording.length))[STEMS.index(stem)]

    def by_score(self) -> Array:
        splitter = ScoreSplitter(self._recording, self.score, [print_for(self.score.parts[0])], "auto")
        return next(splitter.separate(0, self._recording.length))

    def by_both(self, melody_weight: float = MELODY_WEIGHT) -> Array:
        prints = [print_for(self.score.parts[0])]
        sharing = Sharing.between(self.score, STEMS[:-1])
        splitter = ScoreAndModelSplitter(self._recording, self.score, prints, self._model, sharing, melody_weight)
        return next(splitter.separate(0, self._recording.length))

    def sdr(self, estimate: Array) -> float:
        return float(10 * np.log10(np.square(self.part).sum() / np.square(self.part - estimate).sum()))


def _songs() -> Iterator[dict[str, Array]]:
    """Yield the true stems (2, n) of each song by their roles, where its voice is busiest."""
    for song in held_out_from_separator():
        voice = next(part for part in song.parts if part.role == "voice")
        seconds = min(LONGEST_SECONDS, song.seconds)
        first = int(np.convolve(voice.levels, np.ones(seconds), "valid").argmax())
        stems: dict[str, Array] = {}
        for part in song.parts:
            mid, side = part.sound[:, first * STORED_RATE : (first + seconds) * STORED_RATE].astype(np.float32) / 2**15
            stems[part.role] = stems.get(part.role, 0) + np.stack([mid + side, mid - side])
        yield stems


def _print_figures(results: Iterable[tuple[Trial, dict[str, Array]]]) -> None:
    ratios = defaultdict(list)
    for trial, estimates in results:
        for way, estimate in estimates.items():
            ratios[way].append(trial.sdr(estimate))
    rows = ([way, len(found), np.median(found), np.mean(found)] for way, found in ratios.items())
    table(["Split by", "Songs", "Median", "Mean"], rows, digits=1)


def _melody_results() -> Iterator[tuple[Trial, dict[str, Array]]]:
    for stems in _songs():
        melody = melodies.transcribed(soxr.resample(stems["voice"].mean(axis=0), STORED_RATE, melodies.RATE))
        trial = Trial(np.sum([*stems.values()], axis=0), stems["voice"], melody)
        by_model = trial.by_model("voice")
        estimates = {"the score": trial.by_score(), "the model": by_model}
        step = trial.by_both(1.0) - by_model  # the result is linear in the weight
        for weight in MELODY_WEIGHTS:
            estimates[f"both, with {weight:.2f} of the score's"] = by_model + weight * step
        yield trial, estimates


def _bass_line(bass: Array) -> Score:
    """Transcribe a bass (n,) at twice its speed, which brings it into the range of a voice."""
    fast = melodies.transcribed(soxr.resample(bass, 2 * STORED_RATE, melodies.RATE))
    notes = [(0, pitch - 12, 2 * start, 2 * end, velocity) for _, pitch, start, end, velocity in fast.notes.tolist()]
    return assemble([Part("bass", ELECTRIC_BASS)], notes)


def _bass_results() -> Iterator[tuple[Trial, dict[str, Array]]]:
    for stems in _songs():
        if "bass" in stems:
            trial = Trial(np.sum([*stems.values()], axis=0), stems["bass"], _bass_line(stems["bass"].mean(axis=0)))
            yield trial, {"the score": trial.by_score(), "both, which is the model": trial.by_both()}


def _soloist_results() -> Iterator[tuple[Trial, dict[str, Array]]]:
    for seed, stems in enumerate(_songs()):
        band = np.sum([*stems.values()], axis=0)
        piece = pieces.compose(seed, SOLOISTS[seed % len(SOLOISTS)], beats=16, font=HELD_OUT_FONT)
        line = soxr.resample(piece.parts[0], pieces.RATE, STORED_RATE)[: band.shape[1]]
        solo = np.stack([line, line]) * (SOLO_LEVEL * band.std() / line.std())
        trial = Trial(band[:, : len(line)] + solo, solo, piece.played)
        yield trial, {"the score": trial.by_score(), "both": trial.by_both()}


def melody() -> None:
    """The voice's SDR in dB, given a melody that is transcribed from the voice alone."""
    _print_figures(_melody_results())


def bass() -> None:
    """The bass's SDR in dB, given a line that is transcribed from the bass alone."""
    _print_figures(_bass_results())


def soloist() -> None:
    """The SDR in dB of a rendered violin, saxophone or trumpet that plays over each song, given its notes."""
    _print_figures(_soloist_results())


if __name__ == "__main__":
    run(__doc__, melody, bass, soloist)
