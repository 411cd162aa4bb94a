"""Create or replace a playlist on the server."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ...search import TimbrelError, Track
from ...search.players import songs
from . import protocol, song_map
from .account import Account, ServerRefusedError

SONGS_PER_CALL = 100  # so that they fit into an address, where a server takes no POST
MOST_CHECKED_SONGS = 200  # for a longer list, matching all songs anew is about as quick
NAMED_TRACKS = 10  # of those that the server lacks


def _exists(account: Account, song: str) -> bool:
    try:
        account.call("getSong", id=song)
    except ServerRefusedError:
        return False
    return True


def _songs_of(library: Path, account: Account, tracks: Sequence[Track], say: Callable[[str], None]) -> list[str | None]:
    """Use the kept match if it still holds. A server gives a file that has moved a new id."""
    known = songs.kept_map(library, account.name)
    if len(tracks) <= MOST_CHECKED_SONGS and song_map.is_current(library, account, known):
        found = songs.songs_of(library, known, tracks)
        if all(_exists(account, song) for song in found if song):
            return found
    return songs.songs_of(library, song_map.match(library, account, say), tracks)


def _own_playlist(account: Account, name: str) -> str | None:
    """Find the account's playlist of this name. The list also has other users' public ones."""
    for playlist in protocol.items_in(account.call("getPlaylists").get("playlists"), "playlist"):
        owner = str(playlist.get("owner", account.user))
        if str(playlist.get("name")) == name and owner.casefold() == account.user.casefold():
            return str(playlist["id"])
    return None


def send(library: Path, name: str, tracks: Sequence[Track], say: Callable[[str], None]) -> None:
    """Give the playlist `name` these tracks, and say which of them the server lacks."""
    name = name.strip()
    if not name or not name.isprintable():
        raise TimbrelError("a playlist needs a name of printable characters; give --send one")
    account = Account()
    found = _songs_of(library, account, tracks, say)
    lacking = [track for track, song in zip(tracks, found) if not song]
    for track in lacking[:NAMED_TRACKS]:
        is_cue_track = track.cue_number is not None
        say(
            f"the server lacks {track.label}, a cue track of {track.path}"
            if is_cue_track
            else f"the server lacks {track.path}"
        )
    if len(lacking) > NAMED_TRACKS:
        say(f"the server lacks {len(lacking) - NAMED_TRACKS:,} more")
    ids = [song for song in found if song]
    if not ids:
        raise TimbrelError("the server has none of these tracks, so nothing was sent; have it scan the same folders")

    playlist = _own_playlist(account, name)
    target = {"playlistId": playlist} if playlist else {"name": name}
    account.call("createPlaylist", **target, songId=ids[:SONGS_PER_CALL])
    for first in range(SONGS_PER_CALL, len(ids), SONGS_PER_CALL):
        playlist = playlist or _own_playlist(account, name)
        account.call("updatePlaylist", playlistId=playlist, songIdToAdd=ids[first : first + SONGS_PER_CALL])
    whole = "; it plays whole songs, not passages" if tracks[0].passage else ""
    say(f'sent {len(ids):,} to the playlist "{name}"{whole}')
