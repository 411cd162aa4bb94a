"""The rendered parts that play along with real songs. training/render_overdubs.py makes them."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array

from ..sources.multitracks import multitracks
from ..sources.paths import WORK, required
from .excerpts import Excerpt

SOUNDS = WORK / "overdubs.npy"
INDEX = WORK / "overdubs.json"
# For each of an excerpt's overdubs, the kinds of stem that it may be.
KINDS = (
    "piano|piano|piano|electric piano",
    "synthesizer",
    "synthesizer|synthesizer|synthesizer|synth strings|synth bass|synth bass",
    "acoustic guitar|acoustic guitar|electric guitar|electric guitar|overdriven guitar",
    "organ|organ|strings|strings|brass|saxophone|trumpet|trombone|violin|cello|flute|accordion|vibraphone|banjo",
)


class Overdubs(NamedTuple):
    excerpt: Excerpt
    kinds: list[str]
    sounds: Array
    """(kinds, SAMPLES), stored as the rendered stems are."""


@cache
def overdubs() -> list[Overdubs]:
    entries = json.loads(required(INDEX, "run `python -m training.render_overdubs`").read_text())
    songs = {song.name: song for song in multitracks()}
    return [
        Overdubs(Excerpt(songs[entry["song"]], entry["start"], entry["speed"]), entry["kinds"], sounds)
        for entry, sounds in zip(entries, np.asarray(np.load(SOUNDS, mmap_mode="r")))
    ]
