"""Keep MPD's queue topped up with tracks like the seeds and the listener's own picks."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ...search import Audience, Flow, Seed, SeedRef, TimbrelError, Track
from ..mixes import MixMaker
from . import queue
from .catalogue import Catalogue, MpdSong, start_of
from .connection import Client, MpdUnreachableError, connected

POLL_SECONDS = 0.3  # a wait on MPD's `idle` could not be interrupted on Windows, and misses a machine that vanishes
RECONNECT_SECONDS = 1.0
RETRY_SECONDS = 30.0  # after nothing was found; the library or MPD may have gained music since
STEERING_PICKS = 3  # the listener's latest
CAPPED_TRACKS = 50  # the latest, over which caps count; over a whole day they would leave nothing to play
MOST_LACKING = 100  # tracks that are passed over for one top-up
_WATCHED = ("playlist", "songid", "random", "updating_db")  # of the status; the first is the version of the queue

_SongKey = tuple[str, float | None]

_log = logging.getLogger(__name__)


def _key(song: MpdSong) -> _SongKey:
    """Identify an entry of the queue. Its id would not survive a restart of MPD."""
    return song["file"], start_of(song)


def _wait_for_change(client: Client, status: dict[str, str], patience: float | None) -> None:
    """Wait until MPD's state has changed, or for `patience` seconds. A client edits the queue in several steps."""
    deadline = time.monotonic() + (patience or math.inf)
    latest: dict[str, str] = status
    while True:
        time.sleep(POLL_SECONDS)
        previous = latest
        latest = dict(client.status())
        has_changed = any(latest.get(name) != status.get(name) for name in _WATCHED)
        is_queue_still = latest["playlist"] == previous["playlist"]
        if is_queue_still and (has_changed or time.monotonic() > deadline):
            return


class Radio:
    """It only ever appends. Every track is chosen for its nearness to the seeds, so it cannot drift away."""

    def __init__(
        self,
        mixes: MixMaker,
        seeds: Sequence[Seed],
        flow: Flow,
        ahead: int,
        folder: Path | None,
        announce: Callable[[Track], None],
        say: Callable[[str], None],
    ) -> None:
        self._mixes = mixes
        self._seeds = list(seeds)
        self._flow = flow
        self._ahead = ahead
        self._folder = folder
        self._announce = announce
        self._say = say
        self._last_message = ""
        self._tracks: dict[_SongKey, Track | None] = {}  # all that the queue has held
        self._queued: list[_SongKey] = []
        self._has_seen_entries = False
        self._played: set[_SongKey] = set()
        self._own: set[_SongKey] = set()
        self._heard: dict[int, None] = {}
        self._picks: list[int] = []
        self._lacking: set[int] = set()

    def _tell(self, message: str) -> None:
        if message != self._last_message:
            self._say(message)
        self._last_message = message

    def _snapshot(self, client: Client, catalogue: Catalogue) -> tuple[dict[str, str], list[_SongKey]]:
        """Return the status and the queue of one moment, and find the tracks of new entries."""
        while True:
            before = client.status()
            keys = []
            # Tracks are looked up between the windows, since MPD drops a client that is silent for a minute.
            for song in queue.entries(client, int(before["playlistlength"])):
                keys.append(_key(song))
                if keys[-1] not in self._tracks:
                    self._tracks[keys[-1]] = catalogue.track_of(song)
            status = client.status()
            if status["playlist"] == before["playlist"]:
                return status, keys
            time.sleep(POLL_SECONDS)

    def _read_queue(self, client: Client, catalogue: Catalogue) -> dict[str, str]:
        """Note the queue's tracks, and which is playing. Return the status that goes with them."""
        earlier = set(self._queued)
        status, self._queued = self._snapshot(client, catalogue)
        is_first_look = not self._has_seen_entries
        self._has_seen_entries |= bool(self._queued)
        for key in self._queued:
            if (track := self._tracks[key]) and track.id:
                self._heard.pop(track.id, None)  # the last of the queue must come last, since the next follows it
                self._heard[track.id] = None
        current = self._queued[int(status["song"]) :][:1] if "song" in status else []
        self._played.update(current)

        if is_first_look:
            # Of a queue that was there before the radio, only what plays counts, and only for want of seeds.
            self._steer([] if self._seeds else current or self._queued, replace=True)
        else:
            added = [key for key in self._queued if key not in earlier and key not in self._own]
            self._steer(added, replace=earlier.isdisjoint(self._queued))
        return status

    def _steer(self, added: list[_SongKey], *, replace: bool) -> None:
        """Take the listener's additions as picks: beside the earlier ones, or in a new queue in their place."""
        tracks = filter(None, (self._tracks[key] for key in added))
        picks = [track.id for track in tracks if track.id and any(track.scores.values())]  # silence is like nothing
        if picks:
            self._picks = (picks if replace else self._picks + picks)[-STEERING_PICKS:]
            _log.info("steering by the listener's picks, the tracks %s", self._picks)

    def _count_ahead(self, status: dict[str, str]) -> int:
        if "song" in status and status.get("random") != "1":
            return len(self._queued) - int(status["song"]) - 1
        return sum(key not in self._played for key in self._queued)

    def _add(self, client: Client, catalogue: Catalogue, count: int) -> int:
        """Append up to `count` tracks, and return how many that were."""
        seeds: list[SeedRef] = [*self._seeds, *([pick] for pick in self._picks)]
        most_lacking = len(self._lacking) + MOST_LACKING
        added = 0
        while added < count and len(self._lacking) < most_lacking:
            audience = Audience(
                heard=list(self._heard), counted=CAPPED_TRACKS, can_play=lambda track: track not in self._lacking
            )
            candidates = self._mixes.next_tracks(seeds, count - added, self._flow, audience)
            if not candidates:
                break
            for track in candidates:
                if not self._append(client, catalogue, track):
                    break  # the rest were chosen to follow this one
                added += 1
        return added

    def _append(self, client: Client, catalogue: Catalogue, track: Track) -> bool:
        playable = catalogue.playable(track)
        if playable is None:
            _log.info("MPD lacks %s", track.path)
            if not self._lacking:
                self._say(f"MPD lacks {track.path}, so it is passed over; {queue.REMEDY}")
            self._lacking.add(track.id or 0)
            return False
        (entry,) = client.playlistid(queue.add(client, playable))
        self._own.add(_key(entry))
        self._heard[track.id or 0] = None
        _log.info("queued track %s as %s; its similarity is %s", track.id, playable.uri, track.similarity)
        self._announce(track)
        return True

    def _top_up(self, client: Client, catalogue: Catalogue, status: dict[str, str]) -> bool:
        """Bring the queue to its length, and tell whether that could be done."""
        wanted = self._ahead - self._count_ahead(status) + ("song" not in status)
        _log.debug("the queue has %d entries, and wants %d more", len(self._queued), max(0, wanted))
        if wanted <= 0:
            return True
        if not self._seeds and not self._picks:
            self._tell("waiting for MPD to play a track of the library")
            return False
        added = self._add(client, catalogue, wanted)
        if added < wanted:
            self._tell("no further track of MPD's passes the filters and caps; waiting for more")
        return added == wanted

    def _follow(self, client: Client, *, may_start: bool) -> None:
        """Serve one connection. A queue that is empty at its start is filled; later, the listener has cleared it."""
        catalogue = Catalogue(client, self._mixes.library.folder, self._folder)
        status = self._read_queue(client, catalogue)
        is_full = self._top_up(client, catalogue, status)
        if may_start and not self._queued and self._own:
            client.play()
        while True:
            _wait_for_change(client, status, patience=None if is_full else RETRY_SECONDS)
            if not is_full:
                self._lacking.clear()
            status = self._read_queue(client, catalogue)
            is_full = not self._queued or self._top_up(client, catalogue, status)

    def run(self) -> None:
        """Play until interrupted. Once MPD has answered, its going away is waited out."""
        has_connected = False
        is_gone = True
        while True:
            try:
                with connected() as client:
                    client.status()
                    may_start = not has_connected
                    has_connected = True
                    if is_gone:  # after any other error, this and its message would take turns for ever
                        self._tell(f"keeping {self._ahead} ahead in MPD's queue; Ctrl-C stops it")
                    self._follow(client, may_start=may_start)
            except TimbrelError as error:
                if not has_connected:
                    raise
                _log.warning("%s", error)
                is_gone = isinstance(error, MpdUnreachableError)
                self._tell("MPD has gone away; waiting for it" if is_gone else str(error))
                time.sleep(RECONNECT_SECONDS if is_gone else RETRY_SECONDS)
