"""Learn the shipped sparse-coding dictionary from the clips and the genre excerpts.

python -m training.fit_dictionary
"""

import numpy as np

from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import sparse_features
from timbrel.dsp.tagging.chunks import sounding_power

from .sources.paths import MODELS
from .sources.recordings import clips, genre_excerpts, samples


def main() -> None:
    powers = (sounding_power([samples(clip.path)]) for clip in clips() + genre_excerpts())
    dictionary = learn_dictionary([sparse_features(power) for power in powers])
    np.savez(MODELS / "dictionary.npz", atoms=dictionary.atoms.astype("f2"), centre=dictionary.centre.astype("f2"))


if __name__ == "__main__":
    main()
