"""Render the stems that the tagger's training mixtures are made from.

python -m training.render_stems
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from timbrel.dsp.arrays import Array

from .sources.paths import CSOUND, FLUID, HELD_OUT_FONT, MUSESCORE, WORK
from .synthesis.compose import Passage
from .synthesis.stems import SAMPLES, SLOTS, STORED_LEVEL, render, stems_path

PASSAGES = {"training": 170, "held-out": 16}


def _render_passage(split: str, number: int) -> Array:
    """Return the stems (slots, SAMPLES) of one passage in 16 bits."""
    held_out = split == "held-out"
    rng = np.random.default_rng([held_out, number])
    passage = Passage.invent(rng, held_out=held_out)
    fonts = [HELD_OUT_FONT] if held_out else [FLUID, FLUID, MUSESCORE, MUSESCORE, CSOUND]
    stems = np.stack([render(name, passage, fonts, rng) for name in SLOTS])
    return np.clip(stems * STORED_LEVEL, -32767, 32767).astype(np.int16)


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        for split, count in PASSAGES.items():
            shape = (count, len(SLOTS), SAMPLES)
            stems = np.lib.format.open_memmap(stems_path(split), "w+", np.int16, shape)
            passages = pool.map(partial(_render_passage, split), range(count))
            for number, passage in enumerate(passages):
                stems[number] = passage
            stems.flush()
            print(f"{split}: {count * len(SLOTS)} stems", flush=True)


if __name__ == "__main__":
    main()
