"""A library keeps answering while new models analyse it anew. No test here depends on what the models detect."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from fixtures.write_library import CAFE, lay_out, unpack
from sounds import EXAMPLES, example, timbrel, write
from timbrel.dsp import analyse, version
from timbrel.dsp.tagging.detections import Detection
from timbrel.dsp.tagging.fusion import Fusion
from timbrel.dsp.vocabulary import LABELS, UNNAMED
from timbrel.indexer import plan
from timbrel.indexer.progress import UPDATING_STAGE
from timbrel.indexer.scanning.crawl import Crawler
from timbrel.search import Filters, TimbrelError
from timbrel.search.tracks import coverage
from timbrel.search.tracks.instrument_names import RESERVED_NAMES, new_name
from timbrel.store.tables.roots import Root


def rows(library, sql):
    with closing(sqlite3.connect(library.folder / "library.db")) as database:
        return database.execute(sql).fetchall()


def ranked(library, *seeds, **options):
    return [(track.id, track.similarity) for track in library.similar(*seeds, **options)]


def notices(search, *arguments, **options):
    said = []
    list(search(*arguments, notify=said.append, **options))
    return said


def index_some(library, count):
    """Stop a run once it has brought `count` tracks up to date."""

    def stop(progress):
        if progress.stage == UPDATING_STAGE and progress.done == count:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        library.index(progress=stop)


def upgraded_and_outdated(library):
    """Return the ids of the tracks that have two vectors, and of those that have one."""
    counts = rows(library, "SELECT tracks.id, count(*) FROM tracks JOIN vectors USING (sound) GROUP BY 1")
    return [track for track, count in counts if count == 2], [track for track, count in counts if count == 1]


@pytest.fixture
def new_models(monkeypatch):
    """Return a function that installs a hearing model of another declared version.

    Its vectors are as long as the last one's, but point elsewhere. It hears something without a name throughout.
    """

    def install():
        embedding = analyse._mean_embedding
        detect = Fusion.detect
        manifest = version.shipped_manifest()
        declared = replace(manifest, version=f"after {manifest.version}", stored_as={})

        def detect_more(fusion, evidence, part, duration):
            return detect(fusion, evidence, part, duration) | {UNNAMED: Detection(1.0, True, [(0, duration)], {}, {})}

        monkeypatch.setattr(analyse, "_mean_embedding", lambda steps: embedding(np.roll(steps, 1, axis=1) + 1))
        monkeypatch.setattr(Fusion, "detect", detect_more)
        monkeypatch.setattr(version, "shipped_manifest", lambda: declared)

    return install


@pytest.fixture
def released(library, tmp_path):
    """The library that the first release wrote, with its music in place and unchanged."""
    unpack(1, library.folder)
    music = tmp_path / "released music"
    lay_out(music)
    library.relocate(library.status().folders[0].path, music)
    with closing(sqlite3.connect(library.folder / "library.db", isolation_level=None)) as database:
        # The library was written on Linux, with a name that other systems spell otherwise.
        database.execute("UPDATE files SET name = ? WHERE name = ?", [os.fsencode(f"{CAFE}.ogg"), b"caf\xe9.ogg"])
        (listing,) = Crawler({}).walk(Root(1, os.fsencode(music), offline=False, excludes=()))
        for name, stamp in listing.stamps.items():
            database.execute("UPDATE files SET stamp = ? WHERE name = ?", [stamp, name])
    return library


@pytest.fixture
def lesson(tmp_path):
    return write(tmp_path / "lesson.wav", example("harbour-cafe")[: 4 * 16000])


def test_the_migration_keeps_the_vectors_and_their_ids(library):
    unpack(1, library.folder)
    queries = ["SELECT id, sound, vector FROM vectors", "SELECT seq FROM sqlite_sequence WHERE name = 'vectors'"]
    before = [rows(library, sql) for sql in queries]
    assert library.status().format_version > 1
    assert [rows(library, sql) for sql in queries] == before


def test_a_released_library_answers_before_any_index(released):
    assert released.status().outdated == 4
    assert "timbrel index" in released.status().advice
    assert len(released.similar("chorale", more=["squeezebox"], less=["piano"])) == 3
    assert len(released.similar("chorale", "nocturne")) == 2
    assert len(released.playlist("chorale", "nocturne")) == 4
    assert [len(track.similar) for track in released.export(neighbours=2)] == [2] * 4
    assert not notices(released.similar, "chorale")
    assert not notices(released.find, filters=Filters(instruments=["piano"]))
    assert len(released.similar("chorale", start=5, end=15)) == 3
    assert "estimated" in notices(released.similar, "chorale", start=5, end=15)[0]
    assert "choir cannot steer" in notices(released.similar, "chorale", more=["choir"])[0]
    assert "in 4 tracks" in notices(released.find, filters=Filters(without=["choir"]))[0]
    assert "choir and harpsichord" in notices(released.instruments)[0]
    with pytest.raises(TimbrelError, match=r"reverie\.ogg cannot be compared.*timbrel index"):
        released.similar(EXAMPLES / "reverie.ogg")
    released.verify()


def test_old_vectors_are_steered_along_their_own_columns(released):
    plain = dict(ranked(released, "nocturne"))
    steered = dict(ranked(released, "nocturne", more=["electric guitar"]))
    (rock,) = released.find("entree")
    assert steered[rock.id] > plain[rock.id] + 0.15


def test_corrections_reach_old_results_and_old_vectors(released):
    before = ranked(released, "nocturne")
    details = released.correct("nocturne", add=["choir", "electric guitar"], remove=["harpsichord"])
    assert {"choir", "electric guitar"} <= set(details.track.instruments)
    assert [track.title for track in released.find(filters=Filters(instruments=["choir"]))] == ["Nocturne"]
    assert ranked(released, "nocturne") != before
    assert "choir" not in released.correct("nocturne", reset=True).track.scores
    assert dict(ranked(released, "nocturne")) == pytest.approx(dict(before), abs=1e-3)

    # The same holds once the results that the old vector was made from have been replaced.
    index_some(released, 3)
    assert "choir" in released.show("nocturne").track.scores
    released.correct("nocturne", add=["electric guitar"])
    assert dict(ranked(released, "nocturne")) != pytest.approx(dict(before), abs=1e-3)
    released.correct("nocturne", reset=True)
    assert dict(ranked(released, "nocturne")) == pytest.approx(dict(before), abs=1e-3)


def test_a_released_library_is_upgraded_in_one_pass_that_can_be_stopped(released):
    before = {track.id: ranked(released, track) for track in released.find()}
    index_some(released, 2)
    assert released.status().outdated == 2
    assert {track: ranked(released, track) for track in before} == before
    assert "in 2 tracks" in notices(released.find, filters=Filters(instruments=["harpsichord"]))[0]
    report = released.index()
    assert report.analysed == 2
    assert report.outdated == 0
    assert released.status().advice is None
    assert released.show("chorale").corrections == {"banjo": True, "squeezebox": True, "violin": False}
    assert all(track.scores.keys() == {*LABELS, "squeezebox"} for track in released.find())
    assert len(released.similar(EXAMPLES / "reverie.ogg")) == 4
    assert rows(released, "SELECT count(*) FROM vectors") == [(4,)]
    assert not rows(released, "SELECT part FROM results WHERE part LIKE 'kept%'")
    assert [path.name for path in released.folder.glob("vectors*")] == ["vectors.faiss"]
    assert not released.verify()


@pytest.mark.parametrize("command", ["teach", "forget", "learn"])
def test_the_models_of_a_released_library_can_be_changed_first(released, lesson, command):
    if command == "teach":
        assert released.teach("harpsichord", lesson).analysed == 4
    elif command == "forget":
        released.forget("squeezebox")
    else:
        released.learn()
    assert len(released.similar("chorale")) == 3
    assert released.show("chorale").corrections["banjo"]
    assert released.status().outdated == (4 if command == "forget" else 0)


def test_the_commands_say_what_is_outdated(released):
    assert "4 tracks; `timbrel index`" in timbrel(released.folder, "status").stdout
    done = timbrel(released.folder, "similar", "chorale", "--more", "choir", "--without", "choir", "-f", "json")
    assert len(json.loads(done.stdout)) == 3
    assert done.stderr.count("\n") == 1
    assert "analysing 4 outdated tracks anew" in timbrel(released.folder, "index", "--jobs", "1").stderr


def test_a_half_upgraded_library_never_mixes_two_models(own_examples, new_models, tmp_path):
    before = {track.id: ranked(own_examples, track) for track in own_examples.find()}
    exported = [track.similar for track in own_examples.export(neighbours=3)]
    new_models()
    index_some(own_examples, 6)
    assert {track: ranked(own_examples, track) for track in before} == before
    assert [track.similar for track in own_examples.export(neighbours=3)] == exported

    # A file that only the new models know is compared with the tracks that they have reached.
    upgraded, outdated = upgraded_and_outdated(own_examples)
    stranger = write(tmp_path / "stranger.flac", example("reverie")[: 8 * 16000])
    alone = ranked(own_examples, stranger)
    assert {track for track, _ in alone} == set(upgraded)
    assert "leaves out 6 tracks" in notices(own_examples.similar, stranger)[0]
    with_outdated = ranked(own_examples, stranger, outdated[0])
    assert len(own_examples.playlist(stranger, outdated[0])) == 8

    own_examples.index()
    assert set(alone) <= set(ranked(own_examples, stranger))
    assert set(with_outdated) <= set(ranked(own_examples, stranger, outdated[0]))
    assert ranked(own_examples, upgraded[0]) != before[upgraded[0]]
    assert not notices(own_examples.similar, stranger)


def test_a_new_hearing_model_stops_no_search_and_loses_nothing_that_was_told(own_examples, new_models, lesson):
    library = own_examples
    library.teach("squeezebox", lesson)
    library.correct("chorale", add=["banjo"], remove=["violin"])
    library.correct("fanfare", add=["squeezebox"])
    library.align("reverie", EXAMPLES / "reverie.mid")

    def answers():
        tracks = library.find()
        return {
            "shown": [library.show(track) for track in tracks],
            "taught": library.find(filters=Filters(instruments=["squeezebox"])),
            "passages": library.passages(filters=Filters(any_of=["squeezebox", "flute", "drums"])),
        }

    def with_one_name_alone():
        names = {name for track in library.find() for name in track.instruments}
        return {track.id for name in names for track in library.passages(filters=Filters(only=[name]), min_length=0)}

    before = answers()
    lists = {track.id: ranked(library, track) for track in library.find()}
    alone = with_one_name_alone()
    assert all(before.values())
    new_models()
    assert library.status().outdated == 12
    assert (answers(), with_one_name_alone()) == (before, alone)
    assert {track: ranked(library, track) for track in lists} == lists

    index_some(library, 6)
    _, outdated = upgraded_and_outdated(library)
    assert library.status().outdated == len(outdated) == 6
    assert answers() == before
    assert {track: ranked(library, track) for track in lists} == lists
    assert with_one_name_alone() >= alone & set(outdated)
    library.verify()

    assert library.index().analysed == 6
    assert answers() == before
    assert with_one_name_alone() < alone
    assert all(ranked(library, track) != old for track, old in lists.items())
    relearned = rows(library, "SELECT sound FROM results WHERE part = 'lesson squeezebox' AND version LIKE '%after%'")
    assert len(relearned) == 12
    assert rows(library, "SELECT count(*) FROM spaces") == [(1,)]
    assert not library.verify()


def test_an_offline_drive_keeps_its_old_vectors(own_examples, new_models, music, tmp_path, monkeypatch):
    write(music / "away.flac", example("reverie")[: 8 * 16000])
    own_examples.index(music)
    (away,) = own_examples.find("away")
    before = {seed: ranked(own_examples, seed) for seed in (away.id, "nocturne")}
    music.rename(tmp_path / "unplugged")
    new_models()
    assert own_examples.index().outdated == 1
    status = own_examples.status()
    assert str(music) in status.advice
    assert {folder.offline: folder.outdated for folder in status.folders} == {False: 0, True: 1}
    assert {seed: ranked(own_examples, seed) for seed in before} == before

    # Once few enough are left behind, the others move on. A filter for those few still finds them.
    monkeypatch.setattr(coverage, "ENOUGH_COVERED", 0.9)
    assert len(own_examples.similar("nocturne")) == 11
    assert "leaves out 1 track " in notices(own_examples.similar, "nocturne")[0]
    assert "neighbours of 12 tracks" in notices(own_examples.export, neighbours=2)[0]
    assert ranked(own_examples, away) == before[away.id]
    assert [track.id for track in own_examples.similar("nocturne", filters=Filters(folder=music))] == [away.id]
    with pytest.raises(TimbrelError, match="connect its drive"):
        own_examples.similar(away, write(tmp_path / "stranger.flac", example("fanfare")[: 8 * 16000]))

    # It outlasts a second change of models, whose forerunner's vectors are dropped.
    new_models()
    own_examples.index()
    assert rows(own_examples, "SELECT count(*) FROM spaces") == [(2,)]
    assert ranked(own_examples, away) == before[away.id]
    (tmp_path / "unplugged").rename(music)
    assert own_examples.index().analysed == 1
    assert rows(own_examples, "SELECT count(*) FROM vectors") == [(13,)]


def test_copies_count_as_outdated_tracks_and_silence_stays_silent(library, music, new_models):
    first = write(music / "first.flac", example("reverie")[: 4 * 16000])
    shutil.copy(first, music / "copy.flac")
    write(music / "hush.flac", np.zeros(32000))
    library.index(music)
    new_models()
    assert library.status().outdated == 3
    with pytest.raises(TimbrelError, match="silent"):
        library.similar("hush")
    assert library.index().analysed == 2


def test_a_missing_track_gets_its_vector_back_when_the_models_return(library, music, tmp_path, monkeypatch):
    write(music / "stays.flac", example("reverie")[: 4 * 16000])
    leaves = write(music / "leaves.flac", example("fanfare")[: 5 * 16000])
    library.index(music)
    leaves.rename(tmp_path / leaves.name)
    with monkeypatch.context() as patch:
        patch.setattr(version, "TAGGING_REVISION", 99)
        library.index()
    (tmp_path / leaves.name).rename(leaves)
    library.index()
    assert [track.path for track in library.similar("stays")] == [leaves]


@pytest.mark.parametrize("origin", ["shipped", "learned"])
def test_only_a_shipped_dictionary_follows_the_release(library, music, new_models, monkeypatch, requests_seen, origin):
    for name in ("reverie", "fanfare"):
        shutil.copy(EXAMPLES / f"{name}.ogg", music)
    library.index(music)
    if origin == "learned":
        library.learn()
    ((old,),) = rows(library, "SELECT data FROM dictionaries")
    before = ranked(library, "reverie")
    shipped = (np.frombuffer(plan.shipped_dictionary_bytes(), "<f2") / 2).tobytes()
    monkeypatch.setattr(plan, "shipped_dictionary_bytes", lambda: shipped)
    monkeypatch.setattr(version, "SPARSE_REVISION", version.SPARSE_REVISION + 1)
    new_models()
    index_some(library, 1)
    assert ranked(library, "reverie") == before
    requests_seen.clear()
    library.index()
    assert requests_seen == [{"hearing", "embedding", "sparse", "descriptor"}]
    assert rows(library, "SELECT origin, data FROM dictionaries") == [(origin, shipped if origin == "shipped" else old)]
    assert rows(library, "SELECT count(*) FROM results") == [(12,)]  # three parts and three descriptors for each


def test_a_taught_instrument_wins_over_a_shipped_name_until_it_is_forgotten(own_examples, lesson):
    own_examples.correct("fanfare", add=["harpsichord"])
    shipped_lane = own_examples.show("harbour cafe").lanes["harpsichord"]
    plain = ranked(own_examples, "nocturne")
    along_the_axis = ranked(own_examples, "nocturne", more=["harpsichord"])

    own_examples.teach("Harpsichord", lesson)
    assert own_examples.show("harbour cafe").lanes["harpsichord"] != shipped_lane
    assert [each.trust for each in own_examples.instruments() if each.name == "harpsichord"] == ["taught"]
    assert "harpsichord" in own_examples.show("fanfare").track.instruments
    assert ranked(own_examples, "nocturne") == plain
    assert ranked(own_examples, "nocturne", more=["harpsichords"]) not in (plain, along_the_axis)

    own_examples.forget("harpsichord")
    assert own_examples.show("harbour cafe").lanes["harpsichord"] == shipped_lane
    assert own_examples.show("fanfare").corrections == {"harpsichord": True}
    assert ranked(own_examples, "nocturne", more=["harpsichord"]) == along_the_axis


def test_only_the_names_of_the_first_release_are_refused():
    for name in ("harpsichord", "harpsichords", "choral"):
        assert new_name(name) == name
    for name in (*RESERVED_NAMES, "choirs", "Basses"):
        with pytest.raises(TimbrelError, match="already means"):
            new_name(name)
