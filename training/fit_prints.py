"""Build the instrument prints from real notes.

python -m training.fit_prints
"""

import zipfile

import numpy as np

from timbrel.dsp.separation.prints import RATE, Print, make_print
from timbrel.dsp.vocabulary import INSTRUMENTS

from . import runs
from .sources.recordings import real_notes, samples

PITCH_STEP = 3  # semitones


def averaged(full: Print) -> Print:
    """Keep each playmode at every few semitones: averages, so that no single recording is shipped."""
    pitches = np.arange(full.pitches.min(), full.pitches.max() + 1, PITCH_STEP)
    playmodes = np.stack([full.at(pitch) for pitch in pitches])
    bandograms = playmodes.reshape(-1, *playmodes.shape[2:])
    return Print(np.repeat(pitches, playmodes.shape[1]), bandograms)


def main() -> None:
    prints = {}
    for instrument in INSTRUMENTS:
        notes = [(note.pitch, samples(note.path, RATE)) for note in real_notes() if note.instrument == instrument]
        if notes:
            prints[instrument] = averaged(make_print(notes))

    # The print for parts whose instrument has none.
    pitches = np.concatenate([each.pitches for each in prints.values()])
    bandograms = np.concatenate([each.bandograms for each in prints.values()])
    prints["any"] = averaged(Print(pitches, bandograms))

    with runs.writing("prints.zip") as path, zipfile.ZipFile(path, "w") as archive:
        for name, each in prints.items():
            archive.writestr(zipfile.ZipInfo(name), each.to_bytes())


if __name__ == "__main__":
    main()
