"""Tracks that sound like a seed."""

import shutil

import numpy as np
import pytest

from sounds import EXAMPLES, example, write
from timbrel.search import TimbrelError


def names(tracks):
    return [track.path.stem for track in tracks]


def test_similar_tracks_share_instruments_and_match_the_export(examples):
    nearest = examples.similar("late drums")
    assert names(nearest)[0] == "open-road"
    assert {"drums", "electric guitar"} <= set(nearest[0].shared)
    assert [track.similarity for track in nearest] == sorted((track.similarity for track in nearest), reverse=True)
    for track in examples.export(neighbours=4):
        assert track.similar == [each.path for each in examples.similar(track, limit=4)]


def test_several_seeds_are_averaged_and_left_out(examples):
    first = {track.id: track.similarity for track in examples.similar("nocturne")}
    second = {track.id: track.similarity for track in examples.similar("late drums")}
    both = examples.similar("nocturne", "late drums")
    assert len(both) == 10
    together = [track.similarity for track in both]
    summed = [first[track.id] + second[track.id] for track in both]
    assert np.corrcoef(together, summed)[0, 1] > 0.999


def test_a_file_that_is_not_indexed_is_analysed_like_one_that_is(examples, tmp_path):
    excerpt = write(tmp_path / "excerpt.flac", example("reverie")[: 15 * 16000])
    assert names(examples.similar(excerpt))[0] == "reverie"
    copy = examples.show(shutil.copy(EXAMPLES / "reverie.ogg", tmp_path)).track
    assert copy.id is None
    assert copy.scores == examples.show("reverie").track.scores


def test_a_passage_seeds_with_what_plays_in_it(examples, tmp_path):
    samples = np.concatenate([example("quartet-in-g")[: 20 * 16000], example("night-grid")])
    medley = write(tmp_path / "medley.flac", samples)
    assert names(examples.similar(medley, end=19))[0] == "quartet-in-g"
    assert names(examples.similar(medley, start=25))[0] == "night-grid"


def test_more_and_less_steer(examples):
    def closeness(**steering):
        return {track.path.stem: track.similarity for track in examples.similar("nocturne", **steering)}["reverie"]

    assert closeness(less=["flute"]) < closeness() < closeness(more=["flute"])


def test_a_silent_seed_is_refused(examples, tmp_path):
    with pytest.raises(TimbrelError, match="silent"):
        examples.similar(write(tmp_path / "silence.wav", np.zeros(32000)))
