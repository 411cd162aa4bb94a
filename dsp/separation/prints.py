"""Aczél and Vajk's instrument prints: bandograms of real notes, by pitch and playmode."""

import io
import zipfile
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from ..arrays import TINY, Array, runs
from ..errors import SoundError
from ..features.stft import Stft, hertz_of, pitch_of
from ..manifest import MODEL_FOLDER
from ..scores.model import Part
from ..scores.programs import closest_instrument

BANDS_PER_OCTAVE = 12  # the paper's R
BANDS_BELOW = 12  # the bands run from an octave under the fundamental
BANDS = 85  # to six above it
AGES = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6])  # seconds into a note at which a bandogram is kept
PLAYMODES = ("soft", "neutral", "hard")
NEAR_SEMITONES = 3.0  # how far a sample's influence reaches when a missing pitch is interpolated
MOST_NEIGHBOURS = 24  # samples from which a pitch is interpolated
FRAME_SECONDS = 0.093
OVERLAP = 4
PHASE_MEMORY = 2  # frames to either side, over which true frequencies are averaged
RATE = 22050
SHORTEST_NOTE_SECONDS = 0.3
LARGEST_FILE_BYTES = 10_000_000
_BRIGHTNESS_BIAS = (-1.5, 0, 1.5)  # how much each playmode favours the brighter samples
_LEVELS_PER_DECADE = 50  # a print is stored in bytes, in steps of 0.4 dB below its peak


def band_numbers(hertz: Array, fundamental: Array | float) -> Array:
    """Return each frequency's band. What lies outside the print goes to number BANDS."""
    octaves = np.log2(np.maximum(hertz, 1e-3) / fundamental)
    bands = np.rint(BANDS_PER_OCTAVE * octaves).astype(np.intp) + BANDS_BELOW
    return np.where((bands >= 0) & (bands < BANDS), bands, BANDS)


def band_sums(magnitudes: Array, bands: Array) -> Array:
    """Sum (frames, bins) into (frames, BANDS + 1) by their `band_numbers`."""
    flat_indexes = bands + (BANDS + 1) * np.arange(len(bands))[:, None]
    return np.bincount(flat_indexes.ravel(), magnitudes.ravel(), len(bands) * (BANDS + 1)).reshape(-1, BANDS + 1)


def bandogram(samples: Array, pitch: float) -> Array:
    """Return (AGES, BANDS) summed magnitudes, peaking at 1, for one note: mono at RATE."""
    stft = Stft.from_seconds(RATE, FRAME_SECONDS, OVERLAP)
    onset = np.argmax(np.abs(samples) > 0.05 * np.abs(samples).max())
    spectra = stft.forward(samples[onset:])
    hertz = stft.true_frequencies(spectra[None], PHASE_MEMORY)
    fundamental = float(hertz_of(np.array(pitch)))
    sums = band_sums(np.abs(spectra), band_numbers(hertz, fundamental))[:, :BANDS]

    # A note that was let go early is continued as it last sounded.
    levels = sums.sum(axis=1)
    last_loud_frame = np.flatnonzero(levels >= 0.05 * levels.max())[-1]
    frames = np.rint(AGES / stft.hop_seconds).astype(int)
    frames = np.minimum(frames, max(0, last_loud_frame - 8))
    # The later the age, the more frames are averaged.
    kept = np.stack([sums[frame : frame + 1 + frame // 4].mean(axis=0) for frame in frames])
    return np.asarray(kept / (kept.max() + TINY))


@dataclass(frozen=True)
class Print:
    """An instrument's sound, as the bandograms of some sample notes."""

    pitches: Array
    """(samples,)"""
    bandograms: Array
    """(samples, AGES, BANDS)"""

    def at(self, pitch: float) -> Array:
        """Return (PLAYMODES, AGES, BANDS), interpolated from the samples near `pitch`.

        Recordings do not say how they were played, so the duller samples count as soft and the brighter as hard.
        """
        distances = np.abs(self.pitches - pitch)
        near = np.argsort(distances, kind="stable")[:MOST_NEIGHBOURS]
        weights = np.exp(-0.5 * ((distances[near] - distances.min()) / NEAR_SEMITONES) ** 2)
        samples = self.bandograms[near] / self.bandograms[near].sum(axis=(1, 2), keepdims=True)

        # Brightness is the spectral centroid, standardised among these samples.
        brightness = samples.sum(axis=1) @ np.arange(BANDS)
        brightness -= np.average(brightness, weights=weights)
        brightness /= np.sqrt(np.average(brightness**2, weights=weights)) + 1e-6

        playmode_weights = weights * np.exp(np.outer(_BRIGHTNESS_BIAS, np.clip(brightness, -2, 2)))
        playmode_weights /= playmode_weights.sum(axis=1, keepdims=True)
        mixed = np.tensordot(playmode_weights, np.sqrt(samples), 1) ** 2
        return np.asarray(mixed / mixed.max(axis=(1, 2), keepdims=True), np.float32)

    def partials(self, pitch: float, count: int) -> Array:
        """Return the typical amplitudes (count,) of a note's partials, with a sum of 1."""
        bands = band_numbers(np.arange(1, count + 1), 1).clip(max=BANDS - 1)
        sustained = self.at(pitch)[1, 2:6].mean(axis=0)  # the neutral playmode, from 0.1 to 0.6 seconds
        partials_in_band = np.bincount(bands)
        amplitudes = sustained[bands] / partials_in_band[bands]
        return np.asarray(amplitudes / amplitudes.sum())

    def to_bytes(self) -> bytes:
        """Return the contents of a print's file, which is an .npz archive."""
        levels = -_LEVELS_PER_DECADE * np.log10(self.bandograms + TINY)
        levels = np.rint(levels.clip(0, 255)).astype("u1")
        out = io.BytesIO()
        np.savez_compressed(out, pitches=self.pitches.astype("f4"), levels=levels)
        return out.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Print":
        """Undo `to_bytes`. Raise SoundError for anything that is not a print."""
        try:
            with np.load(io.BytesIO(data)) as arrays:
                if sum(member.file_size for member in arrays.zip.infolist()) > LARGEST_FILE_BYTES:
                    raise ValueError("too large")
                pitches = arrays["pitches"].astype(float)
                levels = arrays["levels"].astype(np.uint8)
            if pitches.ndim != 1 or levels.shape != (len(pitches), len(AGES), BANDS) or not np.isfinite(pitches.max()):
                raise ValueError("wrong shape")
        except Exception as error:  # damage raises errors of many kinds
            raise SoundError("not an instrument print; make one with `timbrel make-print`") from error
        return cls(pitches, 10 ** (levels / np.float32(-_LEVELS_PER_DECADE)))


@cache
def _shipped(instrument: str) -> Print | None:
    with zipfile.ZipFile(MODEL_FOLDER / "prints.zip") as archive:
        if instrument not in archive.namelist():
            return None
        return Print.from_bytes(archive.read(instrument))


def print_for(part: Part) -> Print:
    """Return the shipped print of a part's instrument, or the average of all where it has none."""
    instrument = closest_instrument(part.name, part.program) or "any"
    found = _shipped(instrument) or _shipped("any")
    assert found
    return found


def strongest_pitches(magnitudes: Array, bin_hertz: float) -> tuple[Array, Array]:
    """Return the pitch (frames,) that best explains each spectrum, to ten cents, and how well from 0 to 1."""
    candidates = np.arange(27, 100, 0.1)
    numbers = np.arange(1, 11)
    bin_count = magnitudes.shape[1]
    combs = np.zeros((len(candidates), bin_count + 1), np.float32)  # the last column takes what is out of range
    rows = np.arange(len(candidates))[:, None]
    # Counting the gaps between partials against a pitch keeps the octaves apart.
    for multiples, weight in ((numbers, 1.0), (numbers - 0.5, -0.7)):
        hertz = np.outer(hertz_of(candidates), multiples)
        bins = np.rint(hertz / bin_hertz).astype(int).clip(max=bin_count)
        np.add.at(combs, (rows, bins), weight / np.sqrt(numbers))

    compressed = np.sqrt(magnitudes)
    saliences = compressed @ combs[:, :-1].T
    clarity = np.clip(saliences.max(axis=1) / (2 * compressed.max(axis=1) + TINY), 0, 1)
    return candidates[saliences.argmax(axis=1)], clarity


def notes_in(samples: Array) -> list[tuple[float, Array]]:
    """Cut a recording of single notes (mono at RATE) into (pitch, samples) wherever the pitch changes or it rests."""
    stft = Stft.from_seconds(RATE, 2 * FRAME_SECONDS, 2 * OVERLAP)
    spectra = stft.forward(samples)
    magnitudes = np.abs(spectra)
    hertz = stft.true_frequencies(spectra[None])
    rough_pitches, clarity = strongest_pitches(magnitudes, stft.bin_hertz)
    rough_pitches = ndimage.median_filter(rough_pitches, 5)
    pitch_changes = np.abs(np.diff(rough_pitches, prepend=rough_pitches[0]))
    levels = magnitudes.max(axis=1)
    steady = (pitch_changes < 0.6) & (clarity > 0.35) & (levels > 0.02 * levels.max())

    notes = []
    for first, end in runs(steady):
        if (end - first) * stft.hop_seconds < SHORTEST_NOTE_SECONDS:
            continue
        # The strongest partial's true frequency gives the pitch more finely than the comb can.
        peak_hertz = hertz[np.arange(first, end), magnitudes[first:end].argmax(axis=1)]
        partial_numbers = np.maximum(np.rint(peak_hertz / hertz_of(rough_pitches[first:end])), 1)
        pitch = float(np.median(pitch_of(peak_hertz / partial_numbers)))
        notes.append((pitch, samples[first * stft.hop : end * stft.hop]))
    return notes


def make_print(notes: list[tuple[float, Array]]) -> Print:
    """Build a print from (pitch, mono samples at RATE)."""
    if not notes:
        raise SoundError(
            f"no steady note of {SHORTEST_NOTE_SECONDS} seconds was found; record single notes or a slow scale"
        )
    pitches = np.array([pitch for pitch, _ in notes])
    bandograms = np.stack([bandogram(samples, pitch) for pitch, samples in notes])
    return Print(pitches, bandograms)
