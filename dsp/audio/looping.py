"""Play a sound several times over, with no click where it starts again."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from .sample_file import Recording

FADE_SECONDS = 0.008  # on each side of a join: too short to hear as a gap, and long enough for a bass not to thump


def _fade(distances: Array, length: int) -> Array:
    """Return the gains of samples that are `distances` away from a join."""
    return np.sin(np.pi / 2 * np.minimum(distances / length, 1)).astype(np.float32) ** 2


def looped(sound: Recording, times: int) -> Iterator[Array]:
    """Yield blocks (channels, n) of exactly `times` the sound's length. Only the samples near a join are changed."""
    fade_length = round(FADE_SECONDS * sound.rate)
    for number in range(times):
        first = 0
        for block in sound.blocks():
            last = first + block.shape[1]
            if number > 0 and first < fade_length:
                block *= _fade(np.arange(first, last), fade_length)
            if number < times - 1 and last > sound.length - fade_length:
                block *= _fade(sound.length - np.arange(first, last), fade_length)
            first = last
            yield block
