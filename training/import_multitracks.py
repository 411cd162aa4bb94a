"""Decode the tracks that multitracks.csv lists, and sum them into parts.

python -m training.import_multitracks
"""

from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import Decoder
from timbrel.dsp.separation.band_features import mid_and_side

from .sources.multitracks import FOLDER, STORED_RATE, Row, takes
from .sources.paths import NO_PACKAGE, NO_RECORDINGS, TRAINING, checked_out, required

PEAK = 30000  # in 16 bits
LARGEST_LAG = STORED_RATE // 5  # samples; codecs delay a file by less
LARGEST_GAIN_SPREAD = 0.15  # between the stem's gains in the mix's low and high bands, if the mix is a plain sum


def _read(path: Path) -> Array:
    """Return a file's mid and side (2, n) at STORED_RATE."""
    blocks, rates = zip(*Decoder(path).blocks())
    sound = mid_and_side(np.concatenate(blocks, axis=1))
    return soxr.resample(sound.T, rates[0], STORED_RATE).T


def _decoded(row: Row) -> Array:
    if row["source"] == "recordings":
        return _read(required(TRAINING / row["path"], NO_RECORDINGS))
    if row["source"].startswith("debian:"):
        return _read(required(Path("/") / row["path"], NO_PACKAGE))
    with checked_out(row) as path:
        return _read(path)


def _stacked(sounds: list[Array]) -> Array:
    """Pad sounds with silence to one length: (sounds, 2, n)."""
    length = max(sound.shape[1] for sound in sounds)
    return np.stack([np.pad(sound, ((0, 0), (0, length - sound.shape[1]))) for sound in sounds])


def _gain(mix: Array, stem: Array) -> float:
    return float(mix @ stem / (stem @ stem + 1e-12))


def as_in_mix(mix: Array, stem: Array) -> Array | None:
    """Shift and scale a stem (2, n) to what it is in the mix. Return None if subtracting it would not remove it."""
    # Differences flatten the spectrum, so that the peak is sharp and the other instruments disturb it less.
    correlation = signal.correlate(np.diff(mix[0]), np.diff(stem[0]), method="fft")
    middle = stem.shape[1] - 2
    lag = int(correlation[middle - LARGEST_LAG : middle + LARGEST_LAG].argmax()) - LARGEST_LAG
    stem = np.roll(stem, lag, axis=1)
    gain = _gain(mix[0], stem[0])
    high_gain = _gain(np.diff(mix[0]), np.diff(stem[0]))
    if abs(high_gain - gain) > LARGEST_GAIN_SPREAD * gain:
        return None
    is_plain_sum = abs(gain - 1) < LARGEST_GAIN_SPREAD
    return stem if is_plain_sum else stem * (gain + high_gain) / 2


def _import(name: str, parts: dict[str, list[Row]]) -> None:
    sounds = _stacked([_stacked([_decoded(row) for row in tracks]).sum(axis=0) for tracks in parts.values()])
    rows = [tracks[0] for tracks in parts.values()]
    roles = [row["role"] for row in rows]
    if "mix" in roles:
        mix = roles.index("mix")
        stem = as_in_mix(sounds[mix], sounds[1 - mix])
        if stem is None:
            print(f"left out, since its stem is not in its mix as it stands: {rows[0]['song']}", flush=True)
            return
        sounds[1 - mix] = stem
        sounds[mix] -= stem
    sounds *= PEAK / np.abs(sounds).max()
    seconds = sounds.shape[2] // STORED_RATE
    levels = sounds[:, 0, : seconds * STORED_RATE].reshape(len(sounds), seconds, STORED_RATE).std(axis=2)
    np.save(FOLDER / f"{name}-levels.npy", levels)
    np.save(FOLDER / f"{name}.npy", sounds.round().astype(np.int16))


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, parts in takes().items():
        if not (FOLDER / f"{name}.npy").exists():
            _import(name, parts)


if __name__ == "__main__":
    main()
