"""Recognise filters that were typed as words to search for, as in "jazz piano no drums"."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...dsp.vocabulary import known_name, tidy_name
from ...store import query
from ...store.tables import models
from ..arguments import as_list
from ..connection import read_snapshot
from .filters import Filters, selection_of, with_timelines
from .pace_words import Wanted, take_pace

# The field of Filters that a word puts the following names into.
_FIELD_AFTER = {
    **dict.fromkeys(["no", "not", "without", "neither", "nor", "except", "minus"], "without"),
    **dict.fromkeys(["solo", "only", "just", "unaccompanied"], "only"),
    **dict.fromkeys(["mostly", "mainly"], "mostly"),
    **dict.fromkeys(["with", "but", "plus", "featuring"], "instruments"),
}
_ALONE = ("solo", "solos", "alone", "only")  # after a name
_OR = ("or", "nor")
_JOINTS = ("and", "&", ",", *_OR)
# Words that a question has besides its filters, as in "show me some calm songs".
_FILLERS = {
    *["music", "song", "songs", "track", "tracks", "passage", "passages", "pieces", "something", "anything", "stuff"],
    *["find", "show", "play", "give", "me", "i", "want", "please", "a", "an", "the", "any", "some", "all", "either"],
    *["that", "which", "where", "has", "have", "having", "plays", "playing", "is", "are", "in", "on", "it", "them"],
}
# Other spellings, in the order in which they are replaced. A leading minus rules out one name, and no further ones.
_RESPELT = {
    r"[\"“”„«»()]|(?<!\w)['‘]|['’](?!\w)": " ",
    r"[,;]|[.!?:]+(?=\s|$)": " , ",
    r"\ba ?cap+el+a\b": " , voice alone , ",
    r"\binstrumentals?\b": " -voice ",
    r"\b(drum|vocal|voice|bass|guitar)(?:s?[ -]free|-?less)\b": r" -\1 ",
    r"\bnothing but\b": "only",
    r"\b(?:anything|everything) but\b|\bw/o\b": "without",
    r"\bno-": "no ",
    r"-only\b": " only",
    r"(?<=[a-z]) ?\+ ?(?=[a-z])": " and ",
    r"(?<!\S)[−–](?=[a-z])": "-",
}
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
        if any(term.startswith("-") for term in terms[1:count]):
            continue
        spelt = tidy_name(" ".join(terms[:count]))
        if name := spelt if spelt in taught else known_name(spelt):
            return name, count
    return None, 1


class _Token(NamedTuple):
    text: str
    name: str | None
    """The instrument that the text names."""


def _tokens(text: str, taught: set[str]) -> list[_Token]:
    terms = text.split()
    tokens = []
    while terms:
        name, count = _name_at(terms, taught)
        tokens.append(_Token(" ".join(terms[:count]), name))
        terms = terms[count:]
    return tokens


def _goes_on_to_or(following: list[_Token]) -> bool:
    """Tell whether only names and commas come before an "or", as in the rest of "violin, viola or cello"."""
    for token in following:
        if not (token.name or token.text == "," or token.text in _FILLERS):
            return token.text in _OR
    return False


def _sort_out(tokens: list[_Token]) -> tuple[dict[str, list[str]], list[str]]:
    """Return the names by their field of Filters, and the words that are left to search for."""
    names: dict[str, list[str]] = {}
    words: list[str] = []
    pending: list[str] = []  # words such as "no", which are searched for unless a name follows
    field = "instruments"
    while tokens:
        (text, name), *tokens = tokens
        if name:
            is_alternative = "or" in pending or _goes_on_to_or(tokens)
            own_field = field
            if text.startswith("-"):
                own_field = "without"
            elif is_alternative and field != "without":
                own_field = "any_of"
            elif field == "instruments" and tokens and tokens[0].text in _ALONE:
                own_field = "only"
                tokens = tokens[1:]
            names.setdefault(own_field, []).append(name)
            pending = []
        elif text == "," and field == "without" and not _goes_on_to_or(tokens):
            field = "instruments"  # "no drums, piano" asks for piano, and "no drums, bass or piano" does not
        elif text in _FIELD_AFTER or text in _JOINTS:
            field = _FIELD_AFTER.get(text, field)
            pending.append(text)
        elif text not in _FILLERS:
            words += [*pending, text]
            pending = []
            field = "instruments"
    # Joints and "with" tie the words to the filters, and are in no title that was meant.
    return names, [word for word in words if word not in (*_JOINTS, "with", "but")]


def parse(typed: str, taught: set[str]) -> Phrase:
    text = typed.lower()
    for pattern, replacement in _RESPELT.items():
        text = re.sub(pattern, replacement, text)
    text, pace = take_pace(" ".join(text.split()))
    names, words = _sort_out(_tokens(text, taught))
    if not names and not pace:
        return Phrase(" ".join(typed.lower().split()), {}, {})
    return Phrase(" ".join(words), {field: list(dict.fromkeys(each)) for field, each in names.items()}, pace)


def read(folder: Path, typed: str) -> Phrase:
    """Like `parse`, with the instruments that a library was taught."""
    with read_snapshot(folder) as store:
        return parse(typed, set(models.taught_versions(store)))


def meant(folder: Path, typed: str, filters: Filters, *, always: bool = False) -> Phrase | None:
    """Read words as filters. None means that they name none, or, unless `always`, that no track would match."""
    phrase = read(folder, typed)
    if not phrase.names and not phrase.pace:
        return None
    with_timelines(folder, phrase.added_to(filters))
    with read_snapshot(folder) as store:
        count = query.count(store, selection_of(store, phrase.added_to(filters), phrase.words))
    return replace(phrase, tracks=count) if count or always else None
