"""How alike the vectors of copies and of different recordings are, on the training clips.

python -m bench.accuracy.copies
"""

import tempfile
from pathlib import Path

import numpy as np

from timbrel.dsp.analyse import SparseRequest, TaggingRequest
from timbrel.dsp.arrays import Array
from timbrel.dsp.audio.decode import read_mono
from timbrel.dsp.audio.encode import write_sound
from timbrel.dsp.similarity import sparse_coding
from timbrel.dsp.similarity.track_vectors import spectral_cosine
from timbrel.indexer import plan, summaries, tasks
from timbrel.search.tracks.variety import SAME_AUDIO_COSINE
from timbrel.store.vectors.faiss_file import matrix
from training.sources.recordings import clips

from ..support.report import run, table

CLIPS = 400
COPIED_CLIPS = 40
COPY_RATE = 44100


def _vector(path: Path) -> Array:
    """Return the vector that the indexer would store for a file."""
    dictionary = sparse_coding.shipped_dictionary().to_bytes()
    requests = {plan.TAGGING_PART: TaggingRequest(), "sparse": SparseRequest(dictionary)}
    analysis = tasks.analyse(bytes(path), 0, None, requests)
    combined = summaries.combine_results(analysis.results, {}, analysis.duration, "sparse")
    return matrix([combined.vector])[0]


def _nearest_other_cosine(vector: Array, vectors: Array) -> float:
    cosines = sorted(spectral_cosine(vector, other) for other in vectors)
    return cosines[-2]  # the last is the clip itself


def _copy_cosine(path: Path, vector: Array, suffix: str) -> float:
    """Encode a clip in the format of `suffix`, and compare the copy with the clip's own vector."""
    sound = read_mono(path, COPY_RATE)[None]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        write_sound(copy, suffix, [sound], COPY_RATE, sound.shape)
        return spectral_cosine(_vector(copy), vector)


def copies() -> None:
    """The spectral cosine of a ten-second clip with its copy, and with the nearest other clip."""
    paths = [clip.path for clip in clips()[:CLIPS]]
    vectors = np.stack([_vector(path) for path in paths])
    cases = {"the nearest other clip": np.array([_nearest_other_cosine(vector, vectors) for vector in vectors])}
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
