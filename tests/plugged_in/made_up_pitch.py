"""A number from the shared spectra: the strongest frequency, or None if nothing stands out."""

from timbrel.dsp.features.spectra import BIN_HZ


def measure(chunk, model):
    return chunk.step_power


def pool(rows, sounding):
    spectrum = rows[sounding].mean(axis=0)
    return spectrum.argmax() * BIN_HZ if spectrum.max() > 0.05 * spectrum.sum() else None
