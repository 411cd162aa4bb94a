"""Mix songs from their stems with one stem left out or interrupted, and say what is then known of each mix."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.encode import write_sound

RATE = 48000
NAMES = ("voice", "drums", "bass", "guitar", "piano", "synthesizer")
# A stem that is called like this may hold these instruments too.
MAY_HOLD = {
    "synthesizer": {"bass", "piano"},
    "keys": {"piano", "synthesizer"},
    "other": {"bass", "guitar", "piano", "synthesizer"},
}
# Shares of the mix's power, -15 and -40 dB. A stem between the two is not judged.
AUDIBLE = 10**-1.5
SILENT = 10**-4
TURN_SECONDS = 8


class LineUp(NamedTuple):
    path: Path
    left_out: str
    known: dict[str, bool]


class Entry(NamedTuple):
    path: Path
    name: str
    seconds: dict[int, bool]
    """Whether the instrument plays, in those seconds that are judged."""


def _read(path: Path) -> Array:
    """Return (channels, n) at RATE."""
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(samples, rate, RATE).T


def _saved(path: Path, stems: dict[str, Array]) -> Array:
    mix = np.sum([*stems.values()], axis=0)
    samples = 0.9 * mix / np.abs(mix).max()
    write_sound(path, ".wav", [samples], RATE, samples.shape)
    return mix


def _may_be_hidden(name: str, stems: dict[str, Array]) -> bool:
    return any(name in MAY_HOLD.get(other, ()) for other in stems)


def _line_up(path: Path, stems: dict[str, Array], left_out: str) -> LineUp:
    kept = {name: stem for name, stem in stems.items() if name != left_out}
    mix = _saved(path, kept)
    known = {name: True for name in NAMES if name in kept and kept[name].var() > AUDIBLE * mix.var()}
    known |= {name: False for name in NAMES if name not in kept and not _may_be_hidden(name, kept)}
    if left_out == "synthesizer":
        known.pop(left_out, None)  # such a song's bass is often a synthesizer too
    return LineUp(path, left_out, known)


def _entry(path: Path, stems: dict[str, Array], name: str, first_turn: int) -> Entry:
    turns = np.arange(stems[name].shape[1]) // (TURN_SECONDS * RATE)
    fade = np.full(RATE // 100, 100 / RATE)
    stem = stems[name] * np.convolve(turns % 2 == first_turn, fade, "same").astype(np.float32)
    mix = _saved(path, stems | {name: stem})
    seconds = {}
    for second in range(mix.shape[1] // RATE):
        if second % TURN_SECONDS in (0, TURN_SECONDS - 1):
            continue  # beside a change
        span = slice(second * RATE, (second + 1) * RATE)
        share = stem[:, span].var() / (mix[:, span].var() + 1e-9)
        if share > AUDIBLE or (share < SILENT and not _may_be_hidden(name, stems)):
            seconds[second] = bool(share > AUDIBLE)
    return Entry(path, name, seconds)


def write(songs: Path, music: Path) -> tuple[list[LineUp], list[Entry]]:
    """Write into `music` the mixes of each folder in `songs`, whose files are named after their instruments."""
    line_ups = []
    entries = []
    for number, song in enumerate(sorted(songs.iterdir())):
        stems = {file.stem: _read(file) for file in sorted(song.iterdir())}
        line_ups.append(_line_up(music / f"{number} whole.wav", stems, ""))
        for name in (name for name in NAMES if name in stems and len(stems) > 1):
            line_ups.append(_line_up(music / f"{number} without {name}.wav", stems, name))
            entries.append(_entry(music / f"{number} {name} by turns.wav", stems, name, number % 2))
    return line_ups, entries
