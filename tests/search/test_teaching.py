"""Corrections, lessons and the library's own dictionary."""

import shutil

import numpy as np
import pytest

from sounds import EXAMPLES, example, write
from timbrel.dsp import version
from timbrel.indexer import tasks
from timbrel.search import Filters, TimbrelError


def titles(library, **filters):
    return {track.path.stem for track in library.find(filters=Filters(**filters))}


@pytest.fixture
def requests_seen(monkeypatch):
    seen, analyse = [], tasks.analyse

    def spy(*arguments):
        seen.append({part.split()[0] for part in arguments[-1]})
        return analyse(*arguments)

    monkeypatch.setattr(tasks, "analyse", spy)
    return seen


def test_corrections_win_and_survive_moves_and_new_models(library, music, monkeypatch, requests_seen):
    shutil.copy(EXAMPLES / "open-road.ogg", music)
    library.index(music)
    heard = library.show("open").track
    library.correct("open", add=["tuba"], remove=["drums"])
    (music / "open-road.ogg").rename(music / "moved.ogg")
    monkeypatch.setattr(version, "TAGGING_REVISION", 999)
    assert library.status().outdated == 1
    assert library.index().analysed == 1
    assert requests_seen[-1] == {"hearing"}
    (track,) = library.find(filters=Filters(instruments=["tuba", "brass"], drums=False))
    assert (track.id, track.scores["tuba"], track.drum_segments, track.drum_share) == (heard.id, 1, [], 0)
    assert library.correct("open", reset=True).track.scores == heard.scores


def test_a_correction_moves_a_track_among_its_neighbours(own_examples):
    def closeness():
        return {track.path.stem: track.similarity for track in own_examples.similar("reverie")}["nocturne"]

    before = closeness()
    own_examples.correct("nocturne", add=["flute"])
    assert closeness() > before + 0.1


def test_the_later_correction_wins(own_examples):
    own_examples.correct("nocturne", add=["cello"])
    assert "cello" not in own_examples.correct("nocturne", remove=["strings"]).track.instruments


def bells(seed, seconds=12):
    """An instrument with partials that no shipped one has."""
    rng, time = np.random.default_rng(seed), np.arange(8000) / 16000
    ratios = np.array([1, 2.32, 4.25, 6.63])[:, None]
    notes = [
        np.sin(2 * np.pi * 220 * 2 ** (rng.integers(12) / 12) * ratios * time).sum(axis=0) for _ in range(2 * seconds)
    ]
    return 0.1 * (np.array(notes) * np.exp(-5 * time)).ravel()


def test_a_taught_instrument_works_in_filters_until_it_is_forgotten(own_examples, music, tmp_path, requests_seen):
    write(music / "before.flac", bells(1))
    own_examples.index(music)
    requests_seen.clear()
    assert own_examples.teach("Gamelan", write(tmp_path / "lesson.wav", bells(2))).analysed == 13
    assert all(parts == {"lesson"} for parts in requests_seen)
    write(music / "after.flac", bells(3) + 0.3 * example("nocturne")[: 12 * 16000])
    own_examples.index()
    assert titles(own_examples, instruments=["gamelan"]) == {"before", "after"}
    assert len(titles(own_examples, without=["gamelan"])) == 12
    assert own_examples.show("before").lanes["gamelan"].ranges[0][0] < 1
    plain, steered = (
        {t.path.stem: t.similarity for t in own_examples.similar("fanfare", more=m)} for m in ([], ["gamelan"])
    )
    assert steered["before"] > plain["before"]
    own_examples.forget("gamelan")
    assert "gamelan" not in own_examples.show("before").track.scores
    with pytest.raises(TimbrelError, match="no instrument"):
        titles(own_examples, instruments=["gamelan"])


def test_lessons_that_cannot_work_are_refused(own_examples, tmp_path):
    with pytest.raises(TimbrelError, match="already means saxophone"):
        own_examples.teach("sax", EXAMPLES / "chorale.ogg")
    with pytest.raises(TimbrelError, match="less than 3 seconds"):
        own_examples.teach("hush", write(tmp_path / "a.wav", np.zeros(160000)))
    with pytest.raises(TimbrelError, match=r"chorale\.mid"):
        own_examples.teach("hush", EXAMPLES / "chorale.mid")
    with pytest.raises(TimbrelError, match="was not taught"):
        own_examples.forget("piano")
    assert own_examples.status().taught == []


def test_the_old_dictionary_serves_until_the_learned_one_is_whole(own_examples, requests_seen):
    before = own_examples.similar("late drums")

    def stop_half_way(progress):
        if progress.stage == "Listening again" and progress.done == 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        own_examples.learn(progress=stop_half_way)
    assert own_examples.status().learning
    assert own_examples.similar("late drums") == before
    assert own_examples.learn().analysed == 6
    assert all(parts == {"sparse"} for parts in requests_seen)
    after = own_examples.similar("late drums")
    assert after != before
    assert after[0].id == before[0].id
    assert (own_examples.status().dictionary, own_examples.status().learning) == ("learned", False)
    own_examples.learn(shipped=True)
    assert [t.similarity for t in own_examples.similar("late drums")] == pytest.approx(
        [t.similarity for t in before], abs=1e-3
    )
