"""Play the presets of amsynth, a subtractive synthesizer. People made them, so they vary as real parts do."""

import re
from functools import cache

import numpy as np
from numpy.random import Generator

from timbrel.dsp.arrays import Array

from ..sources.paths import AMSYNTH, AMSYNTH_BANKS, NO_PACKAGE, required
from . import dssi
from .instruments import STUDIO_RATE
from .notes import MidiNote, pick

# Presets that imitate an instrument which has its own label, or that are no instrument.
_IMITATIONS = re.compile(
    r"pian|\bep|rhod|wurl|clav|harp|organ|church|hammond|b3|accord|guit|gtr|flute|oboe|clarin|bassoon|horn|sax|trump"
    r"|tuba|viol|cello|marimba|vib|xylo|choir|voice|vox|drum|kick|snare|hat|tom|cymbal|perc|shaker|clap|noise|wind",
    re.IGNORECASE,
)
_LONGEST_BASS_ATTACK = 0.3  # on the control's own scale, which is the cube root of seconds
_LEAST_LEVEL = 1e-3


@cache
def _presets(*, bass: bool) -> list[dict[str, float]]:
    presets = []
    for bank in sorted(required(AMSYNTH_BANKS, NO_PACKAGE).iterdir()):
        for text in bank.read_text(encoding="latin-1").split("<preset> <name> ")[1:]:
            name = text.partition("\n")[0]
            controls = {key: float(value) for key, value in re.findall(r"<parameter> (\w+) (\S+)", text)}
            is_bass = "bass" in name.lower() and controls["amp_attack"] < _LONGEST_BASS_ATTACK
            if is_bass == bass and not _IMITATIONS.search(name):
                presets.append(controls)
    return presets


def play_preset(notes: list[MidiNote], seconds: float, rng: Generator, *, role: str) -> Array:
    """Return mono (samples,) at STUDIO_RATE. A preset that is too slow for the notes is drawn again, a few times."""
    for _ in range(5):
        controls = pick(rng, _presets(bass=role == "bass"))
        sound = np.nan_to_num(dssi.play(AMSYNTH, controls, notes, seconds, STUDIO_RATE))
        if sound.std() > _LEAST_LEVEL:
            break
    return sound - sound.mean()
