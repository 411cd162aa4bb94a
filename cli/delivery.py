"""Hand lists to players, and ask MPD what it is playing. A player's code is loaded only if it is asked for."""

from collections.abc import Iterable

from ..search import Library, TimbrelError, Track
from .options import ListFormat, Listing
from .text import say


def delivered(library: Library, tracks: Iterable[Track], listing: Listing) -> Iterable[Track]:
    """Do what `--queue` and `--send` ask, or check an M3U file for MPD. Return the tracks, to be printed."""
    is_for_mpd = listing.form is ListFormat.m3u and listing.style.player == "mpd"
    if not listing.queue and listing.send is None and not is_for_mpd:
        return tracks
    tracks = list(tracks)
    if tracks and (listing.queue or is_for_mpd):
        from ..players.mpd import queue

        if listing.queue:
            queue.enqueue(library.folder, tracks, listing.mpd_folder, say)
        if is_for_mpd:
            queue.check_playlist(library.folder, tracks, listing.style, say)
    if tracks and listing.send is not None:
        from ..players.subsonic import playlists

        playlists.send(library.folder, listing.send, tracks, say)
    return tracks


def playing(library: Library, listing: Listing) -> Track:
    """Return the track that MPD is playing, for a command that was given none."""
    from ..players.mpd import queue
    from ..players.mpd.connection import MpdUnreachableError

    try:
        return queue.playing(library.folder, listing.mpd_folder)
    except MpdUnreachableError as error:
        raise TimbrelError(f"no track was named, and {error}") from None
