"""Taught instruments, and the library's own dictionary."""

import numpy as np
import pytest

from sounds import EXAMPLES, example, write
from timbrel.search import Filters, TimbrelError


def titles(library, **filters):
    """Return the file names, without suffix, of the tracks that pass these filters."""
    return {track.path.stem for track in library.find(filters=Filters(**filters))}


def bells(seed, seconds=12):
    """An instrument with partials that no shipped one has."""
    rng = np.random.default_rng(seed)
    time = np.arange(8000) / 16000
    ratios = np.array([1, 2.32, 4.25, 6.63])[:, None]
    notes = []
    for _ in range(2 * seconds):
        semitones = rng.integers(12)
        partials = np.sin(2 * np.pi * 220 * 2 ** (semitones / 12) * ratios * time)
        notes.append(partials.sum(axis=0))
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
    plain = {track.path.stem: track.similarity for track in own_examples.similar("fanfare")}
    steered = {track.path.stem: track.similarity for track in own_examples.similar("fanfare", more=["gamelan"])}
    assert steered["before"] > plain["before"]
    own_examples.forget("gamelan")
    assert "gamelan" not in own_examples.show("before").track.scores
    with pytest.raises(TimbrelError, match="no instrument"):
        titles(own_examples, instruments=["gamelan"])


def test_teaching_that_cannot_work_is_refused(own_examples, tmp_path):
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
    assert own_examples.status().dictionary == "learned"
    assert own_examples.status().learning is False
    own_examples.learn(shipped=True)
    restored = [track.similarity for track in own_examples.similar("late drums")]
    assert restored == pytest.approx([track.similarity for track in before], abs=1e-3)
