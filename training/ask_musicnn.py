"""Run musicnn (Pons and Serra, 2019) on clips. It needs an environment of its own; see docs/training.md.

python training/ask_musicnn.py CLIPS.npy ANSWERS.npy

The clips are (clips, n) at 16 kHz. The answers are the logits (clips, 100) of its MTT tags and then its MSD tags.
"""

import sys
from pathlib import Path
from typing import Any

import librosa
import musicnn
import numpy as np
import tensorflow.compat.v1 as tf
from musicnn import configuration, models

PATCH_FRAMES = 187  # three seconds, as it was trained on
TAGS = 50


def _patches(clip: Any) -> Any:
    mel = librosa.feature.melspectrogram(
        y=clip,
        sr=configuration.SR,
        hop_length=configuration.FFT_HOP,
        n_fft=configuration.FFT_SIZE,
        n_mels=configuration.N_MELS,
    )
    frames = np.log10(10000 * mel.T + 1)
    return frames[: len(frames) // PATCH_FRAMES * PATCH_FRAMES].reshape(-1, PATCH_FRAMES, configuration.N_MELS)


def _logits(name: str, patches: list[Any]) -> Any:
    with tf.Graph().as_default(), tf.Session() as session:
        with tf.name_scope("model"):
            inputs = tf.placeholder(tf.float32, [None, PATCH_FRAMES, configuration.N_MELS])
            logits, *_ = models.define_model(inputs, False, name, TAGS)
        tf.train.Saver().restore(session, f"{Path(musicnn.__file__).parent / name}/")
        return np.stack([session.run(logits, {inputs: of_clip}).mean(axis=0) for of_clip in patches])


if __name__ == "__main__":
    all_patches = [_patches(clip) for clip in np.load(sys.argv[1])]
    np.save(sys.argv[2], np.hstack([_logits(name, all_patches) for name in ("MTT_musicnn", "MSD_musicnn")]))
