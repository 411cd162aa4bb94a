"""Of several sets of tags and sheets, each field takes the best value."""

import mutagen
import mutagen.id3
import pytest

from old_tags import ape, id3v1, id3v2, wrap
from sounds import encode, tagged, tone, write
from timbrel.indexer import tasks
from timbrel.indexer.metadata.merging import best_values
from timbrel.search import Filters

LONG = "The Long and Winding Title of the Second Song"


def sheet(*titles, head=""):
    tracks = [f'TRACK {n + 1:02} AUDIO\nTITLE "{title}"\nINDEX 01 00:0{n}:00\n' for n, title in enumerate(titles)]
    return head + 'FILE "a.flac" WAVE\n' + "".join(tracks)


def tags_of(path):
    return {name: values[0] for name, values in tasks.identify(bytes(path)).tags.items()}


def bare_mp3(music):
    return encode(music / "a.mp3", tone(rate=44100), 44100, "libmp3lame")


@pytest.mark.parametrize(
    ("first", "second", "best"),
    [
        ("Song", "Other", "Song"),
        ("Song", "Song (Live)", "Song"),
        ("Why?", "Other", "Why?"),
        ("Track 01", "Song", "Song"),
        ("Track 01", "Untitled", "Track 01"),
        ("???? ??", "Песня", "Песня"),
        ("Dvo?ák", "Dvořák", "Dvořák"),
        (LONG[:30], LONG, LONG),
        (LONG[:36], LONG, LONG),
        (LONG, LONG + " (Live)", LONG),
    ],
)
def test_the_first_value_wins_unless_it_is_a_placeholder_damaged_or_cut_off(first, second, best):
    assert best_values("title", [[first], [second]]) == [best]


@pytest.mark.parametrize("suffix", ["flac", "ogg"])
def test_a_format_s_own_tags_beat_an_id3_tag_before_them(music, suffix):
    path = tagged(music / f"a.{suffix}", tone(), title="New", artist="Unknown Artist")
    wrap(path, before=id3v2(TIT2=b"Old", TPE1=b"Band", TALB=b"Only Here"))
    assert tags_of(path) == {"title": "New", "artist": "Band", "album": "Only Here"}


def test_ape_beats_id3v1(music):
    path = wrap(bare_mp3(music), after=ape(Title=LONG.encode(), Artist=b"New") + id3v1(LONG.encode(), b"Old", b"Album"))
    assert tags_of(path) == {"title": LONG, "artist": "New", "album": "Album"}


@pytest.mark.parametrize("frame", ["TYER", "TDRC", "TORY"])
@pytest.mark.parametrize("date", [b"12/05/1999", b"May 1999", b"19990512"])
def test_id3_dates_that_break_the_standard(library, music, frame, date):
    wrap(bare_mp3(music), before=id3v2(**{frame: date}))
    library.index(music)
    assert [track.year for track in library.find(filters=Filters(min_year=1999))] == [1999]


def test_classical_credits_and_numbers_in_each_format(library, music):
    tagged(
        music / "a.flac", tone(), conductor="Eve", performer="Cy (violin)", work="Opus", tracknumber="3", discnumber="2"
    )
    mp4 = mutagen.File(encode(music / "a.m4a", tone(rate=44100), 44100, "aac"))
    free_form = {"----:com.apple.iTunes:CONDUCTOR": [b"Eve"], "----:com.apple.iTunes:PERFORMER": [b"Cy (violin)"]}
    mp4.update({"©wrk": ["Opus"], "trkn": [(3, 9)], "disk": [(2, 2)], **free_form})
    mp4.save()
    id3 = mutagen.id3.ID3()
    id3.add(mutagen.id3.TMCL(people=[["violin", "Cy"]]))
    id3.add(mutagen.id3.TXXX(desc="WORK", text="Opus"))
    for name, text in {"TPE3": "Eve", "TRCK": "3/9", "TPOS": "2"}.items():
        id3.add(mutagen.id3.Frames[name](text=text))
    id3.save(bare_mp3(music))
    library.index(music)
    found = [(t.conductors, t.performers, t.work, t.disc_number, t.track_number) for t in library.find("eve cy opus")]
    assert found == [(["Eve"], ["Cy (violin)"], "Opus", 2, 3)] * 3


def listed(library):
    return [(track.title, *track.artists, track.album, track.track_number) for track in library.find()]


def test_a_sheet_s_placeholders_give_way(library, music):
    inner = sheet("One", "Track02")
    tagged(
        music / "a.flac", tone(), artist="Band", album="Day", tracknumber="9", cuesheet=inner, cue_track02_title="Two"
    )
    (music / "a.cue").write_text(
        sheet("Track01", "Track02", head='PERFORMER "Unknown Artist"\nTITLE "Unknown Title"\n')
    )
    library.index(music)
    assert listed(library) == [("One", "Band", "Day", 1), ("Two", "Band", "Day", 2)]


def test_a_file_s_placeholders_give_way_to_its_sheet(library, music):
    tagged(music / "a.flac", tone(), title="Track 01", artist="Band")
    (music / "a.cue").write_text(sheet("One", head='PERFORMER "Old Band"\nTITLE "Day"\n'))
    library.index(music)
    assert listed(library) == [("One", "Band", "Day", 1)]


def test_of_two_sheets_the_one_with_titles_is_used(library, music):
    write(music / "a.flac", tone())
    (music / "a.cue").write_text(sheet("Track01", "Track02"))
    (music / "named.cue").write_text(sheet("One", "Two").replace("a.flac", "a.wav"))
    library.index(music)
    assert [track.title for track in library.find()] == ["One", "Two"]
