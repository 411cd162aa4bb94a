"""Words as searches see them."""

from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from timbrel.store import query, text
from timbrel.store.database import Store
from timbrel.store.selection import Selection


@pytest.mark.parametrize(
    ("given_text", "words"),
    [
        ("Mötley Crüe", "motley crue"),
        ("Cafe\u0301", "cafe"),
        ("STRAẞE", "strasse"),
        ("Bjørk's", "bjorks"),
        ("AC/DC", "ac dc"),
    ],
)
def test_words_lose_case_and_accents(given_text, words):
    assert text.words_of(given_text) == words.split()


@given(
    words=st.text(st.characters() | st.sampled_from('"*():^-+ \0\udce9'))
    | st.sampled_from(["AND", "NEAR(a b)", "a OR"])
)
def test_any_text_is_a_valid_query(examples, words):
    with closing(Store(examples.folder)) as store:
        assert 0 <= query.count(store, Selection(words=words, artist=(words,))) <= 12
