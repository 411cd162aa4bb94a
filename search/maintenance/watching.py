"""Keep a library up to date as its folders change. The indexer's lock is held only while something is indexed."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from ...indexer.scanning.watcher import Watcher, is_on_network
from ...store import paths
from ...store.tables import aliases, roots
from ..arguments import StrPath, input_path
from ..connection import read_snapshot
from ..errors import TimbrelError

POLL_SECONDS = 60.0
IDLE_FACTOR = 10  # the pause between two looks at a share is at least so many times as long as a look
MOST_FOLDERS = 100  # that are rescanned one by one; for more, all are
TICK_SECONDS = 0.25
RECHECK_SECONDS = 2.0  # between looks at which folders there are to watch


def _places(library: Path, named: list[bytes]) -> dict[bytes, bytes]:
    """Return the folders to watch, each with the folder to rescan: itself, or the one that links to it."""
    with read_snapshot(library) as store:
        folders = named or list(roots.by_path(store))
        links = aliases.paths_outside(store)
    places = {folder: folder for folder in folders}
    for target, link in links[: 10 * MOST_FOLDERS]:
        holder = next((folder for folder in folders if paths.contains(folder, link)), None)
        if holder and os.path.isdir(target):
            places[target] = holder
    return places


def _to_rescan(changed: set[bytes], places: dict[bytes, bytes]) -> set[bytes]:
    """Turn changed folders into ones that `index` takes: they exist or are roots, and lie in the library."""
    folders: set[bytes] = set()
    for folder in changed:
        place = next((above for above in paths.upwards(folder) if above in places), None)
        if place is None:  # a watched folder itself was moved or deleted
            folders.update(holder for inside, holder in places.items() if paths.contains(folder, inside))
        elif places[place] != place or len(changed) > MOST_FOLDERS:
            folders.add(places[place])
        else:
            folders.add(next(above for above in paths.upwards(folder) if above == place or os.path.isdir(above)))
    return folders


def watch(
    library: Path,
    folders: Sequence[StrPath],
    first_run: Callable[[], None],
    rescan: Callable[[list[str]], None],
    *,
    poll: float | None,
    say: Callable[[str], None],
) -> None:
    """Index until interrupted. With `poll`, every folder is looked at so often; else only those that need it."""
    named = [input_path(folder) for folder in folders]
    with closing(Watcher(input_path(library))) as watcher:
        places = _places(library, named)
        if poll is None:
            watcher.follow(places)  # before the first run, so that nothing is missed during it
        first_run()
        say("following changes; Ctrl-C stops it")
        polled: set[bytes] = set()
        next_poll = time.monotonic() + (poll or POLL_SECONDS)
        next_recheck = 0.0
        last_message = ""
        while True:
            time.sleep(TICK_SECONDS)
            if time.monotonic() > next_recheck:
                next_recheck = time.monotonic() + RECHECK_SECONDS
                places = _places(library, named)
                unwatched = set(places) if poll else watcher.follow(places) | set(filter(is_on_network, places))
                if poll is None and (new := unwatched - polled):
                    say(f"{os.fsdecode(min(new))} does not report changes, so it is looked at now and then")
                polled = unwatched
            is_poll_due = time.monotonic() > next_poll
            changed = watcher.take() | (polled if is_poll_due else set())
            began = time.monotonic()
            try:
                if due := _to_rescan(changed, places):
                    rescan([os.fsdecode(folder) for folder in sorted(due)])
                    last_message = ""
            except TimbrelError as error:  # another indexer is at work, or a folder has just gone
                if str(error) != last_message:
                    say(f"{error}; trying again")
                last_message = str(error)
                for folder in changed:
                    watcher.note(folder)
            if is_poll_due:
                next_poll = time.monotonic() + (poll or max(POLL_SECONDS, IDLE_FACTOR * (time.monotonic() - began)))
