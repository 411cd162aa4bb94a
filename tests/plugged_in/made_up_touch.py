"""A label from the samples, by their crest factor. It takes the network's embedding too, to show that it can."""

import numpy as np

from timbrel.dsp.features.spectra import STEP


def measure(chunk, model):
    steps = chunk.samples.reshape(-1, STEP)[chunk.core_steps]
    crest = np.abs(steps).max(axis=1) / (steps.std(axis=1) + 1e-9)
    return np.column_stack([crest, model.detectors.embedding(chunk)])


def pool(rows, sounding):
    return "struck" if np.median(rows[sounding, 0]) > 5 else "held"
