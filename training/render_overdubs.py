"""Render parts that play along with excerpts of the multitrack songs.

python -m training.render_overdubs

Few real songs come with a piano or a synthesizer apart. A part that is in tune and in time with a real band is as hard
to hear as the band's own, while one from another song stands out.
"""

import json
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from timbrel.dsp.arrays import Array

from .data import excerpts
from .data.excerpts import Excerpt
from .data.overdubs import INDEX, KINDS, SOUNDS
from .sources.multitracks import multitracks
from .sources.paths import CSOUND, FLUID, MUSESCORE
from .synthesis.compose import SECONDS
from .synthesis.notes import pick
from .synthesis.stems import SAMPLES, STORED_LEVEL, render
from .synthesis.transcription import passage_along

EXCERPTS = 800
SEMITONES = (-3, -2, -1, 0, 0, 1, 2, 3)


def _render(number: int) -> tuple[dict[str, object], Array]:
    rng = np.random.default_rng(number)
    songs = [song for song in multitracks() if len(song.parts) > 1]
    song = songs[rng.choice(len(songs), p=excerpts.weights(songs))]
    start = excerpts.busy_start(song, song.parts, SECONDS + 2, rng)
    excerpt = Excerpt(song, start, speed=2 ** (pick(rng, SEMITONES) / 12))
    sounds = [excerpt.cut(part, SAMPLES) for part in song.parts]
    pitched = sum(sound for sound, part in zip(sounds, song.parts) if part.role != "drums")
    passage = passage_along(pitched, sum(sounds), rng)
    kinds = [pick(rng, options.split("|")) for options in KINDS]
    stems = np.stack([render(kind, passage, [FLUID, FLUID, MUSESCORE, MUSESCORE, CSOUND], rng) for kind in kinds])
    entry = {"song": song.name, "start": excerpt.start, "speed": excerpt.speed, "kinds": kinds}
    return entry, np.clip(stems * STORED_LEVEL, -32767, 32767).astype(np.int16)


def main() -> None:
    multitracks()  # so that missing data ends the script with its one line
    sounds = np.lib.format.open_memmap(SOUNDS, "w+", np.int16, (EXCERPTS, len(KINDS), SAMPLES))
    entries = []
    with ProcessPoolExecutor() as pool:
        for number, (entry, stems) in enumerate(pool.map(_render, range(EXCERPTS))):
            entries.append(entry)
            sounds[number] = stems
    sounds.flush()
    INDEX.write_text(json.dumps(entries))


if __name__ == "__main__":
    main()
