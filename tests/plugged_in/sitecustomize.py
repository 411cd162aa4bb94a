"""Registers the tests' descriptors in every process that has this folder on its PYTHONPATH, workers too."""

from made_up_descriptors import MADE_UP

from timbrel.dsp.descriptors import DESCRIPTORS

DESCRIPTORS.extend(MADE_UP)
