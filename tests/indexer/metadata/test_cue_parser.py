"""The text of cue sheets, in any encoding and spelling."""

import pytest

from timbrel.indexer.metadata import cue_encoding, cue_parser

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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    text, guessed = cue_encoding.decode(SHEET.replace("\n", line_end).encode(encoding))
    assert cue_parser.parse(text) == cue_parser.parse(SHEET)
    assert guessed is None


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
    text, _ = cue_encoding.decode(sheet.encode(page))
    (cuts,) = cue_parser.parse(text).values()
    assert [cut.tags["title"][0] for cut in cuts] == titles


def test_a_stray_byte_does_not_garble_utf_8():
    text, _ = cue_encoding.decode(SHEET.encode() + b"REM \xe9")
    assert cue_parser.parse(text) == cue_parser.parse(SHEET)


def test_keywords_in_any_case_and_without_quotes():
    (cuts,) = cue_parser.parse("file my album.wav wave\ntrack 1 audio\ntitle No quotes\n\tindex 1 1:02:15").values()
    assert [(cut.start, cut.tags["title"]) for cut in cuts] == [(62.2, ["No quotes"])]
