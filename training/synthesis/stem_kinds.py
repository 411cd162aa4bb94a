"""The kinds of stem that training mixtures are made from."""

from dataclasses import KW_ONLY, dataclass

PRESETS_PER_BANK = 1000


@dataclass(frozen=True)
class StemKind:
    """One kind of stem: how it is labelled, what it plays, and on what."""

    labels: str
    """The labels that are present, with commas between them."""
    presets: tuple[int, ...] = ()
    """General MIDI programs, plus PRESETS_PER_BANK times the bank. One that is repeated is drawn more often."""
    low: int = 48
    """The range, in MIDI note numbers."""
    high: int = 84
    roles: str = "melody"
    """The roles of `Passage.part` to draw from, with spaces between them."""
    _: KW_ONLY
    copies: int = 1
    """How many stems of this kind each passage has."""
    real_share: float = 0.6
    """The share that is played on real notes."""
    unclear: str = ""
    """The labels that are neither present nor absent, with commas between them."""
    sustains: bool = True
    """False if notes are struck or plucked, and die away."""


_KEYS = "two_hands two_hands stabs pad arpeggio melody"
_GUITAR = "strum strum arpeggio melody"
_SOLO = "melody melody runs"
_SECTION = "pad pad melody stabs"
# Sitar, clavinet, mandolin, harmonium, xylophone, steel drums and bagpipes are left out, to measure `teach`.
STEM_KINDS = {
    "drums": StemKind("drums", (0, 8, 16, 24, 25, 32, 40), roles="drums", copies=5),
    "machine": StemKind("drums", (24, 25), roles="drums", copies=2),
    "hand drums": StemKind("drums", (0,), roles="drums"),
    "swing drums": StemKind("drums", (0, 32, 40), roles="drums"),
    "voice": StemKind("voice", copies=5),
    "choir": StemKind("voice,choir", (52, 52, 53), 43, 79, "pad pad melody", copies=3, real_share=0),
    "harpsichord": StemKind("harpsichord", (6, 6, 8006), 33, 89, _KEYS, copies=3, real_share=0, sustains=False),
    "pipe organ": StemKind("organ", (19, 8019), 33, 88, "two_hands two_hands pad melody", copies=3, real_share=0.15),
    "bowed bass": StemKind("double bass", (43,), 28, 55, "bass bass melody"),
    "piano": StemKind("piano", (0, 0, 1, 3, 8000), 31, 96, _KEYS, copies=4, sustains=False),
    "electric piano": StemKind(
        "piano", (2, 4, 4, 5, 8004), 36, 88, _KEYS, real_share=0, unclear="synthesizer", sustains=False
    ),
    "organ": StemKind("organ", (16, 17, 18, 8016, 8017), 36, 90, "two_hands pad stabs melody", copies=2, real_share=0),
    "accordion": StemKind(
        "accordion", (21, 23, 8021), 43, 88, "two_hands stabs melody melody", copies=2, real_share=0.3
    ),
    "synthesizer": StemKind(
        "synthesizer", (62, 63, *range(80, 104)), 45, 92, "pad stabs arpeggio melody", copies=5, real_share=0
    ),
    "synth strings": StemKind("synthesizer", (50, 51, 8050), roles="pad", real_share=0, unclear="strings"),
    "synth bass": StemKind("bass", (38, 39, 8038, 8039), 26, 50, "bass", copies=2, real_share=0),
    "harp": StemKind("harp", (46,), 36, 96, "arpeggio arpeggio two_hands", sustains=False),
    "banjo": StemKind("banjo", (105,), 48, 84, "arpeggio arpeggio strum melody", sustains=False),
    "acoustic guitar": StemKind("acoustic guitar", (24, 25, 25, 8025), 40, 79, _GUITAR, copies=4, sustains=False),
    "electric guitar": StemKind(
        "electric guitar", (26, 27, 27, 28, 8028), 40, 84, _GUITAR + " stabs", copies=3, real_share=0.5, sustains=False
    ),
    "overdriven guitar": StemKind(
        "electric guitar",
        (27, 29, 30),
        38,
        82,
        "riff riff strum melody melody",
        copies=3,
        real_share=0.45,
        sustains=False,
    ),
    "electric bass": StemKind(
        "electric bass", (33, 33, 34, 35, 36, 37), 28, 55, "bass", copies=3, real_share=0.5, sustains=False
    ),
    "double bass": StemKind("double bass", (32,), 28, 55, "bass walking", copies=2, sustains=False),
    "violin": StemKind("violin", (40, 40, 110, 20048, 25049), 55, 96, _SOLO, copies=3),
    "viola": StemKind("viola", (41, 41, 41, 30048), 48, 81, "melody inner", real_share=0.3),
    "cello": StemKind("cello", (42, 42, 42, 40048), 36, 76, _SOLO + " bass", copies=2),
    "strings": StemKind("strings", (48, 48, 49, 49, 44, 45), 38, 92, _SECTION, copies=3, real_share=0),
    "trumpet": StemKind("trumpet", (56, 56, 56, 59), 54, 84, copies=2),
    "trombone": StemKind("trombone", (57,), 38, 72, "melody melody inner", copies=2),
    "french horn": StemKind("french horn", (60,), 41, 77, "melody inner pad", copies=2),
    "tuba": StemKind("tuba", (58,), 28, 62, "bass melody"),
    "brass": StemKind(
        "brass", (61, 61, 8061), 45, 82, _SECTION + " stabs", copies=2, real_share=0, unclear="saxophone,woodwinds"
    ),
    "flute": StemKind("flute", (73, 73, 73, 72), 60, 96, _SOLO, copies=2),
    "oboe": StemKind("oboe", (68,), 58, 89, _SOLO, copies=2),
    "english horn": StemKind("english horn", (69,), 52, 80, real_share=0.4),
    "clarinet": StemKind("clarinet", (71,), 50, 89, _SOLO + " inner", copies=2),
    "bass clarinet": StemKind("bass clarinet", (71,), 36, 66, "melody melody bass", real_share=0.85),
    "bassoon": StemKind("bassoon", (70,), 34, 72, "melody runs bass", copies=2),
    "saxophone": StemKind("saxophone", (64, 65, 65, 66, 66, 67), 44, 82, _SOLO, copies=3),
    "woodwinds": StemKind("woodwinds", (), 46, 88, _SECTION + " stabs", copies=2, real_share=0),
    "marimba": StemKind("marimba", (12,), 45, 93, "arpeggio melody stabs", sustains=False),
    "vibraphone": StemKind("vibraphone", (11,), 53, 89, "arpeggio melody stabs", sustains=False),
    "other": StemKind(
        "", (8, 9, 10, 14, 15, 22, 22, 106, 108, 111), 55, 88, real_share=0, unclear="mallets", sustains=False
    ),
    "timpani": StemKind("", (47,), 38, 55, "bass", real_share=0, unclear="drums", sustains=False),
    "noise": StemKind("", (122, 123, 126, 126), 55, 70, "pad", real_share=0),
}
