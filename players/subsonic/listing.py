"""List all of a server's songs, or fail. Navidrome answers a failed query with an empty page, as it does the end."""

import time
from collections.abc import Iterator

from ...search import TimbrelError
from ...search.players.matching import Song
from . import protocol
from .account import Account, ServerRefusedError

PAGE_SONGS = 500
PAUSES_SECONDS = (0, 0.2, 1)  # before each try for a page; a busy database is soon free again


def _page(account: Account, offset: int, count: int) -> list[Song]:
    """List some of all songs. Navidrome long wanted the empty query in quotes."""
    page = {"artistCount": 0, "albumCount": 0, "songCount": count, "songOffset": offset}
    try:
        answer = account.call("search3", query="", **page)
    except ServerRefusedError as error:
        if error.code != protocol.MISSING_PARAMETER:
            raise
        answer = account.call("search3", query='""', **page)
    return protocol.songs_in(answer.get("searchResult3"), "song")


def _filled_page(account: Account, offset: int) -> list[Song]:
    """Ask for a page that should have songs, and again while it has none."""
    for pause in PAUSES_SECONDS:
        time.sleep(pause)
        if page := _page(account, offset, PAGE_SONGS):
            return page
    return []


def _songs_after(account: Account, count: int, last_id: str, seen: set[str]) -> list[Song]:
    """Return the songs that follow the first `count`.

    The page starts at the last of those, so a good one is never empty, and shows that no song has slipped past.
    """
    page = _filled_page(account, count - 1)
    ids = [song.id for song in page]
    if last_id not in ids:
        raise TimbrelError(
            f"the server's list of songs broke off after {count:,}; let it finish its scan, or see its log"
        )
    if following := page[ids.index(last_id) + 1 :]:
        return following
    page = _page(account, count, PAGE_SONGS)  # its pages may hold only one song
    following = [song for song in page if song.id not in seen]
    if len(page) >= PAGE_SONGS and not following:
        raise TimbrelError(f"the server lists no more than its first {count:,} songs; use one whose search3 has pages")
    return following


def all_songs(account: Account) -> Iterator[Song]:
    """Page through the server's songs. It may give fewer at a time than were asked for."""
    page = _filled_page(account, 0)
    if not page:
        raise TimbrelError(f"the server lists no songs for {account.user}; have it scan the music, or see its log")
    seen: set[str] = set()
    count = 0
    while any(song.id not in seen for song in page):
        yield from page
        seen.update(song.id for song in page)
        count += len(page)
        page = _songs_after(account, count, page[-1].id, seen)


def is_unchanged(account: Account, count: int, ends: list[str]) -> bool:
    """Tell whether the server has just `count` songs, of which `ends` are the ids of the first and the last."""
    first = [song.id for song in _page(account, 0, 1)]
    from_last_on = [song.id for song in _page(account, max(0, count - 1), 2)]
    return len(from_last_on) == 1 and first + from_last_on == ends
