import shutil

import numpy as np
import pytest

from sounds import EXAMPLES, example, write
from timbrel import search
from timbrel.search import AmbiguousTrackError, Filters, TimbrelError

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
            assert [t.scores[each.name] for t in found] == sorted((t.scores[each.name] for t in found), reverse=True)
            assert {t.id for t in found} == {t.id for t in examples.find() if each.name in t.instruments}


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


def test_similar_tracks_share_instruments_and_match_the_export(examples):
    nearest = examples.similar("late drums")
    assert names(nearest)[0] == "open-road"
    assert {"drums", "electric guitar"} <= set(nearest[0].shared)
    assert [track.similarity for track in nearest] == sorted((track.similarity for track in nearest), reverse=True)
    for track in examples.export(neighbours=4):
        assert track.similar == [each.path for each in examples.similar(track, limit=4)]


def test_several_seeds_are_averaged_and_left_out(examples):
    first, second = ({t.id: t.similarity for t in examples.similar(seed)} for seed in ("nocturne", "late drums"))
    both = examples.similar("nocturne", "late drums")
    assert len(both) == 10
    assert np.corrcoef([t.similarity for t in both], [first[t.id] + second[t.id] for t in both])[0, 1] > 0.999


def test_a_file_that_is_not_indexed_is_heard_like_one_that_is(examples, tmp_path):
    excerpt = write(tmp_path / "excerpt.flac", example("reverie")[: 15 * 16000])
    assert names(examples.similar(excerpt))[0] == "reverie"
    copy = examples.show(shutil.copy(EXAMPLES / "reverie.ogg", tmp_path)).track
    assert (copy.id, copy.scores) == (None, examples.show("reverie").track.scores)


def test_a_passage_seeds_with_what_plays_in_it(examples, tmp_path):
    medley = write(
        tmp_path / "medley.flac", np.concatenate([example("quartet-in-g")[: 20 * 16000], example("night-grid")])
    )
    assert names(examples.similar(medley, end=19))[0] == "quartet-in-g"
    assert names(examples.similar(medley, start=25))[0] == "night-grid"


def test_more_and_less_steer(examples):
    less, plain, more = (
        {track.path.stem: track.similarity for track in examples.similar("nocturne", **steering)}["reverie"]
        for steering in ({"less": ["flute"]}, {}, {"more": ["flute"]})
    )
    assert less < plain < more


def test_a_silent_seed_is_refused(examples, tmp_path):
    with pytest.raises(TimbrelError, match="silent"):
        examples.similar(write(tmp_path / "silence.wav", np.zeros(32000)))


def test_the_readme_example_runs(tmp_path, monkeypatch, capsys):
    code = (EXAMPLES.parents[1] / "README.md").read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TIMBREL_LIBRARY", "library")
    shutil.copytree(EXAMPLES, "examples/music")
    exec(code, {})
    assert "Cello Song" in capsys.readouterr().out


def test_the_public_names_are_documented():
    manual = (EXAMPLES.parents[1] / "docs/api.md").read_text(encoding="utf-8")
    methods = [f"`{name}(" for name in vars(search.Library) if not name.startswith("_")]
    assert [name for name in (*search.__all__, *methods) if name not in manual] == []
