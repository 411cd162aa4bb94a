"""Label ten-second clips by a teacher: a regression on what our own folds and musicnn make of them.

python -m training.label_clips MUSICNN_PYTHON

It needs a finished run, and writes training/sources/clips.csv. musicnn knows a synthesizer better than our network.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soxr
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_predict

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.vocabulary import COLUMN, LABELS

from .data import held_out
from .sources.clips import CLIP_RATE, TABLE, Clip, captioned_clips, unlabelled_clips
from .sources.recordings import COMMON, clips, label_row
from .synthesis import effects
from .write_labels import mark, write_table

TAUGHT = (*COMMON, "guitar", "drums")
MUSICNN_RATE = 16000
# The regression's penalty, and the scale that frees our own logit of it. Chosen by cross-validated AUC.
INVERSE_PENALTY = 0.01
OWN_SCALE = 8
# The teacher is fitted on captions, which leave many instruments out, so its probabilities lean low.
PRESENT_FROM = 0.5
ABSENT_BELOW = 0.12
RARE_ABSENT_BELOW = 0.03  # for the names that are not TAUGHT, which are never taken to be present


def _musicnn_logits(sounds: list[Array], python: Path) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        resampled = [0.1 * effects.normalised(soxr.resample(sound, CLIP_RATE, MUSICNN_RATE)) for sound in sounds]
        np.save(f"{folder}/clips.npy", resampled)
        script = Path(__file__).with_name("ask_musicnn.py")
        subprocess.run([python, script, f"{folder}/clips.npy", f"{folder}/answers.npy"], check=True)
        return np.load(f"{folder}/answers.npy")


def _own_logits(unlabelled: list[Clip]) -> Array:
    """Return (clips, LABELS): for the captioned clips by the fold that left each out, then for the others."""
    rows = [each.rows for each in held_out.real_recordings().clips]
    rows += [held_out.rows_of(soxr.resample(clip.sound(), CLIP_RATE, RATE)) for clip in unlabelled]
    fusion = held_out.fusion()
    return np.stack([fusion.track_logits(each).whole for each in rows])


def teacher_probabilities(own: Array, musicnn: Array, captions: Array) -> Array:
    """Return (clips, LABELS). The first clips have `captions`, and each is judged by a regression that left it out."""
    musicnn = (musicnn - musicnn[: len(captions)].mean(axis=0)) / musicnn[: len(captions)].std(axis=0)
    logits = own.copy()
    for name in TAUGHT:
        column = COLUMN[name]
        inputs = np.column_stack([OWN_SCALE * own[:, column], musicnn])
        known = np.flatnonzero(np.isfinite(captions[:, column]))
        truth = captions[known, column] == 1
        regression = LogisticRegression(C=INVERSE_PENALTY, max_iter=1000)
        logits[:, column] = regression.fit(inputs[known], truth).decision_function(inputs)
        logits[known, column] = cross_val_predict(regression, inputs[known], truth, method="decision_function")
        areas = [roc_auc_score(truth, each[known, column]) for each in (own, logits)]
        print(f"{name:16} AUC of our network {areas[0]:.3f}, of the teacher {areas[1]:.3f}")
    return sigmoid(logits)


def _teacher_labels(probabilities: Array) -> Array:
    by_name = dict(zip(LABELS, probabilities))
    present = [name for name in TAUGHT if by_name[name] > PRESENT_FROM]
    absent = [name for name in LABELS if by_name[name] < (ABSENT_BELOW if name in TAUGHT else RARE_ABSENT_BELOW)]
    return label_row(present, absent=absent)


def _checked_caption(labels: Array, probabilities: Array) -> Array:
    """Make a name unclear if the caption leaves it out and the teacher is not sure that it is absent."""
    return np.where((labels == 0) & (probabilities > 2 * ABSENT_BELOW), np.nan, labels)


def write(own: Array, musicnn: Array) -> None:
    captions = np.stack([each.labels for each in clips()])
    probabilities = teacher_probabilities(own, musicnn, captions)
    labels = [*map(_checked_caption, captions, probabilities), *map(_teacher_labels, probabilities[len(captions) :])]
    named = zip(captioned_clips() + unlabelled_clips(), labels, strict=True)
    write_table(TABLE, [{"clip": clip.name} | dict(zip(LABELS, map(mark, row))) for clip, row in named])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="the interpreter of an environment that has musicnn")
    python = parser.parse_args().python
    sounds = [clip.sound() for clip in captioned_clips() + unlabelled_clips()]
    write(_own_logits(unlabelled_clips()), _musicnn_logits(sounds, python))


if __name__ == "__main__":
    main()
