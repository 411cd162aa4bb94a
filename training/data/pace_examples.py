"""The examples that tempo and key are learned from. training/prepare_pace.py makes them."""

import zlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import STEP, log_mel, mel_power, power_spectra
from timbrel.dsp.pace.key import pitch_spectra

from ..sources.paths import WORK, required

FOLDER = WORK / "pace"
HELD_OUT_EVERY = 8  # groups


class PaceExample(NamedTuple):
    """NaN marks what is unclear."""

    group: str
    is_taught: bool
    """Whether teachers labelled it. The others are rendered, and their labels are true."""
    log_mel: Array
    """(frames, MEL_BANDS)"""
    pitches: Array
    """(steps, bands), from `pitch_spectra`."""
    beats: Array
    """(frames, 2): peaks of 1 at the beats and at the downbeats."""
    tempo: float
    """Beats a minute, or 0 for none."""
    keys: Array
    """The probability of each of KEYS, and last of none."""

    @property
    def is_held_out(self) -> bool:
        return zlib.crc32(self.group.encode()) % HELD_OUT_EVERY == 0


def features_of(sound: Array) -> tuple[Array, Array]:
    """Return the `log_mel` and the `pitches` of mono sound at RATE, in half precision."""
    steps = sound[: len(sound) // STEP * STEP].reshape(-1, STEP)
    return log_mel(mel_power(power_spectra(steps.ravel()))).astype(np.float16), pitch_spectra(steps).astype(np.float16)


def save(name: str, make: Callable[[], Iterable[PaceExample]]) -> None:
    """Store the examples that `make` gives, unless that has been done."""
    path = FOLDER / f"{name}.npz"
    if not path.exists():
        arrays = {f"{n} {field}": value for n, each in enumerate(make()) for field, value in each._asdict().items()}
        np.savez(FOLDER / "partial.npz", **arrays)
        (FOLDER / "partial.npz").replace(path)


def pace_examples() -> list[PaceExample]:
    examples = []
    for name in ("taught", "rendered"):
        with np.load(required(FOLDER / f"{name}.npz", "run `python -m training.prepare_pace`")) as arrays:
            for number in range(len(arrays) // len(PaceExample._fields)):
                examples.append(PaceExample(*(arrays[f"{number} {field}"][()] for field in PaceExample._fields)))
    return examples


def draw_weights(examples: list[PaceExample], taught_share: float) -> Array:
    """Return the probability of each example. Longer pieces count for more, and the taught ones for `taught_share`."""
    sizes = np.sqrt([len(each.log_mel) for each in examples])
    is_taught = np.array([each.is_taught for each in examples])
    shares = np.where(is_taught, taught_share / sizes[is_taught].sum(), (1 - taught_share) / sizes[~is_taught].sum())
    return sizes * shares
