"""Cue sheets, as people save them."""

import mutagen
import mutagen.flac
import numpy as np
import pytest

from sounds import tone, write
from timbrel.indexer.metadata import cue_encoding, cue_parser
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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    text, guessed = cue_encoding.decode(SHEET.replace("\n", line_end).encode(encoding))
    assert (cue_parser.parse(text), guessed) == (cue_parser.parse(SHEET), None)


@pytest.mark.parametrize(
    ("page", "titles"),
    [
        ("cp1252", ["Über allen Gipfeln", "Señor"]),
        ("cp1250", ["Příliš žluťoučký kůň", "Když se řekne láska"]),
        ("cp1251", ["Группа крови", "Звезда по имени Солнце"]),
        ("koi8-r", ["Группа крови", "Звезда по имени Солнце"]),
        ("cp1253", ["Τα παιδιά του Πειραιά", "Συννεφιασμένη Κυριακή"]),
        ("cp1254", ["Dağlar dağlar", "Şımarık ışıklar"]),
        ("cp932", ["上を向いて歩こう", "川の流れのように"]),
        ("gb18030", ["月亮代表我的心", "我只在乎你"]),
        ("big5", ["月亮代表我的心", "我只在乎你"]),
        ("cp949", ["아침 이슬", "사랑하기 때문에"]),
    ],
)
def test_legacy_code_pages(page, titles):
    sheet = "".join(f'TRACK {n} AUDIO\nTITLE "{title}"\nINDEX 01 0{n}:00:00\n' for n, title in enumerate(titles, 1))
    (cuts,) = cue_parser.parse(cue_encoding.decode(sheet.encode(page))[0]).values()
    assert [cut.tags["title"][0] for cut in cuts] == titles


def test_a_stray_byte_does_not_garble_utf_8():
    assert cue_parser.parse(cue_encoding.decode(SHEET.encode() + b"REM \xe9")[0]) == cue_parser.parse(SHEET)


def test_keywords_in_any_case_and_without_quotes():
    (cuts,) = cue_parser.parse("file my album.wav wave\ntrack 1 audio\ntitle No quotes\n\tindex 1 1:02:15").values()
    assert [(cut.start, cut.tags["title"]) for cut in cuts] == [(62.2, ["No quotes"])]


@pytest.mark.parametrize("written", ["album.flac", "ALBUM.FLAC", "album.wav", r"C:\Rips\album.ape", "CDImage.wav"])
def test_a_sheet_beside_the_file(library, music, album, written):
    (music / "other name.CUE").write_text(SHEET.replace("album.flac", written))
    report = library.index(music)
    assert (report.analysed, report.warnings, listed(library)) == (2, [], TRACKS)
    first, second = library.find()
    assert (second.album, second.year, second.genres, second.cue_number) == ("Soirée", 1999, ["Jazz"], 2)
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
    file, block = mutagen.File(album), mutagen.flac.CueSheet(None)
    rate, lead_out = file.info.sample_rate, 170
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
