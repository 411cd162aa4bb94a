"""Cutting a stream of sound into chunks."""

import numpy as np
import pytest

from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.tagging.chunks import ChunkStream


@pytest.mark.parametrize("seconds", [0.01, 41.5, 42, 83.2])
def test_chunks_cover_every_sample_once(seconds):
    samples = np.random.default_rng(0).uniform(0.1, 1, int(seconds * RATE)).astype(np.float32)
    after_silence = np.concatenate([np.zeros(777, np.float32), samples])
    chunks = ChunkStream(np.array_split(after_silence, 13))
    cores = [chunk.samples.reshape(-1, RATE // 3)[chunk.core_steps] for chunk in chunks]
    joined = np.concatenate(cores).ravel()
    assert np.array_equal(np.trim_zeros(joined, "b"), samples)
    assert chunks.start == pytest.approx(777 / RATE)
