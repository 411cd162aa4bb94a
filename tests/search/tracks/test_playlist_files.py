"""Playlists as other programs and other machines save them."""

import shutil
import unicodedata
from urllib.parse import quote

import pytest

from sounds import InlineWorkers, link, posix_only, timbrel, tone, write
from timbrel.search import Library, TimbrelError
from timbrel.search.tracks.playlist_files import tracks_in_playlist

LISTED = ["Jan Novák/Večer/02 Píseň & ráno.flac", "Zoë/Été/03 Café.flac", "Zoë/Été/01 Intro.flac"]
OTHERS = ["Cy Dee/Harbour/01 Intro.flac", "Cy Dee/Harbour/Track 02.flac", "Кино/Ночь/表示.flac"]


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    music = tmp_path_factory.mktemp("playlists") / "music"
    for number, name in enumerate(LISTED + OTHERS):
        write(music / name, tone(200 + 50 * number, 1))
    shutil.copy(music / LISTED[1], music / "03 Café.flac")
    write(music / "Live/set.flac", tone(700, 6))
    (music / "Live/set.cue").write_text("TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nINDEX 1 0:03:00")
    (music / "Playlists").mkdir()
    library = Library(music.with_name("library"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timbrel.indexer.workers.start.LocalWorkers", InlineWorkers)
        library.index(music)
    return library


@pytest.fixture
def music(collection):
    return collection.folder.with_name("music")


def names(collection, ids):
    music = collection.folder.with_name("music")
    tracks = {track.id: track for track in collection.find()}
    return [tracks[each].path.relative_to(music).as_posix() + "#" * (tracks[each].cue_number or 0) for each in ids]


def found(collection, content, name="Playlists/list.m3u"):
    """Return what a playlist gives, which must be the same from its file and when it is dropped on the page."""
    path = collection.folder.with_name("music") / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    ids = collection.seed(path).ids
    assert tracks_in_playlist(collection.folder, path.read_bytes()).ids == ids
    return names(collection, ids)


SPELLINGS = {
    "drive": lambda name: "D:\\Music\\" + name.replace("/", "\\"),
    "share": lambda name: "\\\\nas\\music\\" + name.replace("/", "\\"),
    "phone": lambda name: f"/storage/emulated/0/Music/{name}",
    "phone's address": lambda name: "content://documents/tree/" + quote(f"primary:Music/{name}", safe=""),
    "container": lambda name: f"/data/{name}",
    "without the artist": lambda name: "E:/" + name.partition("/")[2],
    "address": lambda name: "file:///C:/Users/Me/" + quote(name),
    "samba": lambda name: "smb://nas/music/" + quote(name),
    "relative": lambda name: f"../{name}",
    "upper case": lambda name: f"..\\{name.upper()}",
    "from a Mac": lambda name: "/Volumes/Music/" + unicodedata.normalize("NFD", name),
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_paths_are_matched_by_their_endings(collection, kind):
    assert found(collection, "\r\n".join(["#EXTM3U", *map(SPELLINGS[kind], LISTED)])) == LISTED


@pytest.mark.parametrize(
    ("page", "listed"),
    [("cp1250", LISTED), ("cp852", LISTED), ("cp850", LISTED[1:]), ("mac-roman", LISTED[1:]), ("cp932", OTHERS[2:])],
)
def test_the_library_s_names_tell_the_code_page(collection, page, listed):
    assert found(collection, "\r".join(map(SPELLINGS["drive"], listed)).encode(page)) == listed


@posix_only
def test_an_ascii_locale(collection, music):
    (music / "Playlists/all.m3u8").write_bytes("\n".join(f"../{name}" for name in LISTED).encode())
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = timbrel(collection.folder, "similar", music / "Playlists/all.m3u8", "-f", "paths", env=locale)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Harbour" in done.stdout
    assert "Été" not in done.stdout


def test_xspf_and_pls(collection, music):
    tracks = [f"<location>{(music / LISTED[1]).as_uri()}</location>", f"<location>../{LISTED[0]}</location>", ""]
    tracks.append("<location>../Live/set.flac</location><extension><vlc:option>start-time=3</vlc:option></extension>")
    listing = "".join(f"<track><image>cover.jpg</image>{track}</track>" for track in tracks)
    xspf = f'<?xml version="1.0"?><playlist xmlns="http://xspf.org/ns/0/"><trackList>{listing}</trackList></playlist>'
    assert found(collection, xspf, "Playlists/list.XSPF") == [LISTED[1], LISTED[0], "Live/set.flac##"]
    pls = f"\ufeff[Playlist]\nFile10=D:/{LISTED[0]}\nTitle10=01 Intro.flac\nfile2 = {LISTED[1]}\nNumberOfEntries=2"
    for encoding in ("utf-8", "utf-16-le"):
        assert found(collection, pls.encode(encoding), "Playlists/list.pls") == [LISTED[1], LISTED[0]]


def test_cue_sheets_and_their_tracks_from_another_machine(collection):
    assert found(collection, "D:\\Live\\set.cue") == ["Live/set.flac#", "Live/set.flac##"]
    assert found(collection, "mpd/Live/set.cue/track0002") == ["Live/set.flac##"]


def test_an_ambiguous_entry_is_named_and_not_guessed(collection, music):
    said = []
    (music / "Playlists/flat.m3u").write_bytes("/sd/01 Intro.flac\n/sd/03 Café.flac\n/sd/Gone/Track 02.flac".encode())
    ids = Library(collection.folder, on_choice=said.append).seed(music / "Playlists/flat.m3u").ids
    assert [name.rpartition("/")[2] for name in names(collection, ids)] == ["03 Café.flac"]  # its copies are one song
    assert said[0].endswith(
        "left out 1 of its entries, which are not in the library; "
        'left out "sd/01 Intro.flac", which could each be several tracks'
    )
    (music / "Playlists/flat.m3u").write_text("01 Intro.flac")
    with pytest.raises(TimbrelError, match=r'"01 Intro\.flac", which could'):
        collection.seed(music / "Playlists/flat.m3u")


def test_an_album_s_own_playlist_is_placed_by_its_other_entries(collection):
    assert found(collection, "01 Intro.flac\nTrack 02.flac", "Cy Dee/Harbour/album.m3u") == OTHERS[:2]


def test_a_link_with_another_name_is_followed(collection, music, tmp_path):
    assert found(collection, str(link(tmp_path / "favourite.flac", music / LISTED[2]))) == [LISTED[2]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<playlist><trackList>", "playlist is not well-formed"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><playlist>&e;</playlist>', "entities"),
        (b"<a>" * 100 + b"</a>" * 100, "nested"),
        (b"a\n" * 250_001, "more than 250,000 entries"),
        (bytes(range(256)) * 40, "lists no track"),
        (b"", "lists no track"),
    ],
    ids=range(6),
)
def test_a_bad_playlist_gets_one_line(collection, tmp_path, content, cause):
    (tmp_path / "bad.xspf").write_bytes(content)
    with pytest.raises(TimbrelError, match=cause):
        collection.seed(tmp_path / "bad.xspf")
