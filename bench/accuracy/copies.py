"""How alike the sparse profiles of copies and of different recordings are, on the training clips and songs.

python -m bench.accuracy.copies
"""

import tempfile
from pathlib import Path

import numpy as np

from timbrel.dsp.analyse import SparseRequest
from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.audio.encode import write_sound
from timbrel.dsp.similarity import sparse_coding
from timbrel.indexer import tasks
from timbrel.search.tracks.variety import SAME_AUDIO_COSINE
from training.sources.line_ups import songs
from training.sources.recordings import clips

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
    rows = []
    for name, cosines in cases.items():
        taken_for_copies = np.mean(cosines >= SAME_AUDIO_COSINE)
        rows.append([name, cosines.min(), np.median(cosines), cosines.max(), taken_for_copies])
    table(["Compared with", "Least", "Median", "Greatest", "Share taken for copies"], rows, 3)


if __name__ == "__main__":
    run(__doc__, copies)
