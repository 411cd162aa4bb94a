"""Work out which instrument a user means."""

from collections.abc import Sequence

from ...dsp.vocabulary import ALIASES, LABELS, known_name, tidy_name
from ...store.database import Store
from ...store.tables import models
from ..arguments import as_list
from ..errors import TimbrelError

LONGEST_NAME = 40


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
    raise TimbrelError(f'no instrument is called "{given}"; {remedy}')


def new_name(given: str) -> str:
    """Check a name for an instrument to teach."""
    name = tidy_name(given)
    if shipped := known_name(name):
        raise TimbrelError(f'"{given}" already means {shipped}; choose another name, or use `timbrel correct`')
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise TimbrelError(f"an instrument's name is 1 to {LONGEST_NAME} printable characters; choose another")
    return name


def resolve_instruments(store: Store, given: Sequence[str]) -> tuple[str, ...]:
    """Resolve several names, keeping their order and dropping repeats."""
    names = [resolve_instrument(store, name) for name in as_list(given)]
    return tuple(dict.fromkeys(names))
