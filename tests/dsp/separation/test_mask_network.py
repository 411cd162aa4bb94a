"""What the corrected masks must add up to."""

import numpy as np

from timbrel.dsp.separation import auto, mask_network


def test_masks_share_no_more_than_the_mix_and_give_a_silent_stem_nothing():
    rng = np.random.default_rng(0)
    shape = (300, 40)
    expected = rng.exponential(size=(3, *shape)).astype(np.float32)
    expected[2] = 0
    spectra = (rng.normal(size=(1, *shape)) * np.exp(2j * np.pi * rng.random(shape))).astype(np.complex64)
    inputs = mask_network.MaskInputs(spectra, np.zeros(shape), expected, np.zeros_like(expected), np.full(shape, 0.1))
    found = mask_network.corrected(inputs, auto.soft_masks(inputs))
    assert found.real.min() >= 0
    assert found.real.sum(axis=0).max() <= 1 + 1e-6
    assert not found[2].any()
    # The shifts of the stems' phases cancel, but for the residual's share.
    assert (np.abs(found.imag.sum(axis=0)) <= 6 * (1 - found.real.sum(axis=0)) + 1e-5).all()
