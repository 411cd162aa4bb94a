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

CLIPS, COPIED = 400, 40


def vector(path: Path) -> Array:
    analysis = tasks.analyse(
        bytes(path),
        0,
        None,
        {plan.TAGGING_PART: TaggingRequest(), "sparse": SparseRequest(sparse_coding.shipped_dictionary().to_bytes())},
    )
    return matrix([summaries.combine_results(analysis.results, {}, analysis.duration, "sparse").vector])[0]


def copies() -> None:
    """The spectral cosine of a ten-second clip with its copy, and with the nearest other clip."""
    paths = [clip.path for clip in clips()[:CLIPS]]
    vectors = np.stack([vector(path) for path in paths])
    found = {"the nearest other clip": np.array([sorted(spectral_cosine(v, w) for w in vectors)[-2] for v in vectors])}
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".mp3", ".opus", ".m4a"):
            cosines, copy = [], Path(folder, "copy")
            for path, own in zip(paths[:COPIED], vectors):
                sound = read_mono(path, 44100)[None]
                write_sound(copy, suffix, [sound], 44100, sound.shape)
                cosines.append(spectral_cosine(vector(copy), own))
            found[f"a copy as {suffix}"] = np.array(cosines)
    rows = [[name, c.min(), np.median(c), c.max(), np.mean(c >= SAME_AUDIO_COSINE)] for name, c in found.items()]
    table(["Compared with", "Least", "Median", "Greatest", "Share taken for copies"], rows, 3)


if __name__ == "__main__":
    run(__doc__, copies)
