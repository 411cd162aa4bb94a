"""A descriptor is one module and one line of a table, from analysis to display."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import fields, replace

import mutagen
import numpy as np
import pytest

from fixtures.write_library import unpack
from old_tags import id3v2, wrap
from sounds import encode, tagged, timbrel, tone, write
from timbrel.dsp import version
from timbrel.dsp.descriptors import DESCRIPTORS
from timbrel.dsp.tagging.network import Network
from timbrel.search import ArgumentError, Filters, TimbrelError, Track, Variety
from timbrel.search.tracks.filters import all_filters
from timbrel.store import database

PITCHES = {"low": 210, "high": 900, "plucked": 450, "noise": None, "silence": None, "retuned": 600}


def values(library, name):
    return {track.path.stem: track.descriptors[name] for track in library.find()}


def names(tracks):
    return [track.path.stem for track in tracks]


def run_sql(library, sql):
    with closing(sqlite3.connect(library.folder / "library.db", isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def notices(search, **options):
    said = []
    search(notify=said.append, **options)
    return said


@pytest.fixture
def described(library, pitched_music, plug_in_descriptors):
    plug_in_descriptors()
    library.index(pitched_music)
    return library


def test_values_reach_tracks_and_their_json(described):
    assert values(described, "pitch") == PITCHES
    assert values(described, "touch") == dict.fromkeys(PITCHES, "held") | {"plucked": "struck", "silence": None}
    record = described.show("plucked").to_dict()
    assert (record["pitch"], record["touch"]) == (450, "struck")
    described.verify()


def test_no_descriptor_takes_the_name_of_a_field_or_a_filter(plug_in_descriptors):
    plug_in_descriptors()
    taken = [*(each.name for each in fields(Track)), *(each.name for each in DESCRIPTORS), "from", "to"]
    assert len(set(taken)) == len(taken)
    assert len({each.name for each in all_filters()}) == len(all_filters())


def test_they_share_one_decode_and_one_run_of_the_network(
    library, music, plug_in_descriptors, requests_seen, monkeypatch
):
    plug_in_descriptors()
    runs = []
    predict = Network.predict
    monkeypatch.setattr(Network, "predict", lambda *arguments: runs.append(1) or predict(*arguments))
    write(music / "long.flac", np.concatenate([tone(210, 20), np.zeros(16000), tone(900, 50)]))
    library.index(music)
    assert requests_seen == [{"hearing", "embedding", "sparse", "descriptor"}]
    assert len(runs) == 2  # one for each chunk
    assert values(library, "pitch") == {"long": 900}


def test_their_filters_work_in_every_query(described):
    cases = [
        ({"pitch": (450, 600)}, {"plucked", "retuned"}),
        ({"pitch": (None, np.float32(450))}, {"low", "plucked"}),
        ({"pitch": [500, None], "touch": "Legato"}, {"high", "retuned"}),
        ({"touch": "l"}, {"plucked"}),
        ({"touch": ["L", "STACCATO"]}, PITCHES.keys() - {"silence"}),
        ({"pitch": (None, None), "touch": []}, PITCHES.keys()),
    ]
    for wanted, expected in cases:
        filters = Filters(descriptors=wanted)
        assert set(names(described.find(filters=filters))) == expected
        assert set(names(described.export(filters))) == expected
        similar = described.similar("noise", filters=filters, variety=Variety(all_copies=True))
        assert set(names(similar)) == expected - {"noise", "silence"}
        assert described.count(filters=filters) == len(expected)


def test_wrong_filters_are_explained(described):
    for wanted, message in [
        ({"pace": (1, 2)}, "choose from .*pitch, touch"),
        ({"pitch": "high"}, r"\(least, greatest\) for pitch"),
        ({"pitch": 440}, "descriptors must be"),
        ({"pitch": (10, None)}, "between 50 and 5000"),
        ({"pitch": (500, 400)}, "swap"),
        ({"touch": "bowed"}, "choose from held, struck"),
    ]:
        with pytest.raises(ArgumentError, match=message):
            described.find(filters=Filters(descriptors=wanted))


def test_lists_sort_by_them_with_the_unknown_last(described):
    assert names(described.find(sort="pitch")) == ["low", "plucked", "retuned", "high", "noise", "silence"]
    assert names(described.find(sort="-pitch")) == ["high", "retuned", "plucked", "low", "noise", "silence"]
    held = Filters(descriptors={"touch": "held"})
    assert names(described.find(filters=held, sort="-pitch", offset=1, limit=2)) == ["retuned", "low"]
    assert names(described.find(sort="touch"))[-2:] == ["plucked", "silence"]


def test_a_new_one_is_measured_alone_and_outdates_nothing(library, pitched_music, plug_in_descriptors, requests_seen):
    library.index(pitched_music)
    kept = ["SELECT * FROM vectors", "SELECT * FROM spaces", "SELECT rowid, * FROM results WHERE part = 'hearing'"]
    before = [run_sql(library, sql) for sql in kept]
    plug_in_descriptors()
    assert library.status().outdated == 0
    assert values(library, "pitch") == dict.fromkeys(PITCHES)
    (notice,) = notices(library.find, filters=Filters(descriptors={"pitch": (100, None)}))
    assert notice.startswith("pitch is not measured yet in 6 tracks; run `timbrel index`")
    assert notices(library.find, sort="-pitch") == [notice]
    assert not notices(library.find)

    requests_seen.clear()
    assert library.index().outdated == 0
    assert requests_seen == [{"descriptor"}] * 5  # two files are copies
    assert [run_sql(library, sql) for sql in kept] == before
    assert values(library, "pitch") == PITCHES
    assert not notices(library.find, sort="pitch")
    assert library.index().analysed == 0


def test_only_what_has_changed_is_measured_again(described, monkeypatch):
    def versions():
        return dict(run_sql(described, "SELECT part, max(rowid) FROM results GROUP BY part"))

    def redone():
        before = versions()
        described.index()
        return {part for part, row in versions().items() if row != before[part]}

    DESCRIPTORS[-2] = replace(DESCRIPTORS[-2], revision=2)
    assert values(described, "pitch") == PITCHES
    assert redone() == {"descriptor pitch"}
    monkeypatch.setattr(version, "EMBEDDING_REVISION", 99)
    assert redone() == {"embedding", "descriptor energy", "descriptor touch"}


def test_a_tag_belongs_to_its_file_and_junk_does_not_count(described, music, requests_seen):
    for text, expected in [("0", 210), ("sharp", 210), ("nan", 210), ("333", 333)]:
        file = mutagen.File(music / "retuned.flac")
        file["pitch"] = text
        file.save()
        described.index()
        assert values(described, "pitch") == PITCHES | {"retuned": expected}
    assert not requests_seen
    wrap(encode(music / "id3.mp2", tone(300, 3), 16000, "mp2"), before=id3v2(TBPM=b"128"))
    described.index()
    assert values(described, "pitch")["id3"] == 128


def test_a_tag_of_a_whole_album_does_not_describe_its_cue_tracks(described, music):
    tagged(music / "album.flac", np.concatenate([tone(300, 3), tone(750, 3)]), pitch="100")
    (music / "album.cue").write_text("TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nINDEX 1 0:03:00")
    described.index()
    assert [track.descriptors["pitch"] for track in described.find("album")] == [300, 750]


def test_a_stored_correction_wins_over_tag_and_analysis_in_every_copy(described, music):
    run_sql(
        described,
        """INSERT INTO descriptor_corrections
        SELECT digest, 0, -1, 'pitch', 77 FROM files WHERE name = CAST('low.flac' AS BLOB)""",
    )
    run_sql(described, "INSERT INTO unread SELECT id FROM files")
    described.index()
    assert values(described, "pitch") == PITCHES | {"low": 77, "retuned": 77}


def test_values_follow_a_file_that_moves_and_go_with_one_that_is_pruned(described, music, tmp_path):
    moved = shutil.move(music, tmp_path / "elsewhere")
    (moved / "high.flac").unlink()
    described.index(moved)
    assert not notices(described.find, sort="pitch")
    described.prune()
    assert values(described, "pitch") == {name: value for name, value in PITCHES.items() if name != "high"}
    assert run_sql(described, "SELECT count(*) FROM descriptors WHERE name = 'pitch'") == [(5,)]
    described.verify()


def test_a_file_that_is_not_indexed_has_them_too(described, tmp_path):
    assert described.show(write(tmp_path / "new.flac", tone(330, 3))).track.descriptors["pitch"] == 330
    assert described.show(tagged(tmp_path / "copy.flac", tone(900, 3), pitch="99")).track.descriptors["pitch"] == 99


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE descriptors SET value = 999 WHERE name = 'pitch'",
        "UPDATE results SET data = x'ff00' WHERE part = 'descriptor pitch'",
    ],
)
def test_damaged_values_are_found_and_mended(described, damage):
    run_sql(described, damage)
    with pytest.raises(TimbrelError, match="`timbrel index` mends"):
        described.verify()
    described.index()
    assert values(described, "pitch") == PITCHES
    described.verify()


@pytest.mark.parametrize("format_version", range(1, 5))
def test_an_old_library_that_cannot_be_written_answers(library, plug_in_descriptors, monkeypatch, format_version):
    plug_in_descriptors()
    unpack(format_version, library.folder)
    monkeypatch.setattr(database, "_open_file", database._open_read_only)  # permissions would not stop root
    assert [track.descriptors["pitch"] for track in library.find(sort="pitch")] == [None] * 4
    assert "in 4 tracks" in notices(library.find, filters=Filters(descriptors={"touch": "held"}))[0]
    assert library.status().format_version == format_version
    library.verify()


def test_the_command_measures_filters_sorts_and_prints_them(tmp_path, pitched_music, plug_in_descriptors):
    def run(*words):
        return timbrel(tmp_path / "library", *words)

    plug_in_descriptors()
    run("index", pitched_music, "--jobs", "1")
    asked = ["find", "--min-pitch", "400", "--touch", "legato", "--touch", "struck", "--sort", "-pitch"]
    assert [track["pitch"] for track in json.loads(run(*asked, "-f", "json").stdout)] == [900, 600, 450]
    rows = csv.DictReader(run(*asked, "-f", "csv").stdout.splitlines())
    assert [row["touch"] for row in rows] == ["held", "held", "struck"]
    heading, first, *_ = run(*asked).stdout.splitlines()
    assert first[heading.index("pitch") :].startswith("900 Hz  held")
    shown = [line.split() for line in run("show", "plucked").stdout.splitlines()]
    assert shown[-2:] == [["pitch", "450", "Hz", "measured"], ["touch", "struck", "measured"]]
    assert run("find", "--max-pitch", "1").returncode == 2
    assert run("find", "--sort", "-touch").returncode == 2
