"""Timbrel's own login and its list of songs, before a server or a proxy that fails."""

import json
import shutil
import threading

import pytest

from servers import Navidrome, Reply, refusal, subsonic_body
from sounds import timbrel, wait_for
from timbrel.players.subsonic import account, listing, map_keeper, song_map
from timbrel.search import TimbrelError
from timbrel.search.players import songs

XML_REFUSAL = Reply(200, '<subsonic-response status="failed"><error code="10"/></subsonic-response>')
EMPTY_PAGE = {"searchResult3": {}}


@pytest.fixture
def server(examples, monkeypatch):
    server = Navidrome(examples.find())
    for name, value in server.environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(listing, "PAUSES_SECONDS", (0, 0, 0))
    yield server
    server.stop()


@pytest.fixture
def folder(examples, tmp_path):
    return shutil.copytree(examples.folder, tmp_path / "library")


def logins(server):
    """Return how secrets have travelled, as "t by POST" and the like."""
    return {f"{name} by {request.verb}" for request in server.requests for name in "tp" if name in request.given}


@pytest.mark.parametrize(
    "reply",
    [
        *(Reply(status) for status in (200, 400, 401, 404, 405, 429, 500, 501, 502)),
        Reply(301, location="/music/?p=secret"),
        Reply(503, subsonic_body(refusal(41))),
        Reply(200, subsonic_body(refusal(0))),
        Reply(200, subsonic_body(refusal(40))),
    ],
    ids=lambda reply: str(reply.status),
)
def test_a_fault_never_weakens_the_login(server, reply):
    own = account.Account()
    server.intercept = lambda request: reply
    with pytest.raises(TimbrelError) as raised:
        own.call("ping")
    assert "secret" not in str(raised.value)
    server.intercept = lambda request: None
    own.call("ping")
    assert logins(server) == {"t by POST"}


@pytest.mark.parametrize(
    ("reply", "weaker"),
    [
        *((refusal(code), "p by POST") for code in (10, 41, 42)),
        *((reply, "t by GET") for reply in (Reply(405), XML_REFUSAL)),
    ],
)
def test_a_weaker_login_is_used_only_while_it_is_needed(server, monkeypatch, reply, weaker):
    own = account.Account()
    server.intercept = lambda request: reply if request.verb == "POST" and "t" in request.given else None
    own.call("getSong", id="s1")
    assert logins(server) == {"t by POST", weaker}
    server.reset()
    monkeypatch.setattr(account, "WEAK_LOGIN_SECONDS", 0)
    own.call("getSong", id="s1")
    assert logins(server) == {"t by POST"}


def test_the_password_never_stands_in_an_address(server):
    server.intercept = lambda request: Reply(405) if request.verb == "POST" else refusal(41)
    with pytest.raises(TimbrelError, match="let it take POST"):
        account.Account().call("ping")
    assert logins(server) == {"t by POST", "t by GET"}


def listed():
    return [song.id for song in listing.all_songs(account.Account())]


def pages(server):
    return [request for request in server.requests if request.method == "search3"]


@pytest.mark.parametrize("failing", [1, 2, 3, 4])
def test_a_page_that_is_empty_once_loses_no_song(server, failing):
    server.intercept = lambda request: EMPTY_PAGE if len(pages(server)) == failing else None
    assert listed() == list(server.songs)


def test_pages_of_one_song_and_pages_that_ignore_the_offset(server, monkeypatch):
    everything = list(server.songs.values())
    server.intercept = lambda request: {
        "searchResult3": {"song": everything[int(request.given.get("songOffset", 0)) :][:1]}
    }
    assert listed() == list(server.songs)
    server.intercept = lambda request: {"searchResult3": {"song": everything[: listing.PAGE_SONGS]}}
    assert listed() == list(server.songs)
    monkeypatch.setattr(listing, "PAGE_SONGS", 5)
    with pytest.raises(TimbrelError, match="first 5 songs"):
        listed()


def test_a_song_does_not_slip_past_when_an_earlier_one_is_deleted(server):
    listing_so_far = listing.all_songs(account.Account())
    del server.songs[next(listing_so_far).id]
    with pytest.raises(TimbrelError, match="broke off after 5"):
        list(listing_so_far)


@pytest.mark.parametrize("first_failing", [0, 1, 5, 11])
def test_a_list_that_breaks_off_is_not_kept(server, folder, first_failing):
    own = account.Account()
    whole = song_map.match(folder, own, print)
    server.intercept = lambda request: EMPTY_PAGE if int(request.given["songOffset"]) >= first_failing else None
    with pytest.raises(TimbrelError, match="see its log"):
        song_map.match(folder, own, print)
    assert songs.kept_map(folder, own.name) == whole


def test_no_playlist_is_sent_from_half_a_list(server, folder):
    server.intercept = lambda request: EMPTY_PAGE if int(request.given.get("songOffset", 0)) >= 5 else None
    done = timbrel(folder, "find", "--send", "Mix")
    assert (done.returncode, "broke off" in done.stderr, done.stderr.count("\n")) == (1, True, 1)
    assert {request.method for request in server.requests} == {"ping", "search3"}


def test_half_a_list_that_an_earlier_release_kept_is_not_current(server, folder):
    own = account.Account()
    assert song_map.is_current(folder, own, song_map.match(folder, own, print))
    ids = list(server.songs)
    state = json.dumps([songs.library_state(folder), 5, [ids[0], ids[4], ids[5]]])
    assert not song_map.is_current(folder, own, songs.keep_map(folder, own.name, {}, state))


def test_the_matching_goes_on_after_an_unforeseen_error(server, folder, monkeypatch):
    said = []

    def say_to_a_full_disk(message):
        said.append(message)
        raise OSError

    def fail_once(*_):
        monkeypatch.setattr(songs, "match_all", match_all)
        raise RuntimeError("p=secret")

    match_all = songs.match_all
    monkeypatch.setattr(songs, "match_all", fail_once)
    monkeypatch.setattr(map_keeper, "RETRY_SECONDS", 0)
    monkeypatch.setattr(map_keeper, "CHECK_SECONDS", 86_400)  # the thread then sleeps until the tests end
    keeper = map_keeper.MapKeeper(folder, account.Account(), say_to_a_full_disk)
    threading.Thread(target=keeper.run, daemon=True).start()
    assert len(wait_for(lambda: keeper.known.files)) == len(server.songs)
    assert ("RuntimeError" in said[0], "secret" in said[0]) == (True, False)
