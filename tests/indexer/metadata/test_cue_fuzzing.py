"""Whatever a cue sheet holds, it gives ordered tracks or one line."""

import math
import os
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timbrel.dsp.text.encoding import CODE_PAGES
from timbrel.indexer.metadata import cue_encoding, cue_matching, cue_parser

TWO_TRACKS = 'TRACK 01 AUDIO\nTITLE "Entrée"\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:02:15\n'
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sheets")


def divided(folder, data):
    (folder / "album.cue").write_bytes(data)
    return cue_matching.read_sheets(os.fsencode(folder), [b"album.cue", b"a.flac", "Entrée.flac".encode()])


def check_message(message):
    assert len(message.splitlines()) == 1
    assert len(message) < 400


def check_cuts(cuts):
    for cut in cuts:
        assert 0 <= cut.start < math.inf
        assert all(value.encode() for values in cut.tags.values() for value in values)
    for cut, after in pairwise(cuts):
        assert cut.start < cut.end == after.start
        assert 0 < cut.cue_number < after.cue_number
    assert not cuts or cuts[-1].end is None


def check_sheet(folder, data):
    """Read a sheet both from beside a file and from inside one."""
    division = divided(folder, data)
    if warning := division.warnings[b"album.cue"]:
        check_message(warning)
    for described in division.cuts.values():
        check_cuts(cue_matching.chosen(described, None))
    try:
        check_cuts(cue_matching.chosen(None, data.decode(errors="surrogateescape")))
    except cue_parser.SheetError as error:
        check_message(str(error))


TEXT = st.text(max_size=6) | st.sampled_from(["a.flac", "A.wav", "Entrée", '"', "..\\a", "a\x0bb", "a\u2028b", "\0"])
NUMBER = st.integers(0, 3) | st.sampled_from(["", "-1", "99", "99999", "1.5", "٣"])
TAG = st.sampled_from(["TITLE", "performer", "REM GENRE", "REM", ""])
LINE = st.one_of(
    st.builds('FILE "{}" WAVE'.format, TEXT),
    st.builds("TRACK {} {}".format, NUMBER, st.sampled_from(["AUDIO", "MODE1/2352", ""])),
    st.builds("INDEX {} {}:{}:{}".format, NUMBER, NUMBER, NUMBER, NUMBER),
    st.builds("TRACK 1 AUDIO\nINDEX 01 {}:00:00".format, st.integers(0, 99)),
    st.builds("{} {}".format, TAG, TEXT),
    st.just(TWO_TRACKS),
)


@settings(max_examples=150)
@given(st.lists(LINE, max_size=8), st.sampled_from([*ENCODINGS, *CODE_PAGES]))
def test_any_lines_are_read_or_refused(folder, lines, encoding):
    check_sheet(folder, "\n".join(lines).encode(encoding, "replace"))


CHANGES = st.lists(st.tuples(st.integers(0, 999), st.binary(max_size=3)), min_size=1, max_size=4)


@settings(max_examples=150)
@given(st.sampled_from([*ENCODINGS, "cp1252"]), CHANGES)
def test_a_damaged_sheet_is_read_or_refused(folder, encoding, changes):
    data = ('FILE "a.flac" WAVE\n' + TWO_TRACKS).encode(encoding)
    for where, junk in changes:
        place = where % len(data)
        data = data[:place] + junk + data[place + 1 :]
    check_sheet(folder, data)


# A jumble of nothing but Latin-1 would be taken for a garbled code page.
TITLE = st.text(st.characters(categories=["L", "N", "P"]), max_size=12).map(lambda title: title + "ő")


@settings(max_examples=60)
@given(st.dictionaries(st.integers(0, 500_000), TITLE, min_size=1, max_size=5), st.sampled_from(ENCODINGS))
def test_a_written_sheet_reads_back(titles, encoding):
    tracks = sorted(titles.items())
    text = 'FILE "a.flac" WAVE\r\n'
    for number, (frames, title) in enumerate(tracks, 1):
        seconds = frames // 75
        time = f"{seconds // 60:02}:{seconds % 60:02}:{frames % 75:02}"
        text += f'TRACK {number:02} AUDIO\r\nTITLE "{title}"\r\nINDEX 01 {time}\r\n'
    decoded, _ = cue_encoding.decode(text.encode(encoding))
    cuts = cue_parser.parse(decoded)["a.flac"]
    assert [(round(cut.start * 75), *cut.tags["title"]) for cut in cuts] == tracks


def test_a_missing_file_is_named_on_one_line(folder):
    division = divided(folder, ('FILE "b\x0bc\u2028d\x1b" WAVE\n' + TWO_TRACKS).encode())
    assert 'names "b c d ", which is not beside it' in division.warnings[b"album.cue"]


@pytest.mark.filterwarnings("error")
def test_a_file_name_tells_the_code_page_where_statistics_cannot():
    text = TWO_TRACKS * 5 + 'FILE "\x80" WAVE\nFILE "\x80\x80" WAVE'
    assert cue_encoding.decode(text.encode("gb18030"), ["Entrée"]) == (text, None)


def test_an_endless_file_name_is_refused():
    with pytest.raises(cue_parser.SheetError, match="line 1 names a file of more than 1000 characters"):
        cue_parser.parse("FILE a" + "\u0301\u0316" * 100_000 + "\n" + TWO_TRACKS)
