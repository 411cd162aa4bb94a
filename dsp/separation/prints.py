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
from ..scores.model import Part
from ..scores.programs import closest_instrument
from ..version import MODEL_FOLDER

BANDS_PER_OCTAVE = 12  # the paper's R
BANDS_BELOW, BANDS = 12, 85  # from an octave under the fundamental to six above it
AGES = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6])  # seconds into a note at which a bandogram is kept
PLAYMODES = ("soft", "neutral", "hard")
NEAR_SEMITONES = 3.0  # how far a sample's influence reaches when a missing pitch is interpolated
FRAME_SECONDS, OVERLAP = 0.093, 4
PHASE_MEMORY = 2
RATE = 22050
SHORTEST_NOTE_SECONDS = 0.3
LARGEST_FILE_BYTES = 10_000_000
_LEVELS_PER_DECADE = 50  # a print is stored in bytes, in steps of 0.4 dB below its peak


def band_numbers(hertz: Array, fundamental: Array | float) -> Array:
    """Return each frequency's band. What lies outside the print goes to number BANDS."""
    bands = np.rint(BANDS_PER_OCTAVE * np.log2(np.maximum(hertz, 1e-3) / fundamental)).astype(np.intp) + BANDS_BELOW
    return np.where((bands >= 0) & (bands < BANDS), bands, BANDS)


def band_sums(magnitudes: Array, bands: Array) -> Array:
    """Sum (frames, bins) into (frames, BANDS + 1) by their `band_numbers`."""
    places = bands + (BANDS + 1) * np.arange(len(bands))[:, None]
    return np.bincount(places.ravel(), magnitudes.ravel(), len(bands) * (BANDS + 1)).reshape(-1, BANDS + 1)


def bandogram(samples: Array, pitch: float) -> Array:
    """Return (AGES, BANDS) summed magnitudes, peaking at 1, for one note: mono at RATE."""
    grid = Stft.from_seconds(RATE, FRAME_SECONDS, OVERLAP)
    spectra = grid.forward(samples[np.argmax(np.abs(samples) > 0.05 * np.abs(samples).max()) :])
    magnitudes, hertz = np.abs(spectra), grid.true_frequencies(spectra[None], PHASE_MEMORY)
    sums = band_sums(magnitudes, band_numbers(hertz, float(hertz_of(np.array(pitch)))))[:, :BANDS]
    # A note that was let go early is continued as it last sounded.
    loud = np.flatnonzero(sums.sum(axis=1) >= 0.05 * sums.sum(axis=1).max())
    frames = np.minimum(np.rint(AGES / grid.hop_seconds).astype(int), max(0, loud[-1] - 8))
    kept = np.stack([sums[frame : frame + 1 + frame // 4].mean(axis=0) for frame in frames])
    return np.asarray(kept / (kept.max() + TINY))


@dataclass(frozen=True)
class Print:
    pitches: Array
    """(samples,)"""
    bandograms: Array
    """(samples, AGES, BANDS)"""

    def at(self, pitch: float) -> Array:
        """Return (PLAYMODES, AGES, BANDS), interpolated from the samples near `pitch`.

        Recordings do not say how they were played, so the duller samples count as soft and the brighter as hard.
        """
        distances = np.abs(self.pitches - pitch)
        near = np.argsort(distances, kind="stable")[:24]
        weights = np.exp(-0.5 * ((distances[near] - distances.min()) / NEAR_SEMITONES) ** 2)
        samples = self.bandograms[near] / self.bandograms[near].sum(axis=(1, 2), keepdims=True)
        brightness = samples.sum(axis=1) @ np.arange(BANDS)
        brightness -= np.average(brightness, weights=weights)
        brightness /= np.sqrt(np.average(brightness**2, weights=weights)) + 1e-6
        leanings = weights * np.exp(np.outer((-1.5, 0, 1.5), np.clip(brightness, -2, 2)))
        mixed = np.tensordot(leanings / leanings.sum(axis=1, keepdims=True), np.sqrt(samples), 1) ** 2
        return np.asarray(mixed / mixed.max(axis=(1, 2), keepdims=True), np.float32)

    def partials(self, pitch: float, count: int) -> Array:
        """Return the typical amplitudes (count,) of a note's partials, with a sum of 1."""
        bands = band_numbers(np.arange(1, count + 1), 1).clip(max=BANDS - 1)
        amplitudes = self.at(pitch)[1, 2:6].mean(axis=0)[bands] / np.bincount(bands)[bands]
        return np.asarray(amplitudes / amplitudes.sum())

    def to_bytes(self) -> bytes:
        levels = -_LEVELS_PER_DECADE * np.log10(self.bandograms + TINY)
        out = io.BytesIO()
        np.savez_compressed(out, pitches=self.pitches.astype("f4"), levels=np.rint(levels.clip(0, 255)).astype("u1"))
        return out.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Print":
        try:
            with np.load(io.BytesIO(data)) as arrays:
                if sum(member.file_size for member in arrays.zip.infolist()) > LARGEST_FILE_BYTES:
                    raise ValueError("too large")
                pitches, levels = arrays["pitches"].astype(float), arrays["levels"].astype(np.uint8)
            if pitches.ndim != 1 or levels.shape != (len(pitches), len(AGES), BANDS) or not np.isfinite(pitches.max()):
                raise ValueError("wrong shape")
        except Exception as error:  # damage raises errors of many kinds
            raise SoundError("not an instrument print; make one with `timbrel make-print`") from error
        return cls(pitches, 10 ** (levels / np.float32(-_LEVELS_PER_DECADE)))


@cache
def _shipped(instrument: str) -> Print | None:
    with zipfile.ZipFile(MODEL_FOLDER / "prints.zip") as archive:
        return Print.from_bytes(archive.read(instrument)) if instrument in archive.namelist() else None


def print_for(part: Part) -> Print:
    """Return the shipped print of a part's instrument, or the average of all where it has none."""
    found = _shipped(closest_instrument(part.name, part.program) or "any") or _shipped("any")
    assert found
    return found


def strongest_pitches(magnitudes: Array, bin_hertz: float) -> tuple[Array, Array]:
    """Return the pitch (frames,) that best explains each spectrum, to ten cents, and how well from 0 to 1."""
    candidates, numbers = np.arange(27, 100, 0.1), np.arange(1, 11)
    comb = np.zeros((len(candidates), magnitudes.shape[1] + 1), np.float32)
    # Counting the gaps between partials against a pitch keeps the octaves apart.
    for gap, sign in ((0, 1.0), (0.5, -0.7)):
        places = (
            np.rint(np.outer(hertz_of(candidates), numbers - gap) / bin_hertz).astype(int).clip(max=magnitudes.shape[1])
        )
        np.add.at(comb, (np.arange(len(candidates))[:, None], places), sign / np.sqrt(numbers))
    roots = np.sqrt(magnitudes)
    fits = roots @ comb[:, :-1].T
    return candidates[fits.argmax(axis=1)], np.clip(fits.max(axis=1) / (2 * roots.max(axis=1) + TINY), 0, 1)


def notes_in(samples: Array) -> list[tuple[float, Array]]:
    """Cut a recording of single notes (mono at RATE) into (pitch, samples) wherever the pitch changes or it rests."""
    grid = Stft.from_seconds(RATE, 2 * FRAME_SECONDS, 2 * OVERLAP)
    spectra = grid.forward(samples)
    magnitudes, hertz = np.abs(spectra), grid.true_frequencies(spectra[None])
    rough, clarity = strongest_pitches(magnitudes, grid.bin_hertz)
    rough, levels = ndimage.median_filter(rough, 5), magnitudes.max(axis=1)
    steady = (np.abs(np.diff(rough, prepend=rough[0])) < 0.6) & (clarity > 0.35) & (levels > 0.02 * levels.max())
    notes = []
    for first, last in runs(steady):
        if (last - first) * grid.hop_seconds >= SHORTEST_NOTE_SECONDS:
            # The strongest partial's true frequency gives the pitch more finely than the comb can.
            peaks = hertz[np.arange(first, last), magnitudes[first:last].argmax(axis=1)]
            numbers = np.maximum(np.rint(peaks / hertz_of(rough[first:last])), 1)
            notes.append((float(np.median(pitch_of(peaks / numbers))), samples[first * grid.hop : last * grid.hop]))
    return notes


def make_print(notes: list[tuple[float, Array]]) -> Print:
    """Build a print from (pitch, mono samples at RATE)."""
    if not notes:
        raise SoundError(
            f"no steady note of {SHORTEST_NOTE_SECONDS} seconds was found; record single notes or a slow scale"
        )
    return Print(
        np.array([pitch for pitch, _ in notes]), np.stack([bandogram(samples, pitch) for pitch, samples in notes])
    )
