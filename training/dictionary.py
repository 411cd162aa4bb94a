"""Learn the shipped sparse-coding dictionary from the clips and the genre excerpts.

python -m training.dictionary
"""

import numpy as np

from timbrel.dsp.dictionary_learning import learn_dictionary
from timbrel.dsp.sparse import sparse_features
from timbrel.dsp.stream import sounding_power

from .paths import MODELS
from .recordings import clips, genre_excerpts, samples


def main() -> None:
    dictionary = learn_dictionary(
        [sparse_features(sounding_power([samples(clip.path)])) for clip in clips() + genre_excerpts()]
    )
    np.savez(MODELS / "dictionary.npz", atoms=dictionary.atoms.astype("f2"), centre=dictionary.centre.astype("f2"))


if __name__ == "__main__":
    main()
