"""Build the spectrum-match bank from real notes.

python -m training.fit_note_bank
"""

from collections import defaultdict

import numpy as np
import soxr
from sklearn.cluster import KMeans

from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging.chunks import sounding_power
from timbrel.dsp.tagging.spectrum_match import MAGNITUDE_POWER, SLOPE_REACH, NoteBank, match_features
from timbrel.dsp.vocabulary import INSTRUMENTS

from . import runs
from .sources.paths import FLUID
from .sources.recordings import RealNote, real_notes, samples
from .synthesis import instruments
from .synthesis.notes import MidiNote

DIMENSIONS = 160
ENTRIES_PER_PITCH = 2  # the same for every instrument, so that none wins by its number of recordings
LARGEST_RETUNING = 2  # semitones, to fill the pitches that nobody recorded
SYNTHESIZER_PROGRAMS = (80, 81, 90)  # there are no real notes to take


def _loud_spectra(sound: Array) -> Array:
    """Return the power spectra (n, bins) that are within 17 dB of the loudest."""
    power = sounding_power([sound])
    totals = power.sum(axis=1)
    return power[totals > 0.02 * totals.max()]


def _synthesizer_note(pitch: int, program: int) -> Array:
    sound = instruments.play_font([MidiNote(0, 1, pitch, 90)], 1, FLUID, 0, program)
    return soxr.resample(sound, instruments.STUDIO_RATE, RATE)


def note_spectra(instrument: str, notes: list[RealNote]) -> dict[int, Array]:
    """Return power spectra (n, bins) for each pitch in the instrument's range, which is empty without notes."""
    recorded = defaultdict(list)
    for note in notes:
        if note.instrument == instrument:
            recorded[note.pitch].append(samples(note.path))
    if instrument == "synthesizer":
        for pitch in range(40, 85):
            recorded[pitch] = [_synthesizer_note(pitch, program) for program in SYNTHESIZER_PROGRAMS]
    if not recorded:
        return {}
    spectra = {}
    for pitch in range(min(recorded), max(recorded) + 1):
        nearest = min(recorded, key=lambda other: abs(other - pitch))
        if abs(nearest - pitch) <= LARGEST_RETUNING:
            rate = RATE * 2 ** ((pitch - nearest) / 12)
            retuned = [soxr.resample(sound, rate, RATE) for sound in recorded[nearest]]
            spectra[pitch] = np.vstack([_loud_spectra(sound) for sound in retuned])
    return spectra


def build(
    spectra: dict[str, dict[int, Array]],
    *,
    exponent: float = MAGNITUDE_POWER,
    slope_reach: int = SLOPE_REACH,
    dimensions: int = DIMENSIONS,
) -> NoteBank:
    """Cluster the spectra of each instrument and pitch, and project the centres on their main axes."""
    entries = []
    owners = []
    for instrument, pitches in spectra.items():
        for power in pitches.values():
            clusters = KMeans(min(ENTRIES_PER_PITCH, len(power)), n_init=1, random_state=0)
            features = match_features(power, exponent=exponent, slope_reach=slope_reach)
            centres = clusters.fit(features).cluster_centers_
            entries.append(centres)
            owners += [INSTRUMENTS.index(instrument)] * len(centres)
    notes = unit_rows(np.vstack(entries))
    _, _, singular_vectors = np.linalg.svd(notes, full_matrices=False)
    axes = singular_vectors[:dimensions].T
    return NoteBank(axes, unit_rows(notes @ axes), np.array(owners, np.uint8), exponent, slope_reach)


def main() -> None:
    bank = build({instrument: note_spectra(instrument, real_notes()) for instrument in INSTRUMENTS})
    with runs.writing(runs.NOTES) as path:
        np.savez(path, axes=bank.axes.astype("f2"), notes=bank.notes.astype("f2"), owners=bank.owners)
    print(f"{len(bank.notes)} entries")


if __name__ == "__main__":
    main()
