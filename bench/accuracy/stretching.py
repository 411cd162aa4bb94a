"""Compare Timbrel's stretcher with FFmpeg's `atempo`, and with Signalsmith Stretch if `python-stretch` is installed.

python -m bench.accuracy.stretching
"""

import importlib.util
import io
import time
from collections.abc import Callable, Iterator

import av
import numpy as np
from scipy import signal

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.audio.sample_file import Recording
from timbrel.dsp.audio.stretching import stretched
from training.sources.paths import DATA, NO_RECORDINGS

from ..support.report import run, table

RATE = 44100
SPEEDS = (0.75, 0.5)
CHORD_HERTZ = np.array([55, 110, 138.6, 164.8, 220, 277.2, 329.6, 440, 554.4, 659.3, 1318.5])  # A major
HIT_SAMPLES = (np.arange(1, 12) * 0.3137 * RATE).astype(int)
SONG_COUNT = 12
FRAME_SIZE = 4096
LAGS = range(-2048, 2049, 512)  # samples by which a stretcher may be early or late at no cost

Stretcher = Callable[[Array, float], Array]
"""Plays mono samples (n,) at a speed."""


def by_timbrel(samples: Array, speed: float) -> Array:
    sound = Recording.write(io.BytesIO(), [(samples[None], RATE)])
    return np.concatenate(list(stretched(sound, speed=speed)), axis=1)[0]


def by_atempo(samples: Array, speed: float) -> Array:
    graph = av.filter.Graph()
    source = graph.add_abuffer(format="fltp", sample_rate=RATE, layout="mono")
    graph.link_nodes(source, graph.add("atempo", str(speed)), graph.add("abuffersink")).configure()
    frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
    frame.sample_rate = RATE
    frame.pts = 0
    graph.push(frame)
    graph.push(None)
    pieces = []
    while True:
        try:
            pieces.append(graph.pull().to_ndarray().ravel())
        except av.EOFError:
            return np.concatenate(pieces)


def by_signalsmith(samples: Array, speed: float) -> Array:
    import python_stretch

    stretcher = python_stretch.Signalsmith.Stretch()
    stretcher.preset(1, RATE)
    stretcher.timeFactor = speed
    return stretcher.process(samples[None])[0]


def chord_purity(stretch: Stretcher, speed: float) -> float:
    """Return the decibels by which a held chord's own frequencies exceed all others."""
    times = np.arange(4 * RATE) / RATE
    chord = np.sin(2 * np.pi * np.outer(CHORD_HERTZ, times) + CHORD_HERTZ[:, None]).mean(axis=0)
    hertz, power = signal.periodogram(stretch(chord.astype(np.float32), speed)[RATE : 3 * RATE], RATE, "blackman")
    is_own = (np.abs(hertz[:, None] - CHORD_HERTZ) <= 2).any(axis=1)
    return 10 * np.log10(power[is_own].sum() / power[~is_own].sum())


def hit_milliseconds(stretch: Stretcher, speed: float) -> float:
    """Return the time that holds nine tenths of a hit's energy. Before stretching it is 3 ms."""
    rng = np.random.default_rng(0)
    decay = np.exp(-np.arange(441) / 100)
    hits = np.zeros(4 * RATE, np.float32)
    for first in HIT_SAMPLES:
        hits[first : first + len(decay)] = 0.3 * rng.normal(size=len(decay)) * decay
    sound = stretch(hits, speed)
    widths = []
    for centre in (HIT_SAMPLES / speed).astype(int):
        energy = np.cumsum(sound[centre - 4000 : centre + 4000] ** 2)
        first, last = np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1])
        widths.append(1000 * (last - first) / RATE)
    return float(np.mean(widths))


def _loudness(samples: Array, centres: Array) -> Array:
    frames = np.lib.stride_tricks.sliding_window_view(samples, FRAME_SIZE)[centres - FRAME_SIZE // 2]
    return np.abs(np.fft.rfft(frames * np.hanning(FRAME_SIZE))) ** 0.6  # Stevens' power law


def spectrum_match(song: Array, result: Array, speed: float) -> float:
    """Return the decibels by which a song's spectra exceed their difference from the result's, at the same moments."""
    centres = np.arange(RATE // 2, len(song) - RATE // 2, FRAME_SIZE)
    wanted = _loudness(song, centres)
    errors = [((wanted - _loudness(result, (centres / speed).astype(int) + lag)) ** 2).sum() for lag in LAGS]
    return 10 * np.log10((wanted**2).sum() / min(errors))


def _songs() -> list[Array]:
    paths = sorted((DATA / "training/songs").glob("*.o*"))
    if len(paths) < SONG_COUNT:
        raise SystemExit(NO_RECORDINGS)
    return [read_mono(path, RATE, start=10, end=16) for path in paths[:: len(paths) // SONG_COUNT][:SONG_COUNT]]


def _rows() -> Iterator[list[object]]:
    stretchers = {"Timbrel": by_timbrel, "FFmpeg's atempo": by_atempo}
    if importlib.util.find_spec("python_stretch"):
        stretchers["Signalsmith Stretch"] = by_signalsmith
    songs = _songs()
    for speed in SPEEDS:
        for name, stretch in stretchers.items():
            began = time.process_time()
            results = [stretch(song, speed) for song in songs]
            pace = sum(map(len, songs)) / RATE / (time.process_time() - began)
            match = np.mean([spectrum_match(song, result, speed) for song, result in zip(songs, results)])
            yield [str(speed), name, chord_purity(stretch, speed), hit_milliseconds(stretch, speed), match, round(pace)]


def stretchers() -> None:
    """A chord of sines, short hits of noise, and six seconds each of real songs, in mono."""
    table(["Speed", "Stretcher", "Chord, dB", "Hit, ms", "Songs, dB", "Times real time"], _rows(), digits=1)


if __name__ == "__main__":
    run(__doc__, stretchers)
