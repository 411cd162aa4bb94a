"""Keep a library up to date as its folders change. The indexer's lock is held only while something is indexed."""

import errno
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...indexer import run
from ...indexer.progress import WATCHING_STAGE, Observer, Progress
from ...indexer.scanning.watcher import Watcher
from ...indexer.workers.base import Workers
from ...indexer.workers.start import start_workers
from ...store import paths
from ...store.database import Store
from ...store.errors import is_locked_or_full
from ..arguments import StrPath, input_path
from ..connection import open_exclusive, read_snapshot
from ..errors import TimbrelError, as_timbrel_errors
from . import giving_way, reports
from .reports import IndexReport
from .watched_folders import WatchedFolders

# All are judgements.
TICK_SECONDS = 0.25
RECHECK_SECONDS = 2.0  # between looks at which folders there are to watch
POLL_SECONDS = 60.0  # between rescans of a folder that does not report its changes
FULL_RESCAN_SECONDS = 3600.0  # between rescans of all folders, for whatever was not reported
IDLE_FACTOR = 10  # the pause between two polls is at least so many times as long as a poll
FIRST_RETRY_SECONDS = 2.0  # after a fault; it doubles while the fault lasts
LAST_RETRY_SECONDS = 30.0
GIVE_WAY_SECONDS = 5.0  # for which the lock is left to a command that has asked for it

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class WatchOptions:
    """Those of `Library.index`. With `poll`, every folder is rescanned so often, in seconds, and none is watched."""

    jobs: int | None = None
    scheduler: str | None = None
    exclude: Sequence[str] = ()
    include: Sequence[str] = ()
    retry: bool = False
    poll: float | None = None


def watch(
    library: Path,
    folders: Sequence[StrPath],
    options: WatchOptions,
    *,
    on_report: Callable[[IndexReport], object] | None,
    notify: Callable[[str], object] | None,
    progress: Observer | None,
    stop: threading.Event | None,
) -> None:
    """Do what `Library.watch` says."""
    named = [input_path(folder) for folder in folders]
    with closing(Watcher(input_path(library))) as watcher:
        runs = _Runs(library, named, options, progress or _ignore, stop or threading.Event())
        _Loop(runs, watcher, _News(on_report or _ignore), notify or _ignore).run()


def _ignore(_: object) -> None:
    pass


class _BreakOffError(Exception):
    """A run is to end early. What it has done is kept."""


class _Runs:
    """A watcher's indexing runs. Only the first adds folders, so that none that was forgotten comes back."""

    def __init__(
        self,
        library: Path,
        named: list[bytes],
        options: WatchOptions,
        progress: Observer,
        stop: threading.Event,
    ) -> None:
        self.library = library
        self.options = options
        self.stop = stop
        self.folders = WatchedFolders(named)
        self.has_begun = False
        """Whether the library has taken the named folders and the options."""
        self._named = named
        self._progress = progress

    def first(self) -> IndexReport:
        with read_snapshot(self.library) as store:
            run.check_folders(store, self._named)
        with self._running() as (store, workers, observer):
            report = run.index(
                store,
                self._named,
                workers,
                exclude=self.options.exclude,
                include=self.options.include,
                retry=self.options.retry,
                observer=observer,
            )
            return reports.index_report(store, report)

    def rescan(self, changed: set[bytes]) -> IndexReport | None:
        """Return None if none of the folders is in the library any more."""
        with self._running() as (store, workers, observer):
            folders = run.folders_to_refresh(store, changed)
            if not folders:
                return None
            return reports.index_report(store, run.index(store, folders, workers, observer=observer))

    @contextmanager
    def _running(self) -> Iterator[tuple[Store, Workers, Observer]]:
        with (
            as_timbrel_errors(self.library),
            closing(start_workers(self.options.jobs, self.options.scheduler)) as workers,
            open_exclusive(self.library) as store,
            giving_way.offering_way(self.library) as is_lock_wanted,
        ):

            def observe(progress: Progress) -> None:
                if not self.has_begun:  # a run reports nothing before it has committed its folders
                    self.folders.update(store)
                    self.has_begun = True
                if self.stop.is_set() or is_lock_wanted():
                    raise _BreakOffError
                self._progress(progress)

            try:
                yield store, workers, observe
            finally:
                self._progress(Progress(WATCHING_STAGE, 0))


class _News:
    """Passes on the reports that say something new, since most rescans find nothing."""

    def __init__(self, on_report: Callable[[IndexReport], object]) -> None:
        self._on_report = on_report
        self._tracks: int | None = None
        self._troubles: set[tuple[bytes, str]] = set()

    @property
    def has_reported(self) -> bool:
        return self._tracks is not None

    def tell(self, report: IndexReport, rescanned: set[bytes]) -> None:
        troubles = {(os.fsencode(problem.path), problem.reason) for problem in report.failed + report.warnings}
        troubles |= {(os.fsencode(folder), "offline") for folder in report.offline}
        has_changes = report.analysed or report.missing or report.moved or report.tracks != self._tracks
        if has_changes or troubles - self._troubles:
            self._on_report(report)
        elsewhere = {(path, reason) for path, reason in self._troubles if rescanned.isdisjoint(paths.upwards(path))}
        self._troubles = elsewhere | troubles
        self._tracks = report.tracks


class _Loop:
    """Decides when to rescan what, and outlasts faults."""

    def __init__(self, runs: _Runs, watcher: Watcher, news: _News, notify: Callable[[str], object]) -> None:
        self._runs = runs
        self._folders = runs.folders
        self._poll = runs.options.poll
        self._watcher = watcher
        self._news = news
        self._notify = notify
        self._pending: set[bytes] = set()  # folders leave it only when their rescan has ended
        self._polled: set[bytes] = set()
        self._faults: set[str] = set()
        self._next_recheck = 0.0
        self._next_poll = time.monotonic() + (self._poll or POLL_SECONDS)
        self._next_full_rescan = time.monotonic() + FULL_RESCAN_SECONDS

    def run(self) -> None:
        pause = 0.0
        while not self._runs.stop.wait(pause):
            try:
                self._step()
            except _BreakOffError:
                _log.info("broke off the run, to stop or to let another command go first")
                pause = GIVE_WAY_SECONDS
            except TimbrelError as error:
                if not self._runs.has_begun and not _is_busy_or_full(error):
                    raise
                if str(error) not in self._faults:
                    self._notify(f"{error}; trying again")
                self._faults.add(str(error))
                pause = min(max(FIRST_RETRY_SECONDS, 2 * pause), LAST_RETRY_SECONDS)
                _log.warning("%s; trying again in %.0f s", error, pause)
            else:
                if self._faults:
                    self._notify("the fault has passed")
                self._faults.clear()
                pause = TICK_SECONDS

    def _step(self) -> None:
        if not self._runs.has_begun:
            self._begin()
            return
        now = time.monotonic()
        is_full_rescan_due = now > self._next_full_rescan
        if is_full_rescan_due:
            _log.info("a rescan of all folders is due")
            self._watcher.restart()  # each new watch brings a rescan
            self._next_recheck = 0.0
            self._next_full_rescan = now + FULL_RESCAN_SECONDS
        if now > self._next_recheck:
            self._recheck()
        is_poll_due = now > self._next_poll
        changed = self._watcher.take(at_once=is_full_rescan_due)
        if changed:
            _log.info("changes were reported in %d folders, such as %s", len(changed), os.fsdecode(min(changed)))
        if is_poll_due:
            changed |= self._polled
        self._pending |= self._folders.to_rescan(changed)
        if self._pending and self._folders.places:
            self._finish(self._runs.rescan(self._pending))
        if is_poll_due:
            ended = time.monotonic()
            self._next_poll = ended + (self._poll or max(POLL_SECONDS, IDLE_FACTOR * (ended - now)))

    def _begin(self) -> None:
        if not self._folders.places:  # none was named
            self._update_folders()
        self._follow()  # before the first run, so that nothing is missed during it
        self._watcher.take(at_once=True)
        self._pending = self._folders.followed
        self._finish(self._runs.first())

    def _finish(self, report: IndexReport | None) -> None:
        if report:
            is_first = not self._news.has_reported
            self._news.tell(report, self._pending)
            if is_first:
                self._notify("following changes; Ctrl-C stops it")
        self._pending = set()

    def _update_folders(self) -> None:
        with read_snapshot(self._runs.library) as store:
            self._folders.update(store)

    def _recheck(self) -> None:
        """Catch up with the folders that the library has, and with the drives that hold them."""
        before = self._folders.places
        self._update_folders()
        self._next_recheck = time.monotonic() + RECHECK_SECONDS
        followed = self._folders.followed
        # A linked folder that has gone reports nothing any more.
        self._pending |= followed & {before[place] for place in before.keys() - self._folders.places.keys()}
        for folder in sorted(set(before.values()) - followed):
            self._notify(f"{os.fsdecode(folder)} is no longer followed, since it was relocated or forgotten")
        self._follow()

    def _follow(self) -> None:
        if self._poll:
            self._polled = set(self._folders.places)
            return
        silent = self._watcher.follow(self._folders.places)
        if new := silent - self._polled:
            self._notify(f"{os.fsdecode(min(new))} does not report changes, so it is looked at now and then")
        self._polled = silent


def _is_busy_or_full(error: BaseException | None) -> bool:
    """Tell the faults that pass by themselves from a mistake in the command."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return error is not None and (is_locked_or_full(error) or _is_busy_or_full(error.__cause__))
