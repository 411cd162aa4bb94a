"""Filters that were typed as words."""

import shlex

import pytest

from sounds import timbrel
from timbrel.search.tracks.phrases import parse


@pytest.mark.parametrize(
    ("typed", "words", "names"),
    [
        ("Piano", "", {"instruments": ["piano"]}),
        ("jazz sax no drums or vocals", "jazz", {"instruments": ["saxophone"], "without": ["drums", "voice"]}),
        ("solo acoustic guitar", "", {"only": ["acoustic guitar"]}),
        ("drums alone", "", {"only": ["drums"]}),
        ("brass or woodwinds", "", {"any_of": ["brass", "woodwinds"]}),
        ("instrumental with squeezebox", "", {"without": ["voice"], "instruments": ["squeezebox"]}),
        ("no time to lose", "no time to lose", {}),
    ],
)
def test_words_become_filters(typed, words, names):
    phrase = parse(typed, {"squeezebox"})
    assert (phrase.words, phrase.names) == (words, names)


def test_find_keeps_its_result_and_gives_a_command_that_works(examples):
    done = timbrel(examples.folder, "find", "electric guitar", "with drums")
    assert done.stdout == ""
    assert "no track matches" in done.stderr
    command = shlex.split(done.stderr.splitlines()[-1].partition(": timbrel ")[2])
    assert command == ["find", "--instrument", "electric guitar", "--drums"]
    assert "Open Road" in timbrel(examples.folder, *command).stdout
    assert timbrel(examples.folder, "find", "nocturne").stderr == ""
