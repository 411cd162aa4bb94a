"""Pass sound through a lossy codec, so that the network cannot tell recordings apart by the codec that they came in."""

import av
import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array

# The codec is told that the sound is at this rate, which is the nearest to RATE that it takes.
_OPUS_RATE = 16000
_DECODED_RATE = 48000
_PEAK = 0.7
BIT_RATES = (14_000, 28_000)  # about what the Opus training recordings spend below 8 kHz


def through_opus(sound: Array, rng: Generator) -> Array:
    """Encode and decode mono sound (n,) at RATE. It comes back about 7 ms late."""
    gain = _PEAK / (np.abs(sound).max() + 1e-9)
    frame = av.AudioFrame.from_ndarray((sound * gain).astype(np.float32)[None], "flt", "mono")
    frame.sample_rate = _OPUS_RATE

    encoder = av.CodecContext.create("libopus", "w")
    encoder.sample_rate = _OPUS_RATE
    encoder.format = "flt"
    encoder.layout = "mono"
    encoder.bit_rate = int(rng.integers(*BIT_RATES))
    encoder.options = {"compression_level": "2", "application": "lowdelay"}  # the transform coder, as for music
    packets = [*encoder.encode(frame), *encoder.encode(None)]

    decoder = av.CodecContext.create("opus", "r")
    decoder.layout = "mono"
    decoded = np.concatenate([each.to_ndarray()[0] for packet in packets for each in decoder.decode(packet)])
    return (decoded[:: _DECODED_RATE // _OPUS_RATE][: len(sound)] / gain).astype(np.float32)
