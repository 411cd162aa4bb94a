"""An indexing run, from the folders that were named to a library that is up to date."""

import logging
import math
import os
import time
from collections.abc import Collection, Sequence

from ..dsp.descriptors import tag_keys
from ..store import paths
from ..store.database import Store
from ..store.tables import awaited, backlog, descriptors, discs, files, models, roots, sounds
from ..store.tables.backlog import Kind
from ..store.tables.roots import Root
from ..store.vectors import faiss_file
from . import file_types, summaries, tasks, upgrading
from .errors import IndexerError
from .faults import reader_version
from .plan import Plan
from .progress import UPDATING_STAGE, Observer, ProgressCounter
from .scanning import moves
from .scanning.changes import RunReport, compare
from .scanning.crawl import Crawler
from .scanning.unwalked import Unwalked
from .scanning.workload import Workload
from .workers.base import Workers
from .workers.scheduling import Job, run_jobs
from .writer import Writer

_WALK_TIME = "last_walk"
_FILES_PER_REPORT = 100
_STAGES = {"Reading tags": [Kind.UNCHANGED], "Listening": [Kind.CHANGED, Kind.SAMPLE, Kind.NEW]}

Scope = tuple[Root, bytes]
"""A root, and the folder of it to walk."""

_log = logging.getLogger(__name__)


def check_folders(store: Store, folders: Sequence[bytes]) -> None:
    """Refuse what cannot be indexed, before anything is written. A known root may be absent: it is offline."""
    known = roots.by_path(store)
    if not folders and not known:
        raise IndexerError("the library has no folders yet; name one: timbrel index FOLDER")
    for folder in folders:
        if folder in known or os.path.isdir(folder):
            continue
        if os.path.exists(folder):
            raise IndexerError(f"{os.fsdecode(folder)} is not a folder; name the folder that holds it")
        raise IndexerError(f"{os.fsdecode(folder)} does not exist; check the path")


def _is_below_any(path: bytes, folders: Collection[bytes]) -> bool:
    return any(folder in folders for folder in paths.upwards(path))


def _add_roots(store: Store, folders: Sequence[bytes], report: RunReport) -> None:
    """Add the folders that lie in no root yet, unless they are the new places of absent roots."""
    roots.respell(store)
    known = set(roots.by_path(store))
    report.moved += moves.follow_named(store, [folder for folder in folders if not _is_below_any(folder, known)])
    known = set(roots.by_path(store))
    for folder in sorted(folders):
        if not _is_below_any(folder, known):
            roots.add(store, folder)
            known.add(folder)


def _scopes(store: Store, folders: Sequence[bytes]) -> list[Scope]:
    """Return what to walk: the folders that were named and any roots inside them, or with none, all roots."""
    known = roots.by_path(store)
    named = set(folders)
    scopes = [(root, b"") for path, root in known.items() if not named or _is_below_any(path, named)]
    for folder in sorted(named - known.keys()):
        root = roots.owner(known, folder)
        if root and not _is_below_any(os.path.dirname(folder), named):
            scopes.append((root, roots.relative(root, folder)))
    return scopes


def _with_linked_folders(store: Store, folders: Sequence[bytes]) -> list[bytes]:
    """Add the folders that hold another name of a file that has changed in `folders`."""
    return [*folders, *Unwalked(store, folders).affected_folders()] if folders else []


def folders_to_refresh(store: Store, changed: Collection[bytes]) -> list[bytes]:
    """Return what to give `index` so that it catches up with `changed` folders, and adds no root.

    For a folder that has gone or is now a link, that is one above it. Bins and the like are left out, as in a walk.
    """
    roots.respell(store)
    known = roots.by_path(store)
    folders = set()
    for folder in map(paths.as_on_disk, changed):
        root = roots.owner(known, folder)
        if root and not any(map(file_types.is_housekeeping_folder, roots.relative(root, folder).split(b"/"))):
            folders.add(next(above for above in paths.upwards(folder) if above in known or _is_real_folder(above)))
    return sorted(folders)


def _is_real_folder(path: bytes) -> bool:
    return os.path.isdir(path) and os.path.realpath(path) == path


def index(
    store: Store,
    folders: Sequence[bytes],
    workers: Workers,
    *,
    exclude: Sequence[str] = (),
    include: Sequence[str] = (),
    retry: bool = False,
    observer: Observer | None = None,
) -> RunReport:
    """Add or refresh `folders`, or with none, all known ones. The caller holds `Store.indexer_lock`."""
    began = time.monotonic()
    named = ", ".join(map(os.fsdecode, folders)) or "all folders"
    _log.info("indexing %s into %s, with %d workers", named, store.folder, workers.size)
    report = RunReport()
    with store.transaction():
        upgrading.prepare(store)
        descriptors.want_tags(store, tag_keys())
        files.outdate_failures(store, reader_version())
        _add_roots(store, folders, report)
        for root, _ in _scopes(store, folders):
            patterns = dict.fromkeys([*root.excludes, *exclude])
            roots.set_excludes(store, root, [pattern for pattern in patterns if pattern not in include])
            if retry:
                files.forget_failures(store, root.id)
    upgrading.fill_timelines(store, observer)
    missing_before = files.missing_tracks(store)
    _fill_backlog(store, _scopes(store, _with_linked_folders(store, folders)), workers, report, observer)
    _read_backlog(store, workers, report, observer)
    report.moved += moves.follow_audio(store)
    report.missing = max(0, files.missing_tracks(store) - missing_before)
    _settle_restored_folders(store, workers, report, observer)
    still_known = roots.by_path(store).keys() - {move.old for move in report.moved}
    report.offline = [path for path in report.offline if path in still_known]
    discs.gather(store)
    update(store, workers, report, observer)
    totals = f"{report.analysed} analysed, {len(report.failed)} failed, {report.missing} no longer found"
    _log.info("indexed in %.1f s: %s, %d folders offline", time.monotonic() - began, totals, len(report.offline))
    return report


def _settle_restored_folders(store: Store, workers: Workers, report: RunReport, observer: Observer | None) -> None:
    """Apply a backup's exclusions to the folders in which its music has now turned up."""
    with store.transaction():
        changed = awaited.settle(store)
    if scopes := [(root, b"") for root in roots.all_roots(store) if root.id in changed]:
        _fill_backlog(store, scopes, workers, RunReport(), observer)  # its faults are in the report already
        _read_backlog(store, workers, report, observer)


def _fill_backlog(
    store: Store, scopes: list[Scope], workers: Workers, report: RunReport, observer: Observer | None
) -> None:
    """Walk the folders. At the first sign of new files, a worker starts, to be ready when the walk ends."""
    backlog.start(store)
    unwalked = Unwalked(store, (roots.absolute(root.path, top) for root, top in scopes))
    crawler = Crawler(roots.by_path(store), unwalked.listed_name)
    counter = ProgressCounter(observer, "Looking for files")
    last_walk = store.setting(_WALK_TIME) or math.inf
    store.set_setting(_WALK_TIME, time.time())
    uncounted = 0
    for root, top in scopes:
        for listing in compare(store, crawler, root, top, report):
            if listing.modified > last_walk:
                workers.submit(tasks.warm_up)
                last_walk = math.inf
            uncounted += len(listing.stamps)
            if uncounted >= _FILES_PER_REPORT:
                counter.advance(uncounted)
                uncounted = 0
    counter.advance(uncounted)
    backlog.drop_lone_sample(store)


def _read_backlog(store: Store, workers: Workers, report: RunReport, observer: Observer | None) -> None:
    writer = Writer(store, Plan(store), report)

    def read(entry: backlog.Entry, workload: Workload, counter: ProgressCounter) -> Job:
        analysed_seconds = yield from writer.read_file(entry)
        workload.finish(entry.place.name, entry.size, analysed_seconds)
        counter.advance(fraction=workload.fraction())

    for stage, kinds in _STAGES.items():
        workload = Workload(backlog.sizes(store, *kinds))
        counter = ProgressCounter(observer, stage, workload.total_files)
        for group in kinds[:1], kinds[1:]:  # no new file is begun before the last changed one has ended
            entries = (entry for kind in group for entry in backlog.entries(store, kind))
            run_jobs((read(entry, workload, counter) for entry in entries), workers)


def update(
    store: Store,
    workers: Workers,
    report: RunReport,
    observer: Observer | None,
    pending: models.StoredDictionary | None = None,
) -> int:
    """Redo what is outdated by new models, a taught instrument or a `pending` dictionary; measure new descriptors.

    Return how many sounds stay outdated, since none of their files could be read.
    """
    plan = Plan(store, pending=pending)
    outdated = sounds.outdated(store, plan.versions)
    writer = Writer(store, plan, report)
    counter = ProgressCounter(observer, UPDATING_STAGE, len(outdated))
    run_jobs((writer.update_sound(sound, counter) for sound in outdated), workers)
    unmeasured = sorted(set(sounds.outdated(store, plan.descriptor_versions)) - set(outdated))
    if unmeasured:
        counter = ProgressCounter(observer, "Measuring", len(unmeasured))
        run_jobs((writer.update_sound(sound, counter) for sound in unmeasured), workers)
    summaries.drop_old_spaces(store, plan)
    faiss_file.ensure(store)
    remaining = sounds.outdated(store, plan.versions) if outdated else []
    report.outdated = sum(sounds.tracks_by_root(store, remaining).values())
    return len(remaining)
