"""`verify` reads what it vouches for, and the next index mends what it finds."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from sounds import EXAMPLES, example, exported, write
from timbrel.indexer.errors import describe, own_fault
from timbrel.search import Filters, Library, TimbrelError
from timbrel.store import query


@pytest.fixture
def three(library, music):
    for name in ("nocturne", "open-road", "chorale"):
        write(music / f"{name}.flac", example(name)[: 6 * 16000])
    library.index(music)
    library.correct("nocturne", add=["harp"])
    return library


def execute(library, sql):
    def flipped(value, place):
        data = bytearray(value.encode() if isinstance(value, str) else value)
        data[place] ^= 0x40
        return bytes(data)

    with closing(sqlite3.connect(library.folder / "library.db", isolation_level=None)) as database:
        database.create_function("flipped", 2, flipped)
        assert database.execute(sql).rowcount


DAMAGE = {
    "a summary that is no JSON": "UPDATE summaries SET summary = CAST(flipped(summary, 1) AS TEXT)",
    "a summary that is no text": "UPDATE summaries SET summary = CAST(x'ff' || summary AS TEXT)",
    "a summary with a wrong field": "UPDATE summaries SET summary = replace(summary, 'drum_share', 'drum_shard')",
    "a summary with a wrong number": "UPDATE summaries SET summary = replace(summary, ':0.0', ':0.9')",
    "no summary": "DELETE FROM summaries WHERE sound = 2",
    "a detected name": "DELETE FROM heard WHERE name = 'harp'",
    "a timeline": "UPDATE timelines SET ranges = '[' || ranges",
    "detections": "UPDATE results SET data = flipped(data, 50) WHERE part = 'hearing'",
    "no detections": "DELETE FROM results WHERE part = 'hearing' AND sound = 1",
    "an embedding": "UPDATE results SET data = flipped(data, 11) WHERE part = 'embedding' AND sound = 1",
    "a vector": "UPDATE vectors SET vector = flipped(vector, 101) WHERE sound = 1",
    "no vector": "DELETE FROM vectors WHERE sound = 1",
    "tags": "UPDATE tracks SET tags = '{' WHERE id = 1",
    "the dictionary": "UPDATE dictionaries SET data = flipped(data, 5000)",
    "the word index": "DELETE FROM words_data WHERE id > 10",
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_found_and_mended(three, kind):
    before = exported(three)
    execute(three, DAMAGE[kind])
    with pytest.raises(TimbrelError, match=r"damaged.*`timbrel index` mends"):
        three.verify()
    assert not three.index().failed
    three.verify()
    assert exported(three) == before
    assert len(three.find("nocturne", Filters(instruments=["harp"]))) == 1


@pytest.mark.parametrize("kind", ["a summary that is no JSON", "a summary that is no text", "detections", "tags"])
def test_a_search_that_meets_damage_has_the_next_index_mend_it(three, kind):
    execute(three, DAMAGE[kind])
    with pytest.raises(TimbrelError, match="`timbrel index` mends it"):
        three.show(1)
    three.index()
    assert max(three.show(1).track.scores.values()) > 0.2


def test_a_damaged_track_whose_drive_is_away_keeps_its_corrections(three, music):
    execute(three, DAMAGE["detections"])
    shutil.move(music, music.with_name("away"))
    with pytest.raises(TimbrelError):
        three.verify()
    assert three.index().outdated == 3
    assert three.show("nocturne").track.instruments == ["harp"]
    three.verify()


def test_a_damaged_score_is_found_and_a_backup_mends_it(own_examples, tmp_path):
    own_examples.align("chorale", EXAMPLES / "chorale.mid")
    own_examples.backup(tmp_path / "good.zip")
    execute(own_examples, "UPDATE scores SET data = flipped(data, 50)")
    with pytest.raises(TimbrelError, match=r"linked scores.*timbrel backup"):
        own_examples.verify()
    assert own_examples.restore(tmp_path / "good.zip").scores == 1
    own_examples.verify()


def test_an_emptied_database_is_not_sound(three):
    (three.folder / "library.db").write_bytes(b"")
    for _ in range(2):
        with pytest.raises(TimbrelError, match="emptied"):
            three.verify()


def test_a_missing_library_is_not_sound(tmp_path):
    with pytest.raises(TimbrelError, match="empty"):
        Library(tmp_path).verify()


def test_a_lack_of_memory_is_no_reason_to_reinstall(examples, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(query, "track_ids", exhausted)
    with pytest.raises(TimbrelError, match="too little memory"):
        examples.find()
    for error in (ImportError("libfaiss.so: failed to map segment"), RuntimeError("std::bad_alloc")):
        assert "install" not in own_fault(describe(error))
