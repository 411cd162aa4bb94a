"""What a user told one library reaches any other that has the same audio."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fixtures.write_library import HERE, lay_out, unpack
from sounds import EXAMPLES, example, timbrel, write
from timbrel.search import Filters, Library, TimbrelError
from timbrel.search.maintenance import backup_file
from timbrel.store.database import Store


@pytest.fixture
def told(library, music):
    """A library of two songs, one of them corrected, in a folder with an exclusion."""
    for name in ("nocturne", "open-road", "live/fanfare"):
        write(music / f"{name}.flac", example(name.removeprefix("live/"))[: 4 * 16000])
    library.index(music, exclude=["live"])
    library.correct("nocturne", add=["harp"], remove=["piano"])
    return library


@pytest.fixture
def saved(told, tmp_path):
    told.backup(tmp_path / "saved.zip")
    return tmp_path / "saved.zip"


@pytest.fixture
def fresh(tmp_path, inline):
    return Library(tmp_path / "fresh")


def names(library, **filters):
    return sorted(track.path.stem for track in library.find(filters=Filters(**filters)))


def test_a_stored_backup_is_restored_whole(fresh, tmp_path):
    lay_out(tmp_path / "music")
    fresh.index(tmp_path / "music")
    report = fresh.restore(HERE / "backup-1.zip")
    assert (report.corrections, report.scores, report.taught) == (4, 1, ["squeezebox"])
    assert [name.replace("\\", "/") for name in report.waiting] == ["/music/fanfare.ogg"]
    chorale = fresh.show("chorale")
    assert chorale.corrections == {"banjo": True, "squeezebox": True, "violin": False}
    assert chorale.linked_score == "chorale.mid"
    status = fresh.status()
    assert [(folder.path.name, folder.excludes) for folder in status.folders] == [("music", ["*.bak"])]
    assert (status.cache_limit, status.outdated) == (5_000_000, 0)
    assert all("squeezebox" in track.scores for track in fresh.find())
    fresh.verify()


@pytest.mark.parametrize("version", [1, 3])
def test_a_library_of_an_earlier_format_is_saved_whole(library, tmp_path, version):
    unpack(version, library.folder)
    library.backup(tmp_path / "saved.zip")
    data = backup_file.read(tmp_path / "saved.zip")
    stored = backup_file.read(HERE / "backup-1.zip")
    assert data.recordings == stored.recordings
    assert (data.taught.keys(), data.folders) == (stored.taught.keys(), stored.folders)


def test_restore_and_index_rebuild_a_lost_library(saved, told, fresh, music):
    assert fresh.restore(saved).folders == [music]
    fresh.index()
    assert [track.to_dict() for track in fresh.find()] == [track.to_dict() for track in told.find()]


def test_what_is_restored_first_waits_for_its_audio(saved, fresh, music, tmp_path):
    moved = music.rename(tmp_path / "moved")
    assert fresh.restore(saved).waiting == [str(music), str(music / "nocturne.flac")]
    fresh.prune()
    fresh.backup(tmp_path / "again.zip")
    third = Library(tmp_path / "third")
    third.restore(tmp_path / "again.zip")
    for library in (fresh, third):
        report = library.index(moved)
        assert (report.missing, report.offline) == (0, [])
        assert names(library) == ["nocturne", "open-road"]
        assert names(library, instruments=["harp"]) == ["nocturne"]
        assert [(folder.path, folder.excludes) for folder in library.status().folders] == [(moved, ["live"])]


def test_the_word_of_the_library_stands(saved, told):
    told.correct("nocturne", reset=True, add=["banjo"], remove=["harp"])
    report = told.restore(saved)
    assert told.show("nocturne").corrections == {"banjo": True, "harp": False, "piano": False}
    assert report.corrections == 1
    assert [line.rpartition(": ")[2] for line in report.conflicts] == ["the backup adds harp"]
    assert told.restore(saved).corrections == 0


def test_a_restored_instrument_does_not_undo_the_removal_of_its_family(told, tmp_path):
    told.correct("open", add=["tuba"])
    told.backup(tmp_path / "saved.zip")
    told.correct("open", remove=["brass"])
    assert told.restore(tmp_path / "saved.zip").conflicts
    assert names(told, instruments=["brass"]) == []


def test_the_commands_work_while_an_index_runs_and_replace_nothing_unasked(told, music, tmp_path):
    target = tmp_path / "saved.zip"
    with closing(Store(told.folder)) as store, store.indexer_lock():
        done = timbrel(told.folder, "backup", target)
    assert done.stdout == "saved 2 corrections, 0 scores, 0 taught instruments and 1 folder\n"
    assert "exists" in timbrel(told.folder, "backup", target).stderr
    assert "your music" in timbrel(told.folder, "backup", music / "nocturne.flac", "--overwrite").stderr
    done = timbrel(tmp_path / "fresh", "restore", target, "--format", "json")
    assert json.loads(done.stdout)["corrections"] == 2
    assert "nocturne.flac" in done.stderr


def test_an_empty_library_does_not_replace_a_backup(saved, fresh):
    with pytest.raises(TimbrelError, match="empty"):
        fresh.backup(saved, overwrite=True)


def destroy(library, table):
    path = library.folder / "library.db"
    with closing(sqlite3.connect(path)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table]).fetchone()
    with open(path, "r+b") as file:
        file.seek((page - 1) * 8192)
        file.write(b"\xff" * 8192)


@pytest.mark.parametrize("table", ["files", "sounds", "tracks", "results"])
def test_the_advice_for_a_damaged_library_works(told, fresh, music, tmp_path, table):
    destroy(told, table)
    with pytest.raises(TimbrelError, match=r"timbrel backup FILE.*then move"):
        told.verify()
    told.backup(tmp_path / "saved.zip")
    fresh.index(music)
    fresh.restore(tmp_path / "saved.zip")
    assert names(fresh, instruments=["harp"]) == ["nocturne"]


@pytest.mark.parametrize("table", ["scores", "settings"])
def test_a_backup_that_lacks_something_says_so_and_replaces_none(saved, told, tmp_path, table):
    before = saved.read_bytes()
    destroy(told, table)
    with pytest.raises(TimbrelError, match="choose another name"):
        told.backup(saved, overwrite=True)
    assert saved.read_bytes() == before
    with pytest.raises(TimbrelError, match="are damaged; all else is saved"):
        told.backup(tmp_path / "rest.zip")
    assert backup_file.read(tmp_path / "rest.zip").recordings


def altered(target, *, manifest=None, text=None, members=None):
    with zipfile.ZipFile(HERE / "backup-1.zip") as source:
        contents = {name: source.read(name) for name in source.namelist()}
    fields = json.loads(contents[backup_file.MANIFEST]) | (manifest or {})
    contents[backup_file.MANIFEST] = text or json.dumps(fields)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (contents | (members or {})).items():
            archive.writestr(name, content)


def with_line_up(path, ranges):
    line_up = json.dumps([{"name": "Oboe", "label": "oboe", "ranges": ranges}])
    altered(path, manifest={"recordings": [scored("x", line_up="y")]}, members={"x": b"", "y": line_up})


def scored(member, **more):
    score = {"name": "a.mid", "member": member, **more}
    return {"audio": "ab" * 16, "start": 0, "end": None, "path": "", "corrections": {}, "score": score}


BAD_BACKUPS = {
    "not a ZIP": (lambda path: shutil.copy(EXAMPLES / "chorale.mid", path), "not a Timbrel backup"),
    "another ZIP": (lambda path: zipfile.ZipFile(path, "w").close(), "not a Timbrel backup"),
    "missing": (lambda path: None, "not a file"),
    "newer": (lambda path: altered(path, manifest={"format": 2, "folders": 7}), "newer"),
    "deep": (lambda path: altered(path, text="[" * 100_000), "damaged"),
    "crowded": (lambda path: altered(path, text="[" + "[]," * 2_000_000 + "[]]"), "entries"),
    "wrong types": (lambda path: altered(path, manifest={"recordings": [{"audio": 3}]}), "damaged"),
    "no member": (lambda path: altered(path, manifest={"recordings": [scored("../x")]}), "damaged"),
    "a large score": (
        lambda path: altered(path, manifest={"recordings": [scored("x")]}, members={"x": bytes(41_000_000)}),
        "more than 40 MB",
    ),
    "one score many times": (
        lambda path: altered(path, manifest={"recordings": [scored("x")] * 2000}, members={"x": bytes(10**6)}),
        "unpacks to more",
    ),
    "times backwards": (lambda path: with_line_up(path, [[5, 2]]), "stops before it starts"),
    "times as words": (lambda path: with_line_up(path, [["one", "two"]]), "damaged"),
    "no sound": (lambda path: altered(path, manifest={"taught": {"shawm": backup_file.MANIFEST}}), "damaged"),
}


@pytest.mark.parametrize("kind", BAD_BACKUPS)
def test_a_bad_backup_is_refused_in_one_line_before_anything_is_stored(fresh, tmp_path, kind):
    make, complaint = BAD_BACKUPS[kind]
    make(tmp_path / "bad.zip")
    with pytest.raises(TimbrelError, match=complaint) as refusal:
        fresh.restore(tmp_path / "bad.zip")
    assert "\n" not in str(refusal.value)
    assert not fresh.folder.exists()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.integers(-1500, 1500), bit=st.integers(0, 7))
def test_a_flipped_bit_is_refused_or_harmless(tmp_path, place, bit):
    data = bytearray((HERE / "backup-1.zip").read_bytes())
    data[place] ^= 1 << bit
    (tmp_path / "flipped.zip").write_bytes(data)
    try:
        read = backup_file.read(tmp_path / "flipped.zip")
    except TimbrelError:
        return
    assert read == backup_file.read(HERE / "backup-1.zip")
