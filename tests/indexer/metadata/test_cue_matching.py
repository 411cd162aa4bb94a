"""Cue sheets divide the files that they describe into tracks."""

import mutagen
import mutagen.flac
import numpy as np
import pytest

from sounds import tone, write
from timbrel.search import AmbiguousTrackError

SHEET = """REM GENRE Jazz
REM DATE 1999
PERFORMER "Trio Café"
TITLE "Soirée"
FILE "album.flac" WAVE
  TRACK 01 AUDIO
    TITLE "Entrée"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE "Le "grand" départ"
    PERFORMER "Guest"
    INDEX 00 00:01:00
    INDEX 01 00:02:15
"""
TRACKS = [("Entrée", ["Trio Café"], 0, 2.2), ('Le "grand" départ', ["Guest"], 2.2, 2.8)]


@pytest.fixture
def album(music):
    return write(music / "album.flac", np.concatenate([tone(220, 2.2), tone(700, 2.8)]))


def listed(library):
    return [(track.title, track.artists, track.start, track.duration) for track in library.find()]


@pytest.mark.parametrize("written", ["album.flac", "ALBUM.FLAC", "album.wav", r"C:\Rips\album.ape", "CDImage.wav"])
def test_a_sheet_beside_the_file(library, music, album, written):
    (music / "other name.CUE").write_text(SHEET.replace("album.flac", written))
    report = library.index(music)
    assert report.analysed == 2
    assert report.warnings == []
    assert listed(library) == TRACKS
    first, second = library.find()
    assert second.album == "Soirée"
    assert second.year == 1999
    assert second.genres == ["Jazz"]
    assert second.cue_number == 2
    assert first.scores != second.scores
    with pytest.raises(AmbiguousTrackError):
        library.show(album)


def test_an_embedded_sheet(library, music, album):
    file = mutagen.File(album)
    file["CUESHEET"] = SHEET
    file.save()
    library.index(music)
    assert listed(library) == TRACKS


def test_the_cue_sheet_block_of_flac(library, music, album):
    file = mutagen.File(album)
    block = mutagen.flac.CueSheet(None)
    rate = file.info.sample_rate
    lead_out = 170
    for number, seconds, indexes in ((1, 0, [(1, 0)]), (2, 1, [(0, 0), (1, 1.2)]), (lead_out, 5, [])):
        block.tracks.append(mutagen.flac.CueSheetTrack(number, seconds * rate, b""))
        block.tracks[-1].indexes = [mutagen.flac.CueSheetTrackIndex(n, round(at * rate)) for n, at in indexes]
    file.metadata_blocks.append(block)
    file.save()
    library.index(music)
    assert [track[2:] for track in listed(library)] == [track[2:] for track in TRACKS]


def test_several_files_with_a_gap_at_the_end_of_one(library, music, album):
    write(music / "bonus.wav", tone(500))
    more = 'TRACK 03 AUDIO\nTITLE "Bonus"\nINDEX 00 00:04:00\nFILE "bonus.wav" WAVE\nINDEX 01 00:00:00\n'
    (music / "album.cue").write_text(SHEET + more)
    library.index(music)
    assert listed(library) == [*TRACKS, ("Bonus", ["Trio Café"], 0, 2)]


def test_a_sheet_that_comes_changes_and_goes(library, music, album):
    library.index(music)
    (music / "album.cue").write_text(SHEET)
    assert library.index().analysed == 2
    ids = [track.id for track in library.find()]
    (music / "album.cue").write_text(SHEET.replace("Entrée", "Ouverture"))
    assert library.index().analysed == 0
    assert library.find("ouverture")
    assert library.index(retry=True).analysed == 0
    assert [track.id for track in library.find()] == ids
    (music / "album.cue").unlink()
    assert library.index().analysed == 0
    assert listed(library) == [(None, [], 0, 5)]


def test_a_moved_album_keeps_its_tracks(library, music, album):
    (music / "album.cue").write_text(SHEET)
    library.index(music)
    ids = [track.id for track in library.find()]
    (music / "sorted").mkdir()
    for name in ("album.flac", "album.cue"):
        (music / name).rename(music / "sorted" / name)
    assert library.index().analysed == 0
    assert [(track.id, track.cue_sheet) for track in library.find()] == [(n, music / "sorted/album.cue") for n in ids]


UNUSABLE = {
    "no audio track": "",
    "line 13": SHEET.replace("00:02:15", "soon"),
    "does not start after": SHEET.replace("01 00:00:00", "01 00:04:00"),
    "does not reach": SHEET.replace("00:02:15", "09:00:00"),
    "larger than": SHEET + "REM x\n" * 100_000,
    "more than 999": "".join(f"TRACK {n} AUDIO\nINDEX 01 {n}:00:00\n" for n in range(1000)),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_an_unusable_sheet_is_explained_and_the_file_indexed_whole(library, music, album, cause):
    (music / "album.cue").write_text(UNUSABLE[cause])
    (warning,) = library.index(music).warnings
    assert cause in warning.reason
    assert listed(library) == [(None, [], 0, 5)]
    assert library.index().warnings == []
    assert library.status().warnings == [warning]
