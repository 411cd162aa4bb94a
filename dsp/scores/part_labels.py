"""Which label a part of a score vouches for. Unlike `programs.closest_instrument`, this never guesses."""

import re
import unicodedata
from collections.abc import Collection

from ..vocabulary import ALIASES, DRUMS, FAMILY_OF, INSTRUMENT_LABELS, tidy_name
from .model import Part
from .programs import PROGRAM_NAMES

_KIT_PIECES = ({35, 36}, {37, 38, 40}, {42, 44, 46, 51, 59})  # the keys of the kick, the snare, and hi-hat or ride
_FEWEST_KIT_PIECES = 2  # one alone may be a metronome, or an orchestra's bass drum
_VOICE_PROGRAMS = (52, 53, 54)

_NAMES_IN_SCORES = {
    "piano": ("klavier", "fortepiano"),
    "organ": ("organo", "orgel", "orgue"),
    "harpsichord": ("cembalo", "clavecin"),
    "harp": ("arpa", "harfe", "harpe"),
    "choir": ("coro", "chor"),
    "violin": ("violino", "violini", "violine", "violon"),
    "viola": ("bratsche",),
    "cello": ("violoncelli", "violoncelle"),
    "double bass": ("contrabbasso", "contrabasso", "kontrabass", "contrebasse"),
    "trumpet": ("tromba", "trombe", "trompete", "trompette"),
    "trombone": ("tromboni", "posaune"),
    "french horn": ("corno", "corni", "cor"),
    "flute": ("flauto", "flauti", "flote"),
    "oboe": ("oboi", "hautbois"),
    "english horn": ("corno inglese", "englischhorn"),
    "clarinet": ("clarinetto", "clarinetti", "klarinette", "clarinette"),
    "bass clarinet": ("clarinetto basso", "bassklarinette", "clarinette basse"),
    "bassoon": ("fagotto", "fagotti", "fagott", "basson"),
    "woodwinds": ("piccolo",),
}
# These contain the name of a label, or are played with the program of one, and are something else.
_OTHER_INSTRUMENTS = """
    alto horn, baritone horn, basset horn, bouzouki, contrabassoon, cornet, corno di bassetto, drum, euphonium,
    flauto dolce, flugel horn, flugelhorn, french harp, gamba, harmonica, lute, mandolin, mouth organ, pan flute,
    percussion, recorder, synth brass, synth lead, synth string, synth voice, tenor horn, thumb piano, ukulele, viol,
    viola da gamba"""
# A bass may be a singer or the lowest line, and horns a band's saxophones. The program decides.
_VAGUE_NAMES = ("bass", "horns", "keys", "wind")
_MELODY = re.compile(r"\b(melod\w*|tune|karaoke|guide|lyrics?|words)\b|^lead( \d+)?$|^lead \d ")
_NUMBERED_VOICE = re.compile(r"voice \w{1,3}")

_LABEL_BY_NAME: dict[str, str | None] = {
    **{label: label for label in INSTRUMENT_LABELS},
    **{alias: label for alias, label in ALIASES.items() if label != DRUMS},
    **{name: label for label, names in _NAMES_IN_SCORES.items() for name in names},
    "piccolo trumpet": "trumpet",
    "synth bass": "bass",
    **{name.strip(): None for name in _OTHER_INSTRUMENTS.split(",")},
}
# The longest come first, so that "bass clarinet" is not read as two.
_NAME = re.compile(rf"\b({'|'.join(sorted(_LABEL_BY_NAME, key=len, reverse=True))})(?:e?s)?\b")

_LABEL_BY_PROGRAM_NAME = {
    # Voices are left out, since their programs serve as pads and as stand-ins for any singer.
    **{label: label for label in INSTRUMENT_LABELS if label not in ("voice", "choir")},
    **{f"{size} saxophone": "saxophone" for size in ("soprano", "alto", "tenor", "baritone")},
    "electric piano": "piano",
    "fiddle": "violin",
    "piccolo": "woodwinds",
    "synth bass": "bass",
}


def _plain_words(name: str) -> str:
    """Spell "Flûte1 (solo)" as "flute 1 solo"."""
    letters = [each for each in unicodedata.normalize("NFKD", tidy_name(name)) if not unicodedata.combining(each)]
    return " ".join(re.findall(r"[^\W\d]+|\d+", "".join(letters)))


def _named_labels(words: str, program: int | None) -> set[str | None]:
    """Return the labels in a part's name, with None for an instrument that has no label."""
    if _NUMBERED_VOICE.fullmatch(words) and program not in _VOICE_PROGRAMS:
        return set()  # a line of a fugue
    return {_LABEL_BY_NAME[found[1]] for found in _NAME.finditer(words) if found[0] not in _VAGUE_NAMES}


def label_of(part: Part, keys: Collection[float], *, has_lyrics: bool) -> str | None:
    """Return the label of a part that plays these MIDI `keys`, or None if its score does not really say.

    The name decides, and then the program. Program 0 is what a part has if nobody chose one. In a score with lyrics,
    any program may stand in for the singer.
    """
    if part.percussion:
        pieces = sum(not piece.isdisjoint(keys) for piece in _KIT_PIECES)
        return DRUMS if pieces >= _FEWEST_KIT_PIECES else None
    words = _plain_words(part.name) if part.is_named else ""
    named = _named_labels(words, part.program)
    if _MELODY.search(words):  # whatever plays it here, it is sung or played by something else
        return "voice" if "voice" in named else None
    programmed = None
    if part.program and not has_lyrics:
        programmed = _LABEL_BY_PROGRAM_NAME.get(PROGRAM_NAMES[part.program])
    if not named:
        return programmed
    if None in named:
        return None
    if programmed and named & {programmed, FAMILY_OF.get(programmed)}:  # "Flute or violin", or which "Guitar"
        return programmed
    return named.pop() if len(named) == 1 else None
