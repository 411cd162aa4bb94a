"""The public API as a whole: its errors and its manual."""

import pytest

from sounds import EXAMPLES, PROJECT
from timbrel import search
from timbrel.search import Filters, TimbrelError


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda library: library.show("zzz"), "no track matches"),
        (lambda library: library.show(999), "no track has the id"),
        (lambda library: library.show("gone.mp3"), "does not exist"),
        (lambda library: library.show(EXAMPLES), "is a folder"),
        (lambda library: library.show(EXAMPLES / "chorale.mid"), "not an audio file"),
        (lambda library: library.find(filters=Filters(instruments=["pianno"])), 'did you mean "piano"'),
        (lambda library: library.find(filters=Filters(min_year=2000, max_year=1990)), "swap"),
        (lambda library: library.find(filters=Filters(min_drum_share=50)), "between 0 and 1"),
        (lambda library: library.similar("nocturne", start=500), "inside the track"),
        (lambda library: library.similar("nocturne", start=9, end=3), "after it starts"),
        (lambda library: library.index("/no/such/folder"), "does not exist"),
    ],
)
def test_bad_requests_say_what_is_wrong(examples, call, message):
    with pytest.raises(TimbrelError, match=message):
        call(examples)


def test_the_public_names_are_documented():
    manual = (PROJECT / "docs/api.md").read_text(encoding="utf-8")
    methods = [f"`{name}(" for name in vars(search.Library) if not name.startswith("_")]
    assert [name for name in (*search.__all__, *methods) if name not in manual] == []
