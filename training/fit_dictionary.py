"""Learn the shipped sparse-coding dictionary from the clips, the genre excerpts, the songs and the works.

python -m training.fit_dictionary
"""

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import sparse_features
from timbrel.dsp.tagging.chunks import sounding_seconds

from . import runs
from .sources.recordings import LabelledRecording, clips, genre_excerpts, samples, songs, works

MOST_SECONDS = 30  # of each recording, as many as `timbrel learn` takes of a track


def _features(recording: LabelledRecording) -> Array:
    """Return the `sparse_features` of at most MOST_SECONDS seconds, spread evenly over a recording."""
    power = sounding_seconds([samples(recording.path)])
    chosen = np.linspace(0, len(power) - 1, min(len(power), MOST_SECONDS)).astype(int)
    return sparse_features(power[chosen])


def main() -> None:
    recordings = clips() + genre_excerpts() + songs() + works()
    dictionary = learn_dictionary([_features(recording) for recording in recordings])
    with runs.writing("dictionary.npz") as path:
        np.savez(path, atoms=dictionary.atoms.astype("f2"), centre=dictionary.centre.astype("f2"))


if __name__ == "__main__":
    main()
