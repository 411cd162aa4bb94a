"""Recognise filters that were typed as words to search for, as in "jazz piano no drums"."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...dsp.vocabulary import known_name, tidy_name
from ...store import query
from ...store.tables import models
from ..arguments import as_list
from ..connection import read_snapshot
from .filters import Filters, selection_of, with_timelines
from .pace_words import Wanted, take_pace

# The field of Filters that a word puts the following names into.
_FIELD_AFTER = {
    **dict.fromkeys(["no", "not", "without"], "without"),
    **dict.fromkeys(["solo", "only", "just", "unaccompanied"], "only"),
    "mostly": "mostly",
    "with": "instruments",
}
_ALONE = ("solo", "solos", "alone", "only")  # after a name
_JOINTS = ("and", "or", "but", "&", "+")
_IDIOMS = {"instrumental": "no voice", "drumless": "no drums", "acapella": "only voice", "acappella": "only voice"}
_FILLERS = {"music", "songs", "tracks", "passages", "something", *_JOINTS, "with"}  # as in "calm songs"
_LONGEST_NAME = 4  # words


@dataclass(frozen=True)
class Phrase:
    """Typed words, taken apart."""

    words: str
    """Those that are left to search for."""
    names: dict[str, list[str]]
    """The instrument names, by the field of Filters that they belong in."""
    pace: Wanted
    tracks: int = 0
    """How many tracks match when it is read this way."""

    def added_to(self, filters: Filters) -> Filters:
        joined: dict[str, Any] = {
            field: [*as_list(getattr(filters, field)), *names] for field, names in self.names.items()
        }
        return replace(filters, **joined, descriptors={**self.pace, **filters.descriptors})

    def pace_parameters(self) -> dict[str, float | list[str]]:
        """Return `pace` by the names of its filters."""
        parameters: dict[str, float | list[str]] = {}
        for name, wanted in self.pace.items():
            if isinstance(wanted, list):
                parameters[name] = wanted
            else:
                parameters |= {
                    f"{end}_{name}": value for end, value in zip(("min", "max"), wanted) if value is not None
                }
        return parameters


def _name_at(terms: list[str], taught: set[str]) -> tuple[str | None, int]:
    """Return the instrument that the terms start with, and how many terms it takes."""
    for count in range(min(_LONGEST_NAME, len(terms)), 0, -1):
        spelt = tidy_name(" ".join(terms[:count]))
        if name := spelt if spelt in taught else known_name(spelt):
            return name, count
    return None, 1


def parse(typed: str, taught: set[str]) -> Phrase:
    spaced = typed.lower().replace(",", " ").replace("a cappella", "acappella").replace("no-", "no ")
    spaced, pace = take_pace(" ".join(spaced.split()))
    terms = " ".join(_IDIOMS.get(term, term) for term in spaced.split()).split()
    names: dict[str, list[str]] = {}
    words: list[str] = []
    pending: list[str] = []  # words such as "no", which are searched for unless a name follows
    field = "instruments"
    while terms:
        name, count = _name_at(terms, taught)
        term = terms[0]
        terms = terms[count:]
        if name:
            if field == "instruments" and ("or" in pending or terms[:1] == ["or"]):
                names.setdefault("any_of", []).append(name)
            elif terms and terms[0] in _ALONE and field == "instruments":
                names.setdefault("only", []).append(name)
                terms = terms[1:]
            else:
                names.setdefault(field, []).append(name)
            pending = []
        elif term in _FIELD_AFTER or term in _JOINTS:
            field = _FIELD_AFTER.get(term, field)
            pending.append(term)
        else:
            words += [*pending, term]
            pending = []
            field = "instruments"
    words += pending
    if pace and set(words) <= _FILLERS:
        words = []
    return Phrase(" ".join(words), names, pace)


def read(folder: Path, typed: str) -> Phrase:
    """Like `parse`, with the instruments that a library was taught."""
    with read_snapshot(folder) as store:
        return parse(typed, set(models.taught_versions(store)))


def meant(folder: Path, typed: str, filters: Filters) -> Phrase | None:
    """Read words as filters. None means that they name no instrument or pace, or that no track would match."""
    phrase = read(folder, typed)
    if not phrase.names and not phrase.pace:
        return None
    with_timelines(folder, phrase.added_to(filters))
    with read_snapshot(folder) as store:
        count = query.count(store, selection_of(store, phrase.added_to(filters), phrase.words))
    return replace(phrase, tracks=count) if count else None
