"""Change a separated part or note: its place between the speakers, and its pitch."""

import io

import numpy as np

from ..arrays import Array
from ..audio.decode import downmix
from ..audio.sample_file import Recording
from ..audio.stretching import stretched


def panned(samples: Array, position: float) -> Array:
    """Place (channels, n) from -1 (left) to 1 (right): (2, n). In the centre, each side has the mono sound."""
    angle = (position + 1) * np.pi / 4
    gains = np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)])
    return np.outer(gains, downmix(samples)).astype(np.float32)


def repitched(samples: Array, rate: int, semitones: float) -> Array:
    """Shift the pitch of (channels, n) and keep its length."""
    sound = Recording.write(io.BytesIO(), [(samples, rate)])
    return np.concatenate(list(stretched(sound, semitones=semitones)), axis=1)
