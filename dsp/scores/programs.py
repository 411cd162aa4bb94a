"""What General MIDI programs and part names say about the instrument."""

import re

from ..vocabulary import ALIASES, INSTRUMENTS

_GROUPS = (
    "piano,piano,piano,piano,electric piano,electric piano,harpsichord,clavinet",
    "celesta,glockenspiel,music box,vibraphone,marimba,xylophone,tubular bells,dulcimer",
    "organ,organ,organ,organ,harmonium,accordion,harmonica,accordion",
    "acoustic guitar," * 2 + "electric guitar," * 5 + "electric guitar",
    "double bass," + "electric bass," * 5 + "synth bass,synth bass",
    "violin,viola,cello,double bass,strings,strings,harp,timpani",
    "strings,strings,synth strings,synth strings,choir,voice,synth voice,orchestra hit",
    "trumpet,trombone,tuba,trumpet,french horn,brass,synth brass,synth brass",
    "soprano saxophone,alto saxophone,tenor saxophone,baritone saxophone,oboe,english horn,bassoon,clarinet",
    "piccolo,flute,recorder,pan flute,bottle,shakuhachi,whistle,ocarina",
    *(",".join([name] * 8) for name in ("synth lead", "synth pad", "synth effect")),
    "sitar,banjo,shamisen,koto,kalimba,bagpipes,fiddle,shehnai",
    "bell,agogo,steel drums,woodblock,taiko,tom,synth drum,cymbal",
    ",".join(["sound effect"] * 8),
)
PROGRAM_NAMES = ",".join(_GROUPS).split(",")

# For instruments that have no print of their own, the nearest that has.
_STAND_INS = {
    "strings": "violin",
    "brass": "trumpet",
    "piccolo": "flute",
    "recorder": "flute",
    "guitar": "acoustic guitar",
}
_STAND_INS |= {
    "harmonium": "accordion",
    "xylophone": "marimba",
    "violino": "violin",
    "flauto": "flute",
    "fagotto": "bassoon",
}


def instrument_name(program: int | None, percussion: bool) -> str:
    return "drums" if percussion else PROGRAM_NAMES[program or 0]


def closest_instrument(name: str, program: int | None) -> str | None:
    """Return the name in INSTRUMENTS that a part most likely is, going by its own name first."""
    words = {**_STAND_INS, **{own: own for own in INSTRUMENTS}}
    words |= {other: own for other, own in ALIASES.items() if own in INSTRUMENTS}
    for text in (name.lower(), "" if program is None else PROGRAM_NAMES[program]):
        found = [word for word in words if re.search(rf"(?<![a-z]){word}s?(?![a-z])", text)]
        if found:
            return words[max(found, key=len)]
    return None


def is_struck(name: str, program: int | None) -> bool:
    """Tell whether a part's notes are struck or plucked, and so start at once and cannot bend."""
    struck = ("piano", "harp", "acoustic guitar", "electric guitar", "banjo", "marimba", "vibraphone")
    return closest_instrument(name, program) in struck
