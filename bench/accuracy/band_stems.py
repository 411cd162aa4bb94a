"""Measure the built-in separator on real multitracks that it was never trained on.

python -m bench.accuracy.band_stems [EXPERIMENT]

It takes the network of the run in TIMBREL_RUN, or else the shipped one.
"""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import soundfile

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.separation.band_features import STEMS, stft_for
from timbrel.dsp.separation.band_split import BandSplitter
from timbrel.dsp.separation.blocks import split_in_blocks
from training import runs
from training.sources.multitracks import STORED_RATE, held_out_from_separator
from training.sources.paths import DATA

from ..support.band_files import AUDIBLE
from ..support.report import run, table

NAMED = STEMS[:-1]
Song = tuple[dict[str, Array], int]
"""True stems (2, n) by name, and their rate. All that are not NAMED belong to the residual."""


def _separated(mix: Array, rate: int) -> dict[str, Array]:
    recording = Recording.write(io.BytesIO(), [(mix, rate)])
    pieces = split_in_blocks(recording, BandSplitter(recording, runs.separator_networks()))
    return dict(zip(STEMS, np.concatenate(list(pieces), axis=2)))


def _decibels(one: Array, other: Array) -> float:
    return float(10 * np.log10((np.square(one).sum() + 1e-9) / (np.square(other).sum() + 1e-9)))


def _ideally_masked(stem: Array, mix: Array, rate: int) -> Array:
    """Apply the best mask between 0 and 1, which is worked out from the true stem."""
    stft = stft_for(rate)
    spectra = stft.forward(mix)
    mask = (stft.forward(stem) * spectra.conj()).real / (abs(spectra) ** 2 + 1e-20)
    return stft.inverse(spectra * mask.clip(0, 1), mix.shape[1])


def _measure(songs: Iterable[Song]) -> None:
    figures: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in NAMED}
    for stems, rate in songs:
        mix = np.sum([*stems.values()], axis=0)
        in_stereo = _separated(mix, rate)
        in_mono = _separated(mix.mean(axis=0, keepdims=True), rate)
        for name in NAMED:
            if name not in stems or stems[name].var() < AUDIBLE * mix.var():
                continue
            stem = stems[name]
            mono = stem.mean(axis=0)
            without = mix - stem
            figures[name]["SDR"].append(_decibels(stem, stem - in_stereo[name]))
            figures[name]["In mono"].append(_decibels(mono, mono - in_mono[name][0]))
            figures[name]["Ideal mask"].append(_decibels(stem, stem - _ideally_masked(stem, mix, rate)))
            figures[name]["Level when absent"].append(_decibels(_separated(without, rate)[name], without))
    rows = ([name, len(found["SDR"]), *map(np.median, found.values())] for name, found in figures.items())
    table(["Stem", "Songs", *figures["voice"]], rows, digits=1)


def _held_out_songs() -> Iterator[Song]:
    for song in held_out_from_separator():
        stems = {}
        for number, part in enumerate(song.parts):
            mid, side = part.sound.astype(np.float32) / 2**15
            stems[part.role if part.role in NAMED else f"{number}"] = np.stack([mid + side, mid - side])
        yield stems, STORED_RATE


def _check_songs() -> Iterator[Song]:
    for song in sorted((DATA / "check/bands").iterdir()):
        files = {file.stem: soundfile.read(file, dtype="float32") for file in song.iterdir()}
        (rate,) = {rate for _, rate in files.values()}
        yield {name: samples.T for name, (samples, _) in files.items()}, rate


def held_out() -> None:
    """Medians in dB, on the artists that training leaves out."""
    _measure(_held_out_songs())


def check() -> None:
    """Medians in dB, on the check songs."""
    _measure(_check_songs())


if __name__ == "__main__":
    run(__doc__, held_out, check)
