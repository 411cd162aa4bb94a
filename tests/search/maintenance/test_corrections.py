"""The user's corrections overrule the analysis."""

import shutil

from sounds import EXAMPLES
from timbrel.dsp import version
from timbrel.search import Filters


def test_corrections_win_and_survive_moves_and_new_models(library, music, monkeypatch, requests_seen):
    shutil.copy(EXAMPLES / "open-road.ogg", music)
    library.index(music)
    detected = library.show("open").track
    library.correct("open", add=["tuba"], remove=["drums"])
    (music / "open-road.ogg").rename(music / "moved.ogg")
    monkeypatch.setattr(version, "TAGGING_REVISION", 999)
    assert library.status().outdated == 1
    assert library.index().analysed == 1
    assert requests_seen[-1] == {"hearing"}
    (track,) = library.find(filters=Filters(instruments=["tuba", "brass"], drums=False))
    assert track.id == detected.id
    assert track.scores["tuba"] == 1
    assert track.drum_segments == []
    assert track.drum_share == 0
    assert library.correct("open", reset=True).track.scores == detected.scores


def test_a_correction_moves_a_track_among_its_neighbours(own_examples):
    def closeness():
        return {track.path.stem: track.similarity for track in own_examples.similar("reverie")}["nocturne"]

    before = closeness()
    own_examples.correct("nocturne", add=["flute"])
    assert closeness() > before + 0.1


def test_the_later_correction_wins(own_examples):
    own_examples.correct("nocturne", add=["cello"])
    assert "cello" not in own_examples.correct("nocturne", remove=["strings"]).track.instruments


def test_a_correction_withdraws_only_what_it_contradicts(own_examples):
    own_examples.correct("quartet", add=["brass"], remove=["strings"])
    after = own_examples.correct("quartet", add=["cello", "tuba"])
    assert {"cello", "strings"} <= set(after.track.instruments)
    assert "violin" not in after.track.instruments
    assert "brass" in own_examples.correct("quartet", remove=["tuba"]).track.instruments
