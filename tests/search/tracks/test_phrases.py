"""Filters that were typed as words."""

import shlex

import pytest

from sounds import timbrel
from timbrel.search.tracks.phrases import parse

PIANO = {"instruments": ["piano"]}


@pytest.mark.parametrize(
    ("typed", "words", "names"),
    [
        ("Piano", "", {"instruments": ["piano"]}),
        ("jazz sax no drums or vocals", "jazz", {"instruments": ["saxophone"], "without": ["drums", "voice"]}),
        ("solo acoustic guitar", "", {"only": ["acoustic guitar"]}),
        ("drums alone", "", {"only": ["drums"]}),
        ("brass or woodwinds", "", {"any_of": ["brass", "woodwinds"]}),
        ("instrumental with squeezebox", "", {"without": ["voice"], "instruments": ["squeezebox"]}),
        *[(typed, "", PIANO | {"without": ["voice"]}) for typed in ["instrumental piano", "piano, vocal-free"]],
        *[
            (typed, "", PIANO | {"without": ["drums"]})
            for typed in [
                "drumless piano",
                "no drums, piano",
                "piano -drums",
                "-drums piano",
                "Piano, no drums.",
                "tracks with piano and no drums",
                "show me songs that have a piano but without any drums!",
                "no drums but piano",
            ]
        ],
        ("violin, viola or cello", "", {"any_of": ["violin", "viola", "cello"]}),
        ("piano and violin, or cello", "", PIANO | {"any_of": ["violin", "cello"]}),
        ("piano with no drums, bass or guitar", "", PIANO | {"without": ["drums", "bass", "guitar"]}),
        ("neither drums nor voice", "", {"without": ["drums", "voice"]}),
        ("only piano, bass and drums", "", {"only": ["piano", "bass", "drums"]}),
        ("“solo piano”", "", {"only": ["piano"]}),
        ("nothing but strings", "", {"only": ["strings"]}),
        ("A cappella", "", {"only": ["voice"]}),
        ("rock'n'roll -electric guitar", "rock'n'roll", {"without": ["electric guitar"]}),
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
