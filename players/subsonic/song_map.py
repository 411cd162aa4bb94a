"""Keep the match between a server's songs and the library's tracks up to date."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

from ...search.players import songs
from ...search.players.matching import Song
from ...search.players.songs import SongMap
from .account import Account


def _ends(account: Account, count: int) -> list[str]:
    """Return the ids of the server's first song and of those from its last on, if it still has `count`."""
    return [song.id for song in account.songs_from(0, 1) + account.songs_from(max(0, count - 1), 2)]


def is_current(library: Path, account: Account, known: SongMap) -> bool:
    """Tell, without listing every song, whether the server and the library look as they did."""
    if known.state is None:
        return False
    library_state, count, ends = json.loads(known.state)
    return bool(library_state == songs.library_state(library) and ends == _ends(account, count))


def match(library: Path, account: Account, say: Callable[[str], None]) -> SongMap:
    """Match all of the server's songs anew, and keep the result."""
    library_state = songs.library_state(library)
    count = 0

    def counting() -> Iterator[Song]:
        nonlocal count
        for song in account.all_songs():
            count += 1
            yield song

    files, unmatched = songs.match_all(library, counting())
    message = f"matched {len(files):,} of the server's {count:,} songs with the library"
    if unmatched:
        message += (
            f"; the others, such as {unmatched[0].path or unmatched[0].title}, are left out until they are indexed"
        )
    say(message)
    return songs.keep_map(library, account.name, files, json.dumps([library_state, count, _ends(account, count)]))
