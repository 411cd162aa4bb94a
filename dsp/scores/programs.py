"""What General MIDI programs and part names say about the instrument."""

import re

from ..vocabulary import ALIASES, INSTRUMENTS

# The 128 programs, in General MIDI's groups of eight.
PROGRAM_NAMES = [
    "piano", "piano", "piano", "piano", "electric piano", "electric piano", "harpsichord", "clavinet",
    "celesta", "glockenspiel", "music box", "vibraphone", "marimba", "xylophone", "tubular bells", "dulcimer",
    "organ", "organ", "organ", "organ", "harmonium", "accordion", "harmonica", "accordion",
    "acoustic guitar", "acoustic guitar", "electric guitar", "electric guitar",
        "electric guitar", "electric guitar", "electric guitar", "electric guitar",
    "double bass", "electric bass", "electric bass", "electric bass",
        "electric bass", "electric bass", "synth bass", "synth bass",
    "violin", "viola", "cello", "double bass", "strings", "strings", "harp", "timpani",
    "strings", "strings", "synth strings", "synth strings", "choir", "voice", "synth voice", "orchestra hit",
    "trumpet", "trombone", "tuba", "trumpet", "french horn", "brass", "synth brass", "synth brass",
    "soprano saxophone", "alto saxophone", "tenor saxophone", "baritone saxophone",
        "oboe", "english horn", "bassoon", "clarinet",
    "piccolo", "flute", "recorder", "pan flute", "bottle", "shakuhachi", "whistle", "ocarina",
    *["synth lead"] * 8,
    *["synth pad"] * 8,
    *["synth effect"] * 8,
    "sitar", "banjo", "shamisen", "koto", "kalimba", "bagpipes", "fiddle", "shehnai",
    "bell", "agogo", "steel drums", "woodblock", "taiko", "tom", "synth drum", "cymbal",
    *["sound effect"] * 8,
]  # fmt: skip

# For instruments that have no print of their own, the nearest that has.
_SUBSTITUTES = {
    "strings": "violin",
    "brass": "trumpet",
    "piccolo": "flute",
    "recorder": "flute",
    "guitar": "acoustic guitar",
    "harmonium": "accordion",
    "xylophone": "marimba",
}
_ITALIAN_NAMES = {"violino": "violin", "flauto": "flute", "fagotto": "bassoon"}
_INSTRUMENT_BY_WORD = {
    **_SUBSTITUTES,
    **_ITALIAN_NAMES,
    **{instrument: instrument for instrument in INSTRUMENTS},
    **{alias: instrument for alias, instrument in ALIASES.items() if instrument in INSTRUMENTS},
}
_STRUCK_OR_PLUCKED = ("piano", "harp", "acoustic guitar", "electric guitar", "banjo", "marimba", "vibraphone")


def instrument_name(program: int | None, percussion: bool) -> str:
    """Return a name for a part that has none. Without a program it is a piano, as in General MIDI."""
    return "drums" if percussion else PROGRAM_NAMES[program or 0]


def closest_instrument(name: str, program: int | None) -> str | None:
    """Return the name in INSTRUMENTS that a part most likely is, going by the part's name and then by its program."""
    program_name = "" if program is None else PROGRAM_NAMES[program]
    for text in (name.lower(), program_name):
        matches = [word for word in _INSTRUMENT_BY_WORD if re.search(rf"(?<![a-z]){word}s?(?![a-z])", text)]
        if matches:
            longest_match = max(matches, key=len)  # "bass clarinet" rather than "clarinet"
            return _INSTRUMENT_BY_WORD[longest_match]
    return None


def is_struck(name: str, program: int | None) -> bool:
    """Tell whether a part's notes are struck or plucked, and so start at once and cannot bend."""
    return closest_instrument(name, program) in _STRUCK_OR_PLUCKED
