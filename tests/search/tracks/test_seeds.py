"""Albums, folders and playlists as seeds; shuffling; and filters that join or leave out."""

import os
import shutil

import pytest

from sounds import EXAMPLES
from timbrel.dsp.vocabulary import FAMILY_OF
from timbrel.search import Filters, PlaylistStyle, TimbrelError, Variety, m3u_lines


def ids(tracks):
    return [track.id for track in tracks]


@pytest.fixture
def album(examples):
    return examples.find(filters=Filters(album="Rock Sketches"))


@pytest.mark.parametrize("name", ["rock sketches", "Example Band - Rock Sketches", "album:rock", "album:late drums"])
def test_an_album_is_the_mean_of_its_tracks(examples, album, name):
    listed = examples.similar(name)
    assert ids(listed) == ids(examples.similar(*album)) == ids(examples.similar(album))
    assert listed[0].seed == "the album Rock Sketches"
    assert not set(ids(album)) & set(ids(examples.playlist(name, "nocturne")))


def test_a_folder(own_examples, music):
    for name in ("nocturne", "reverie"):
        shutil.copy(EXAMPLES / f"{name}.ogg", music)
    with pytest.raises(TimbrelError, match="no indexed track"):
        own_examples.similar(music)
    own_examples.index(music)
    assert ids(own_examples.similar(str(music))) == ids(own_examples.similar("reverie", "nocturne"))
    with pytest.raises(TimbrelError, match="part of one track"):
        own_examples.similar(music, start=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", ["absolute", "from the file", "from the music folder", "addresses", "backslashes"])
def test_an_m3u_file(examples, album, tmp_path, encoding, form):
    base = {"from the file": tmp_path, "backslashes": tmp_path, "from the music folder": EXAMPLES}.get(form)
    lines = list(m3u_lines(album, PlaylistStyle(relative_to=base)))
    if form == "addresses":
        lines = [track.path.as_uri() for track in album]
    text = "\r\n".join([*lines, "déjà perdu.mp3", ""])
    (tmp_path / "mine.M3U").write_bytes((text.replace("/", "\\") if form == "backslashes" else text).encode(encoding))
    assert ids(examples.similar(tmp_path / "mine.M3U")) == ids(examples.similar(album))


def test_a_list_from_a_track_to_itself_has_it_once(examples):
    assert ids(examples.playlist(1, 1)) == ids(examples.playlist(1))


def test_match_and_shares_speak_of_one_track(examples):
    seed = examples.show("nocturne").track
    for track in examples.playlist(seed, "open road"):
        assert set(track.shared) <= set(seed.instruments)
        assert track.seed == seed.label


def test_shuffled_lists_differ_repeat_and_stay_near(examples):
    nearest = ids(examples.similar("nocturne", limit=6))
    searches = [
        lambda seed: examples.similar("nocturne", limit=2, shuffle=seed),
        lambda seed: examples.playlist("nocturne", length=4, variety=Variety(max_per_album=2), shuffle=seed),
        lambda seed: examples.find(limit=3, shuffle=seed),
        lambda seed: examples.passages(filters=Filters(instruments=["bass"]), limit=2, shuffle=seed),
    ]
    for search in searches:
        lists = [tuple(ids(search(seed))) for seed in range(6)]
        assert len(set(lists)) > 2
        assert tuple(ids(search(0))) == lists[0]
    assert all(set(ids(searches[0](seed))) < set(nearest) for seed in range(10))
    assert sorted(ids(examples.find(limit=6, shuffle=1) + examples.find(offset=6, shuffle=1))) == sorted(
        ids(examples.find())
    )


def test_any_only_and_exclusions_in_every_search(examples):
    tracks = examples.find()
    cases = [
        (Filters(any_of=["brass", "piano"]), lambda track: {"brass", "piano"} & set(track.instruments)),
        (Filters(only=["piano"]), lambda track: track.instruments == ["piano"] and not track.drums),
        (
            Filters(only=["strings"]),
            lambda track: {FAMILY_OF.get(name, name) for name in track.instruments} == {"strings"},
        ),
        (Filters(without_artists=["example band"]), lambda track: track.artists != ["Example Band"]),
        (Filters(without_genres=["rock", "jazz"]), lambda track: not {"Rock", "Jazz"} & set(track.genres)),
    ]
    seed = examples.show("night grid").track
    for filters, holds in cases:
        wanted = set(ids(filter(holds, tracks)))
        assert 0 < len(wanted) < len(tracks)
        assert set(ids(examples.find(filters=filters))) == set(ids(examples.export(filters))) == wanted
        assert set(ids(examples.similar(seed, filters=filters))) == wanted - {seed.id}
    assert examples.find(filters=Filters(without_folders=[EXAMPLES.parent])) == []
    assert examples.count(filters=Filters(without_folders=EXAMPLES / "other")) == len(tracks)


def test_an_m3u_file_is_read_to_its_end_or_refused(examples, album, tmp_path):
    first, last = (os.fsencode(track.path) for track in album[:2])
    playlist = tmp_path / "long.m3u"
    playlist.write_bytes(b"\n".join([first, b"#" * 21_000_000, last]))
    assert ids(examples.similar(playlist)) == ids(examples.similar(album[:2]))
    playlist.write_bytes(b"\n".join([first, b"#" * 40_000_000, last]))
    with pytest.raises(TimbrelError, match="larger than 40 MB"):
        examples.similar(playlist)
