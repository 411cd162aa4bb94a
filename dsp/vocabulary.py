"""The instrument names, their families, and the other names that people use for them."""

from collections.abc import Collection

FAMILIES = {
    "guitar": ("acoustic guitar", "electric guitar"),
    "bass": ("electric bass", "double bass"),
    "strings": ("violin", "viola", "cello"),
    "brass": ("trumpet", "trombone", "french horn", "tuba"),
    "woodwinds": ("flute", "oboe", "english horn", "clarinet", "bass clarinet", "bassoon", "saxophone"),
    "mallets": ("marimba", "vibraphone"),
}
WITHOUT_FAMILY = ("voice", "piano", "organ", "accordion", "synthesizer", "harp", "banjo", "choir", "harpsichord")
FAMILY_OF = {member: family for family, members in FAMILIES.items() for member in members}

INSTRUMENTS = (*WITHOUT_FAMILY, *FAMILY_OF)
"""Single instruments, without the families."""
INSTRUMENT_LABELS = (*INSTRUMENTS, *FAMILIES)
DRUMS = "drums"
LABELS = (*INSTRUMENT_LABELS, DRUMS)
"""Everything that is followed over time, in the column order of the models."""
COLUMN = {name: column for column, name in enumerate(LABELS)}
BY_FAMILY = tuple(sorted(LABELS, key=lambda name: (FAMILY_OF.get(name, name), name in FAMILY_OF)))
"""The order for display: each family, then its members."""

GROUP_OF = {name: FAMILY_OF.get(name, name) for name in LABELS} | {"choir": "voice"}
UNNAMED = "_unnamed"
"""Sound that no detected name accounts for. `tidy_name` drops underscores, so no taught instrument has this name."""
GROUPS = (*dict.fromkeys(GROUP_OF.values()), UNNAMED)
"""What the network shares the sound among. No two overlap, and the last takes all that has no name."""

_OTHER_NAMES = {
    "voice": ("vocal", "vox", "singer", "singing"),
    "choir": ("choral",),
    "piano": ("pianoforte", "keys", "rhodes"),
    "organ": ("hammond",),
    "synthesizer": ("synth", "synthesiser"),
    "acoustic guitar": ("classical guitar", "nylon guitar"),
    "electric guitar": ("e guitar",),
    "electric bass": ("bass guitar", "e bass"),
    "double bass": ("upright bass", "contrabass", "string bass"),
    "strings": ("string",),
    "violin": ("fiddle",),
    "cello": ("violoncello", "celli"),
    "french horn": ("horn",),
    "woodwinds": ("woodwind", "wind"),
    "english horn": ("cor anglais",),
    "saxophone": ("sax",),
    "mallets": ("mallet",),
    "vibraphone": ("vibes",),
    DRUMS: ("drum", "drum kit", "percussion"),
}
ALIASES = {other: name for name, others in _OTHER_NAMES.items() for other in others}


def with_relatives(names: Collection[str]) -> tuple[str, ...]:
    """Return some names with the family of each, and with the members of each that is a family."""
    families = [FAMILY_OF[name] for name in names if name in FAMILY_OF]
    members = [member for name in names for member in FAMILIES.get(name, ())]
    return tuple(dict.fromkeys([*names, *families, *members]))


def allowed_with(names: Collection[str]) -> tuple[str, ...]:
    """Return the names that may be detected where only these play.

    The double bass belongs to the basses, so that a jazz trio has no strings. Yet it is at home in a string orchestra.
    """
    return with_relatives([*names, "double bass"] if "strings" in names else names)


def tidy_name(name: str) -> str:
    """Spell a name as the vocabulary does: lower case, with single spaces between words."""
    spaced = name.casefold().replace("-", " ").replace("_", " ")
    return " ".join(spaced.split())


def known_name(name: str) -> str | None:
    """Return the label that `name` means, allowing for other names and plurals."""
    name = tidy_name(name)
    for form in (name, name.removesuffix("s"), name.removesuffix("es")):
        if form in COLUMN or form in ALIASES:
            return ALIASES.get(form, form)
    return None
