"""Add tracks to MPD's queue, and check playlists against what MPD has."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import mpd

from ...search import PlaylistStyle, TimbrelError, Track, m3u_lines
from .catalogue import Catalogue, MpdSong, Playable
from .connection import Client, connected

NAMED_TRACKS = 5  # of those that MPD lacks
WINDOW_ENTRIES = 100  # MPD hangs up if an answer passes its max_output_buffer_size, 8 MB unless it is set lower
REMEDY = "run `mpc update`, or give MPD's music folder with --mpd-folder"


def add(client: Client, playable: Playable) -> str:
    """Append a track, and return its id in the queue."""
    song_id: str = client.addid(playable.uri)
    if playable.seconds:
        client.rangeid(song_id, playable.seconds)
    return song_id


def entries(client: Client, length: int) -> Iterator[MpdSong]:
    """Yield the first `length` entries of the queue, or fewer if it shrinks meanwhile."""
    for first in range(0, length, WINDOW_ENTRIES):
        try:
            yield from client.playlistinfo((first, first + WINDOW_ENTRIES))
        except mpd.CommandError as error:
            if error.errno != mpd.FailureResponseCode.ARG:
                raise
            return


def _name_some(lacking: list[str], say: Callable[[str], None]) -> None:
    for name in lacking[:NAMED_TRACKS]:
        say(f"MPD lacks {name}")
    if len(lacking) > NAMED_TRACKS:
        say(f"MPD lacks {len(lacking) - NAMED_TRACKS:,} more")


def enqueue(library: Path, tracks: Sequence[Track], folder: Path | None, say: Callable[[str], None]) -> None:
    """Append tracks to the queue, and say which of them MPD lacks."""
    lacking = []
    with connected() as client:
        catalogue = Catalogue(client, library, folder)
        for track in tracks:
            if playable := catalogue.playable(track):
                add(client, playable)
            else:
                lacking.append(str(track.path))
    _name_some(lacking, say)
    if len(lacking) == len(tracks):
        raise TimbrelError(f"MPD has none of these tracks; {REMEDY}")
    added = f"added {len(tracks) - len(lacking):,} to MPD's queue"
    say(f"{added}; for the others, {REMEDY}" if lacking else added)


def playing(library: Path, folder: Path | None) -> Track:
    with connected() as client:
        return Catalogue(client, library, folder).playing()


def _written_paths(tracks: Sequence[Track], style: PlaylistStyle) -> Iterator[tuple[Track, str]]:
    for track in tracks:
        *_, line = m3u_lines([track], style)
        yield track, line.removeprefix("./")


def check_playlist(library: Path, tracks: Sequence[Track], style: PlaylistStyle, say: Callable[[str], None]) -> None:
    """Say which lines of an M3U file MPD would drop, as it does without a word. If MPD answers, it is asked."""
    written = list(_written_paths(tracks, style))
    dropped = [track for track, line in written if line.startswith(("../", "file://")) or _is_encoded(track, line)]
    folder = None
    with contextlib.suppress(TimbrelError), connected() as client:
        catalogue = Catalogue(client, library, None)
        relative = [(track, line) for track, line in written if not os.path.isabs(line) and "://" not in line]
        dropped += [track for track, line in relative if track not in dropped and not catalogue.song_at(line)]
        if any(map(catalogue.playable, dropped[:NAMED_TRACKS])):
            folder = catalogue.music_folder()
    if dropped:
        is_right = folder and style.relative_to and os.path.realpath(style.relative_to) == str(folder)
        remedy = f"give --relative-to {folder}" if folder and not is_right else "check --relative-to, or use --queue"
        say(f"MPD will skip {len(dropped):,} of these {len(tracks):,}, such as {dropped[0].path}; {remedy}")


def _is_encoded(track: Track, line: str) -> bool:
    return line.count("%") > str(track.cue_sheet or track.path).count("%")
