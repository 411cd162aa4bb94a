"""Work out which instrument a user means."""

from collections.abc import Sequence

from ...dsp.vocabulary import ALIASES, LABELS, known_name, tidy_name
from ...store.database import Store
from ...store.tables import models
from ..arguments import as_list
from ..errors import ArgumentError

LONGEST_NAME = 40

# The names that have never been open to `teach`. This list must not grow with the vocabulary: users may have
# taught any other name, and their programs may teach it again. A taught instrument wins over a shipped one.
_RESERVED = """
    accordion, acoustic guitar, banjo, bass, bass clarinet, bass guitar, bassoon, brass, celli, cello, choir, clarinet,
    classical guitar, contrabass, cor anglais, double bass, drum, drum kit, drums, e bass, e guitar, electric bass,
    electric guitar, english horn, fiddle, flute, french horn, guitar, hammond, harp, horn, keys, mallet, mallets,
    marimba, nylon guitar, oboe, organ, percussion, piano, pianoforte, rhodes, sax, saxophone, singer, singing, string,
    string bass, strings, synth, synthesiser, synthesizer, trombone, trumpet, tuba, upright bass, vibes, vibraphone,
    viola, violin, violoncello, vocal, voice, vox, wind, woodwind, woodwinds"""
RESERVED_NAMES = frozenset(name.strip() for name in _RESERVED.split(","))


def resolve_instrument(store: Store, given: str) -> str:
    """Return the shipped or taught name that `given` means, or raise with a suggestion."""
    taught = list(models.taught_versions(store))
    tidy = tidy_name(given)
    for form in (tidy, tidy.removesuffix("s")):
        if form in taught:
            return form
    if name := known_name(given):
        return name

    import difflib

    close = difflib.get_close_matches(tidy, [*LABELS, *ALIASES, *taught], n=1, cutoff=0.7)
    if close:
        suggestion = ALIASES.get(close[0], close[0])
        remedy = f'did you mean "{suggestion}"?'
    else:
        remedy = "`timbrel instruments` lists them all"
    raise ArgumentError(f'no instrument is called "{given}"; {remedy}')


def new_name(given: str) -> str:
    """Check a name for an instrument to teach."""
    name = tidy_name(given)
    shipped = known_name(name)
    forms = {name, name.removesuffix("s"), name.removesuffix("es")}
    if shipped and forms & RESERVED_NAMES:
        raise ArgumentError(f'"{given}" already means {shipped}; choose another name, or use `timbrel correct`')
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise ArgumentError(f"an instrument's name is 1 to {LONGEST_NAME} printable characters; choose another")
    return name


def resolve_instruments(store: Store, given: Sequence[str]) -> tuple[str, ...]:
    """Resolve several names, keeping their order and dropping repeats."""
    names = [resolve_instrument(store, name) for name in as_list(given)]
    return tuple(dict.fromkeys(names))
