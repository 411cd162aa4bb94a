"""MIR-1K: amateur singers in one channel, and their karaoke backing in the other."""

import io
import subprocess
from functools import cache, partial
from itertools import groupby

import numpy as np
import soundfile

from timbrel.dsp.arrays import Array

from .paths import repository
from .recordings import stored

KARAOKE_RATE = 16000
_REPOSITORY = "andabi/music-source-separation"
_FOLDER = "dataset/mir-1k/Wavfile/"


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", "-C", repository(_REPOSITORY), *arguments], capture_output=True, check=True).stdout


def _joined(paths: list[str]) -> Array:
    clips = [soundfile.read(io.BytesIO(_git("cat-file", "blob", f"HEAD:{path}")), dtype="int16")[0] for path in paths]
    return np.concatenate(clips).T.copy()


@cache
def karaoke_songs() -> list[Array]:
    """Return the backing and the voice (2, n) of each song, in 16 bits at KARAOKE_RATE."""
    listed = _git("ls-tree", "--name-only", "HEAD", _FOLDER).decode().splitlines()
    paths = sorted(path for path in listed if path.endswith(".wav"))
    by_song = groupby(paths, key=lambda path: path.rpartition("_")[0])  # a clip is called singer_song_number.wav
    return [stored(song, partial(_joined, list(clips))) for song, clips in by_song]
