"""The line-ups in which rendered stems are mixed. The weights and probabilities were set by judgement."""

from dataclasses import dataclass

from numpy.random import Generator

from ..synthesis.notes import pick
from ..synthesis.stem_kinds import STEM_KINDS

_BOWED = "violin|viola|cello"
_BRASS = "trumpet|trombone|french horn|tuba"
_WOOD = "flute|oboe|english horn|clarinet|bass clarinet|bassoon|saxophone"
_ORCHESTRAL = f"{_BOWED}|{_BRASS}|{_WOOD}"
_COLOUR = "harp|banjo|marimba|vibraphone|other|accordion|organ|harpsichord"
_GUITARS = "acoustic guitar|electric guitar|overdriven guitar"
_KEYS = "piano|electric piano|organ"
_HORNS = "saxophone|saxophone|saxophone|trumpet|trumpet|trombone|clarinet|flute|brass"
_ANY = "|".join(STEM_KINDS)


@dataclass(frozen=True)
class Ensemble:
    """A kind of line-up."""

    weight: float
    """How often it is drawn, against the others."""
    parts: list[tuple[str, float]]
    """For each part, the kinds of stem that may play it, and the probability that one does."""
    hall: float = 0.12
    """The probability that the whole mix is put into a hall."""
    kind: str = ""
    """One of ENSEMBLE_KINDS, if it is meant to sound like that."""

    def draw(self, rng: Generator) -> list[str]:
        """Return the kinds of stem of one performance."""
        return [pick(rng, options.split("|")) for options, probability in self.parts if rng.random() < probability]


# In popular music, drums and voice are present about half of the time, so that the style says little about them.
ENSEMBLES = {
    "band": Ensemble(3, [
        ("drums", 0.6), ("electric bass", 0.7), (_GUITARS, 0.7), (_GUITARS, 0.3), (_KEYS, 0.4), ("voice", 0.6),
        (f"strings|brass|synthesizer|choir|{_ORCHESTRAL}|{_COLOUR}", 0.4),
    ]),
    "metal": Ensemble(1, [
        ("drums", 0.5), ("electric bass", 0.7), ("overdriven guitar", 1), ("overdriven guitar", 0.5), ("voice", 0.4),
    ]),
    "electronic": Ensemble(1.5, [
        ("machine|machine|drums", 0.6), ("synth bass|synth bass|electric bass", 0.6),
        ("synthesizer|synth strings", 0.8), ("synthesizer", 0.3), (f"{_KEYS}|{_GUITARS}|strings|brass", 0.45),
        ("voice", 0.5),
    ]),
    "jazz": Ensemble(1.5, [
        ("swing drums|swing drums|drums", 0.65), ("double bass|double bass|double bass|electric bass", 0.75),
        (f"piano|piano|piano|{_KEYS}|electric guitar|vibraphone", 0.8), (_HORNS, 0.8), (_HORNS, 0.3), ("voice", 0.2),
    ], kind="jazz"),
    "folk": Ensemble(1.5, [
        ("acoustic guitar|acoustic guitar|piano|piano|banjo|harp|accordion", 1), ("voice", 0.55),
        ("drums|hand drums", 0.35), (f"{_ORCHESTRAL}|{_COLOUR}|strings", 0.5), ("double bass|electric bass", 0.3),
    ]),
    "film music": Ensemble(0.7, [
        ("strings|strings|synth strings", 0.75), (_BOWED, 0.3), (f"brass|{_BRASS}", 0.5), (_WOOD, 0.5),
        ("timpani|drums", 0.4), ("harp|piano|other|voice|choir|marimba|pipe organ", 0.6),
    ], hall=0.5, kind="orchestra"),
    "orchestra": Ensemble(1.2, [
        ("strings", 0.9), ("strings|violin", 0.5), ("bowed bass|cello", 0.5), ("flute", 0.3), ("oboe", 0.3),
        ("clarinet", 0.25), ("bassoon", 0.25), ("french horn", 0.3), ("brass|trumpet|trombone", 0.25),
        ("timpani", 0.15), ("harp|piano|piano|choir|voice", 0.3),
    ], hall=0.6, kind="orchestra"),
    "wind band": Ensemble(0.9, [
        ("woodwinds|clarinet", 0.8), ("brass|french horn", 0.7), ("tuba", 0.6), ("flute", 0.4), ("trumpet", 0.45),
        ("trombone", 0.35), ("saxophone|clarinet", 0.45), ("drums|timpani|other", 0.25),
    ], hall=0.5, kind="wind band"),
    "brass ensemble": Ensemble(0.4, [
        ("trumpet", 0.9), ("trumpet|french horn", 0.6), ("trombone", 0.8), ("tuba", 0.5), ("pipe organ|piano", 0.15),
    ], hall=0.5),
    "string quartet": Ensemble(0.6, [
        ("violin", 0.95), ("violin", 0.6), ("viola", 0.7), ("cello", 0.85), ("piano|clarinet|bowed bass", 0.25),
    ], hall=0.4),
    "baroque": Ensemble(0.7, [
        ("harpsichord|harpsichord|harpsichord|pipe organ|acoustic guitar", 0.7), ("cello|bassoon|bowed bass", 0.6),
        ("violin|strings", 0.7), ("oboe|flute|violin|trumpet|bassoon|voice", 0.6),
    ], hall=0.5),
    "church": Ensemble(0.6, [
        ("choir|choir|voice", 0.65), ("choir", 0.2), ("pipe organ|pipe organ|piano", 0.5),
    ], hall=0.7),
    "chamber": Ensemble(2.5, [
        (_ORCHESTRAL, 1), (_ORCHESTRAL, 0.75), (_ORCHESTRAL, 0.25), ("piano", 0.3), ("drums", 0.06),
    ], hall=0.2),
    "keyboard or harp": Ensemble(0.6, [
        ("piano|harpsichord|harpsichord|pipe organ|pipe organ|harp|acoustic guitar|accordion", 1),
    ], hall=0.4),
    "solo": Ensemble(1, [(_ANY, 1)]),
    "random": Ensemble(1.3, [(_ANY, 1), (_ANY, 1), (_ANY, 0.6), (_ANY, 0.3), ("drums|machine|hand drums", 0.3)]),
}  # fmt: skip
