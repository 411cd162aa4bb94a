"""Take the voice, drums and bass out of the clips that are labelled as having them.

python -m training.separate_clips
"""

import numpy as np

from timbrel.dsp.arrays import Array
from timbrel.dsp.separation.band_features import STEMS
from timbrel.dsp.separation.band_split import split_bands
from timbrel.dsp.vocabulary import COLUMN

from . import runs
from .data.separated_clips import SOUNDS, all_clips
from .sources.clips import CLIP_RATE, CLIP_SECONDS, Clip, clip_labels

PEAK = 30000  # in 16 bits
FAINTEST_SHARE = 0.03  # of a clip's power; a fainter stem is left in the rest


def _separated(clip: Clip) -> Array:
    mix = clip.sound()
    is_present = [clip_labels()[clip.name][COLUMN[name]] == 1 for name in STEMS[:-1]]
    stems = np.zeros((len(STEMS), len(mix)), np.float32)
    if any(is_present):
        for number, stem in enumerate(split_bands(mix[None], CLIP_RATE, runs.separator_networks())):
            if is_present[number] and stem.var() > FAINTEST_SHARE * mix.var():
                stems[number] = stem[0]
    stems[-1] = mix - stems.sum(axis=0)
    return (stems * PEAK / np.abs(stems).max()).round()


def main() -> None:
    clips = all_clips()
    sounds = np.lib.format.open_memmap(SOUNDS, "w+", np.int16, (len(clips), len(STEMS), CLIP_SECONDS * CLIP_RATE))
    for number, clip in enumerate(clips):
        sounds[number] = _separated(clip)
    sounds.flush()


if __name__ == "__main__":
    main()
