"""Finished mixes that the separator has taken apart, as if they were multitracks.

They have the guitars, pianos and synthesizers of hundreds of artists, where the true multitracks have some thirty.
"""

from functools import cache

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.separation.band_features import STEMS
from timbrel.dsp.vocabulary import COLUMN, GROUP_OF, LABELS

from ..sources.clips import CLIP_RATE, CLIP_SECONDS, Clip, captioned_clips, clip_labels, unlabelled_clips
from ..sources.multitracks import Multitrack, Part
from ..sources.paths import WORK, required
from ..sources.recordings import label_row

SOUNDS = WORK / "separated-clips.npy"
"""(clips, STEMS, n) in 16 bits. A stem that was not taken out is silent, and its sound is in the last."""
LEAST_SHARE = 0.06  # of a clip's power; a fainter stem is mostly what has leaked from the others


def all_clips() -> list[Clip]:
    return captioned_clips() + unlabelled_clips()


def _multitrack(clip: Clip, stems: Array) -> Multitrack:
    labels = clip_labels()[clip.name]
    levels = stems[:, ::8].reshape(len(STEMS), CLIP_SECONDS, CLIP_RATE // 8).std(axis=2)
    rest_labels = labels.copy()
    parts = []
    for name, sound, of_seconds in zip(STEMS[:-1], stems, levels):
        if of_seconds.any():
            in_group = np.array([GROUP_OF[label] == name for label in LABELS])
            parts.append(Part(name, np.where(in_group, labels, label_row([name])), sound[None], of_seconds))
            rest_labels[in_group & (labels != 0)] = np.nan  # some of it has stayed behind
    if np.square(levels[-1]).sum() < LEAST_SHARE * np.square(levels).sum():
        rest_labels[rest_labels > 0] = np.nan
    rest_labels[COLUMN["voice"]] = np.nan if labels[COLUMN["voice"]] != 0 else 0  # it may sing for only a moment
    return Multitrack(clip.name, clip.name, clip.fold, [*parts, Part("rest", rest_labels, stems[-1:], levels[-1])])


@cache
def separated_clips() -> list[Multitrack]:
    """Return the clips. The last part of each is the rest, which has the clip's other labels."""
    sounds = np.load(required(SOUNDS, "run `python -m training.separate_clips`"), mmap_mode="r")
    return [_multitrack(clip, stems) for clip, stems in zip(all_clips(), np.asarray(sounds), strict=True)]
