"""Finding tracks by filters and words, and naming one track."""

import pytest

from sounds import EXAMPLES
from timbrel.search import AmbiguousTrackError, Filters

WITH_DRUMS = {"late-drums", "open-road", "corner-table", "night-grid"}
CLASSICAL = {"chorale", "quartet-in-g", "cello-song", "nocturne", "reverie", "fanfare"}


def names(tracks):
    return [track.path.stem for track in tracks]


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"drums": True}, WITH_DRUMS),
        ({"drums": False, "artist": "folk"}, {"front-porch", "harbour-cafe"}),
        ({"instruments": ["flutes"]}, {"reverie"}),
        ({"instruments": ["Synth", "drums"]}, {"night-grid"}),
        ({"without": ["drums", "guitar"], "genre": "CLASSICAL"}, CLASSICAL),
        ({"min_drum_share": 0.3, "max_drum_share": 0.7, "genre": "rock"}, {"late-drums"}),
        ({"album": "jazz sketches"}, {"corner-table"}),
        ({"album": "sketches jazz"}, set()),
        ({"min_year": 2021, "max_year": 2021}, {"cello-song", "nocturne"}),
        ({"min_duration": 26.4, "max_duration": 27}, {"quartet-in-g"}),
        ({"folder": EXAMPLES.parent, "genre": "rock"}, {"late-drums", "open-road"}),
        ({"folder": EXAMPLES / "elsewhere"}, set()),
    ],
)
def test_every_filter_works_in_every_query(examples, filters, expected):
    filters = Filters(**filters)
    assert set(names(examples.find(filters=filters))) == expected
    assert set(names(examples.export(filters))) == expected
    assert set(names(examples.similar("fanfare", filters=filters))) == expected - {"fanfare"}
    assert examples.count(filters=filters) == len(expected)


def test_instruments_rank_by_confidence_and_agree_with_their_counts(examples):
    for each in examples.instruments():
        found = examples.find(filters=Filters(instruments=[each.name]))
        assert len(found) == each.tracks
        if each.name != "drums":
            scores = [track.scores[each.name] for track in found]
            assert scores == sorted(scores, reverse=True)
            tagged = {track.id for track in examples.find() if each.name in track.instruments}
            assert {track.id for track in found} == tagged


@pytest.mark.parametrize(
    ("words", "name"), [("REVERIE", "reverie"), ("café harb", "harbour-cafe"), ("band late", "late-drums")]
)
def test_words_ignore_case_accents_and_order(examples, words, name):
    assert names(examples.find(words)) == [name]


def test_a_track_is_a_path_an_id_or_words(examples, monkeypatch):
    track = examples.find("nocturne")[0]
    monkeypatch.chdir(EXAMPLES)
    for reference in (track, track.id, str(track.id), track.path, "nocturne.ogg", "noct"):
        assert examples.show(reference).track == track


def test_ambiguous_words_list_their_candidates(examples):
    with pytest.raises(AmbiguousTrackError) as caught:
        examples.show("folk club")
    assert set(names(caught.value.candidates)) == {"front-porch", "harbour-cafe"}
