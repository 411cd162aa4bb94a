"""How alike the sparse profiles of copies and of different recordings are, on the training clips and songs.

python -m bench.accuracy.copies
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.audio.encode import write_sound
from timbrel.dsp.requests import SparseRequest
from timbrel.dsp.similarity import sparse_coding
from timbrel.indexer import tasks
from timbrel.search.tracks.variety import SAME_AUDIO_COSINE, SAME_TITLE_COSINE
from training.sources.recordings import clips, songs

from ..support.report import run, table

CLIPS = 400
COPIED_CLIPS = 40
COPY_RATE = 44100


def _vector(path: Path) -> Array:
    """Return the sparse section of the vector that the indexer would store for a file, at length 1."""
    dictionary = sparse_coding.shipped_dictionary().to_bytes()
    analysis = tasks.analyse(bytes(path), 0, None, {"sparse": SparseRequest(dictionary)})
    centred_profile = np.frombuffer(analysis.results["sparse"], "<f2")
    return unit_rows(centred_profile.astype(np.float32))


def _nearest_other_cosines(vectors: Array) -> Array:
    cosines = np.sort(vectors @ vectors.T, axis=1)
    return cosines[:, -2]  # the last is the recording itself


def _copy_cosine(path: Path, vector: Array, suffix: str) -> float:
    """Encode a clip in the format of `suffix`, and compare the copy with the clip's own vector."""
    sound = read_mono(path, COPY_RATE)[None]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        write_sound(copy, suffix, [sound], COPY_RATE, sound.shape)
        return float(_vector(copy) @ vector)


def _reissue_cosine(path: Path, vector: Array, change: Callable[[Array], Array]) -> float:
    """Change a song as another release of it might be, and compare that with the song's own vector."""
    sound = change(read_mono(path, COPY_RATE)).astype(np.float32)[None]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        write_sound(copy, ".wav", [sound], COPY_RATE, sound.shape)
        return float(_vector(copy) @ vector)


def _shortened(sound: Array) -> Array:
    return sound[3 * COPY_RATE : -4 * COPY_RATE]


def _remastered(sound: Array) -> Array:
    """Raise the bass and the treble by about 3 dB, and drive the peaks into a soft limiter."""
    middle = sosfilt(butter(1, (150, 3000), "bandpass", fs=COPY_RATE, output="sos"), sound)
    equalised = sound - 0.3 * middle
    return np.tanh(1.5 * equalised / np.abs(equalised).max())


def copies() -> None:
    """The spectral cosine of a ten-second clip with its copy, and of a clip or a song with the nearest other."""
    paths = [clip.path for clip in clips()[:CLIPS]]
    vectors = np.stack([_vector(path) for path in paths])
    song_vectors = np.stack([_vector(song.path) for song in songs()])
    cases = {
        "the nearest other clip": _nearest_other_cosines(vectors),
        "the nearest other song": _nearest_other_cosines(song_vectors),
    }
    for suffix in (".mp3", ".opus", ".m4a"):
        originals = zip(paths[:COPIED_CLIPS], vectors)
        cases[f"a copy as {suffix}"] = np.array([_copy_cosine(path, vector, suffix) for path, vector in originals])
    for name, change in {"a song, seven seconds shorter": _shortened, "a song, remastered": _remastered}.items():
        originals = zip(songs()[:COPIED_CLIPS], song_vectors)
        cases[name] = np.array([_reissue_cosine(song.path, vector, change) for song, vector in originals])
    rows = []
    for name, cosines in cases.items():
        shares = [np.mean(cosines >= least) for least in (SAME_AUDIO_COSINE, SAME_TITLE_COSINE)]
        rows.append([name, cosines.min(), np.median(cosines), cosines.max(), *shares])
    table(["Compared with", "Least", "Median", "Greatest", "Taken for copies", "Under one title"], rows, 3)


if __name__ == "__main__":
    run(__doc__, copies)
