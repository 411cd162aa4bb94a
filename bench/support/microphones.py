"""Put the parts of a piece before one or two microphones. Each function returns (parts, channels, samples)."""

import numpy as np
from scipy import signal

from timbrel.dsp.arrays import Array

from .pieces import RATE

ROOM = (12.0, 9.0, 4.5)  # metres
SPACING = 0.17  # between the microphones


def mono(parts: Array) -> Array:
    return parts[:, None]


def doubled(parts: Array) -> Array:
    """Mono, saved as two equal channels."""
    return np.stack([parts, parts], axis=1)


def panned(parts: Array, delays: float = 1.0) -> Array:
    """Give each part its own level and a delay of up to 40 microseconds on the right channel, with no echo."""
    rng = np.random.default_rng(parts.shape[1])
    levels, lags = rng.permutation(np.geomspace(0.55, 1.8, len(parts))), delays * rng.uniform(-4e-5, 4e-5, len(parts))
    turns = np.exp(-2j * np.pi * np.outer(lags, np.fft.rfftfreq(parts.shape[1], 1 / RATE)))
    return np.stack([parts, levels[:, None] * np.fft.irfft(np.fft.rfft(parts) * turns, parts.shape[1])], 1).astype("f4")


def in_room(parts: Array, reverberation: float, distance: float) -> Array:
    """Seat the players on an arc `distance` metres from two crossed cardioids, in a room of that RT60 in seconds."""
    import pyroomacoustics as acoustics
    from pyroomacoustics.directivities import Cardioid, DirectionVector

    absorption, order = acoustics.inverse_sabine(reverberation, ROOM) if reverberation else (1.0, 0)
    room = acoustics.ShoeBox(ROOM, RATE, materials=acoustics.Material(absorption), max_order=min(order, 30))
    centre = np.array([5.3, 2.1, 1.6])
    for side in (-1, 1):
        facing = Cardioid(DirectionVector(90 - 55 * side, 90))
        room.add_microphone(centre + np.array([side * SPACING / 2, 0, 0]), directivity=facing)
    for angle in np.radians(np.linspace(140, 40, len(parts))):
        room.add_source(centre + distance * np.array([np.cos(angle), np.sin(angle), -0.1]))
    room.compute_rir()
    return np.array(
        [
            [signal.oaconvolve(part, responses[number])[: len(part)] for responses in room.rir]
            for number, part in enumerate(parts)
        ],
        np.float32,
    )
