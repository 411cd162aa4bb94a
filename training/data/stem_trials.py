"""The songs that the separator is never trained on, as they were mixed."""

from functools import cache

import numpy as np

from timbrel.dsp.separation.band_features import BINS, stft_for

from ..sources.multitracks import STORED_RATE, held_out_from_separator
from .stem_examples import Layer, Mixture, mixture, stems_of

LONGEST_SECONDS = 30


@cache
def held_out_songs() -> list[Mixture]:
    stft = stft_for(STORED_RATE)
    mixtures = []
    for song in held_out_from_separator():
        sounds = [part.sound[:, : LONGEST_SECONDS * STORED_RATE] for part in song.parts]
        layers = [
            Layer(stft.forward(sound)[..., :BINS], stems_of(part.labels)) for sound, part in zip(sounds, song.parts)
        ]
        mixtures.append(mixture(layers, np.ones(BINS, np.float32)))
    return mixtures
