"""Keep the match between a server's songs and the library's tracks up to date."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

from ...search.players import songs
from ...search.players.matching import Song
from ...search.players.songs import SongMap
from . import listing
from .account import Account


def is_current(library: Path, account: Account, known: SongMap) -> bool:
    """Tell, without listing every song, whether the server and the library look as they did."""
    if known.state is None:
        return False
    library_state, count, ends = json.loads(known.state)
    return bool(library_state == songs.library_state(library) and listing.is_unchanged(account, count, ends))


def match(library: Path, account: Account, say: Callable[[str], None]) -> SongMap:
    """Match all of the server's songs anew, and keep the result. A listing that breaks off keeps nothing."""
    library_state = songs.library_state(library)
    ids = []

    def noting_ids() -> Iterator[Song]:
        for song in listing.all_songs(account):
            ids.append(song.id)
            yield song

    files, unmatched = songs.match_all(library, noting_ids())
    message = f"matched {len(files):,} of the server's {len(ids):,} songs with the library"
    if unmatched:
        message += (
            f"; the others, such as {unmatched[0].path or unmatched[0].title}, are left out until they are indexed"
        )
    say(message)
    return songs.keep_map(library, account.name, files, json.dumps([library_state, len(ids), [ids[0], ids[-1]]]))
