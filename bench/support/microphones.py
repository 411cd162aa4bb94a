"""Put the parts of a piece before one or two microphones. Each function returns (parts, channels, samples)."""

import numpy as np
from scipy import signal

from timbrel.dsp.arrays import Array

from .pieces import RATE

ROOM = (12.0, 9.0, 4.5)  # metres
CENTRE = np.array([5.3, 2.1, 1.6])  # metres from a corner to the middle of the microphones
SPACING = 0.17  # metres between the microphones
WIDE_SPACING = 0.6


def mono(parts: Array) -> Array:
    return parts[:, None]


def doubled(parts: Array) -> Array:
    """Mono, saved as two equal channels."""
    return np.stack([parts, parts], axis=1)


def panned(parts: Array, delays: float = 1.0) -> Array:
    """Give each part its own level and a delay of up to 40 microseconds on the right channel, with no echo."""
    part_count, length = parts.shape
    rng = np.random.default_rng(length)
    levels = rng.permutation(np.geomspace(0.55, 1.8, part_count))
    lags = delays * rng.uniform(-4e-5, 4e-5, part_count)
    phase_shifts = np.exp(-2j * np.pi * np.outer(lags, np.fft.rfftfreq(length, 1 / RATE)))
    delayed = np.fft.irfft(np.fft.rfft(parts) * phase_shifts, length)
    return np.stack([parts, levels[:, None] * delayed], axis=1).astype(np.float32)


def in_room(parts: Array, reverberation: float, distance: float, *, spaced: bool = False) -> Array:
    """Put the players on an arc `distance` metres from two microphones, in a room of that RT60 in seconds.

    The microphones are crossed cardioids, or if `spaced`, omnidirectional and further apart.
    """
    import pyroomacoustics as acoustics
    from pyroomacoustics.directivities import Cardioid, DirectionVector

    absorption, order = acoustics.inverse_sabine(reverberation, ROOM) if reverberation else (1.0, 0)
    room = acoustics.ShoeBox(ROOM, RATE, materials=acoustics.Material(absorption), max_order=min(order, 30))
    for side in (-1, 1):
        facing = None if spaced else Cardioid(DirectionVector(90 - 55 * side, 90))
        spacing = WIDE_SPACING if spaced else SPACING
        room.add_microphone(CENTRE + np.array([side * spacing / 2, 0, 0]), directivity=facing)
    for angle in np.radians(np.linspace(140, 40, len(parts))):
        room.add_source(CENTRE + distance * np.array([np.cos(angle), np.sin(angle), -0.1]))
    room.compute_rir()

    images = []
    for source, part in enumerate(parts):
        responses = [by_source[source] for by_source in room.rir]  # one for each microphone
        images.append([signal.oaconvolve(part, response)[: len(part)] for response in responses])
    return np.array(images, np.float32)
