"""What `only` allows, and the evidence that it needs."""

import sqlite3
from contextlib import closing

import pytest

from detected import THROUGHOUT, detect, detect_taught, index_as
from sounds import example, write
from timbrel.dsp.vocabulary import UNNAMED
from timbrel.search import Filters, TimbrelError


def found(library, **filters):
    return {track.path.stem for track in library.find(filters=Filters(**filters))}


def passages(library, words="", **filters):
    return [track.passage for track in library.passages(words, Filters(**filters))]


@pytest.fixture
def beats(library, music):
    """Drums throughout, with something that has no name for more or less of the time."""
    index_as(
        library,
        music,
        older={"drums": THROUGHOUT},
        bare={"drums": THROUGHOUT, UNNAMED: []},
        quarter={"drums": THROUGHOUT, UNNAMED: [(0, 5)]},
        melody={"drums": THROUGHOUT, UNNAMED: [(0, 4), (10, 18)]},
    )
    return library


def test_unnamed_sound_is_in_no_passage_of_an_instrument_alone(beats):
    assert passages(beats, "older", only=["drums"]) == passages(beats, "bare", only=["drums"]) == THROUGHOUT
    assert passages(beats, "quarter", only=["drums"]) == [(5, 20)]
    assert passages(beats, "melody", only=["drums"]) == [(4, 10)]
    assert passages(beats, "melody", instruments=["drums"], without=["voice"]) == THROUGHOUT
    with closing(sqlite3.connect(beats.folder / "library.db")) as database:
        stored = database.execute("SELECT longest_alone FROM timelines WHERE name = 'drums' ORDER BY 1").fetchall()
    assert stored == [(6,), (15,), (20,), (20,)]


def test_a_list_of_tracks_agrees_with_the_names_that_they_show(beats):
    assert found(beats, only=["drums"]) == {"older", "bare", "quarter", "melody"}


def test_sound_without_a_name_is_no_instrument(beats, music):
    shown = beats.show("melody")
    similar = beats.similar("bare")
    answers = [shown.to_dict(explain=True), list(shown.lanes), beats.instruments(), beats.status()]
    answers += [track.to_dict() for track in (*beats.doubts(), *similar)]
    assert UNNAMED not in str(answers)
    beats.verify()
    with pytest.raises(TimbrelError, match="lists them all"):
        beats.correct("melody", add=[UNNAMED])

    detect(beats, music / "melody.flac", {"drums": THROUGHOUT})
    assert beats.show("melody") == shown
    assert beats.similar("bare") == similar


def test_a_taught_instrument_accounts_for_the_times_at_which_it_is_heard(beats, music, tmp_path):
    beats.teach(UNNAMED, write(tmp_path / "lesson.wav", example("harbour-cafe")[: 4 * 16000]))
    assert beats.status().taught == ["unnamed"]
    detect_taught(beats, music / "melody.flac", "unnamed", [(8, 20)])
    assert passages(beats, "melody", only=["drums"], any_of=["drums", "unnamed"]) == [(4, 20)]
    beats.verify()

    beats.correct("melody", remove=["unnamed"])
    assert passages(beats, "melody", only=["drums"]) == [(4, 10)]
    beats.forget("unnamed")
    assert passages(beats, "melody", only=["drums"]) == [(4, 10)]


def test_an_added_name_accounts_for_all_unless_it_was_detected_too(beats):
    beats.correct("melody", add=["drums"])
    assert passages(beats, "melody", only=["drums"]) == [(4, 10)]
    beats.correct("melody", add=["synthesizer"])
    assert passages(beats, "melody", only=["drums"], any_of=["drums", "synthesizer"]) == THROUGHOUT
    beats.verify()
    beats.correct("melody", reset=True)
    assert passages(beats, "melody", only=["drums"]) == [(4, 10)]


def test_strings_may_have_a_double_bass_but_a_double_bass_makes_no_strings(library, music):
    index_as(
        library,
        music,
        orchestra={"violin": THROUGHOUT, "double bass": [(2, 18)]},
        ballad={"violin": THROUGHOUT, "electric bass": [(8, 20)]},
        trio={"piano": THROUGHOUT, "double bass": THROUGHOUT, "drums": THROUGHOUT},
        walking={"double bass": THROUGHOUT},
        partita={"violin": THROUGHOUT},
    )
    assert found(library, only=["strings"]) == {"orchestra", "partita"}
    assert found(library, only=["strings"], without=["double bass"]) == found(library, only=["violin"]) == {"partita"}
    assert found(library, instruments=["strings"]) == {"orchestra", "ballad", "partita"}
    assert passages(library, "orchestra", only=["strings"]) == THROUGHOUT
    assert passages(library, "ballad", only=["strings"]) == [(0, 8)]
    assert passages(library, "orchestra", only=["violin"]) == passages(library, "walking", only=["strings"]) == []
