"""`Library`, which has a method for every command.

The arguments are checked against their annotations. A method checks their values, opens the store and hands over to a
module below. Modules that load NumPy, FAISS or the workers are imported inside the methods, so that `find` starts
fast.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..dsp.vocabulary import LABELS
from ..indexer import damage
from ..indexer.progress import Progress
from ..store import cache, query
from ..store.database import DATABASE_NAME, Store
from ..store.selection import Selection
from ..store.tables import files, models
from .argument_types import with_checked_arguments
from .arguments import StrPath, as_list, check_counts, input_path
from .connection import open_exclusive, open_store, read_snapshot
from .errors import ArgumentError, TimbrelError, as_timbrel_errors
from .maintenance import backups, corrections, giving_way, linked_scores, reports, root_folders, verifying
from .maintenance.backups import BackupReport
from .maintenance.reports import IndexReport, Instrument, Status
from .outputs import protection
from .stems import score_files
from .stems.types import Alignment, Mix, Remix, Split, Stem, StemArrays
from .track import Details, Track, lane_of, track_of
from .tracks import analysis, doubts, filling, instrument_names, lookup, passages, seed_groups
from .tracks.audience import Audience
from .tracks.coverage import Notices, OnNotice
from .tracks.filters import Filters, Variety, selection_of, with_timelines
from .tracks.flow import Flow
from .tracks.instrument_names import resolve_instruments
from .tracks.lookup import OnChoice, TrackRef
from .tracks.ordering import Sort, ordered_ids, random_seed
from .tracks.seed_groups import Scope, Seed, SeedRef

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ..indexer.workers.base import Workers
    from .stems.session import StemSession

OnProgress = Callable[[Progress], None] | None

_PLAYLIST_TRACKS = 20  # when neither a length nor a duration is given
_WARMED_WORKERS = 2


@with_checked_arguments
class Library:
    """A library on disk: in `folder`, else in $TIMBREL_LIBRARY, else in the platform's data folder.

    Each call opens the database afresh, so there is nothing to close, and threads can share one Library.
    Every method raises TimbrelError when it cannot do its job.
    A search calls its `notify` with one line if outdated tracks limit the answer.
    `on_choice` is called with one line whenever a name for a track could have meant another one too.

    >>> library = Library("~/my-library")
    >>> library.index("~/Music")
    >>> for track in library.similar("so what", filters=Filters(drums=False), limit=5):
    ...     print(track.similarity, track.label)
    """

    def __init__(self, folder: StrPath | None = None, *, on_choice: OnChoice = None) -> None:
        self._on_choice = on_choice
        folder = folder or os.environ.get("TIMBREL_LIBRARY")
        if not folder:
            import platformdirs

            folder = platformdirs.user_data_dir("timbrel", appauthor=False)
        self.folder = Path(os.path.abspath(os.path.expanduser(folder)))

    def __repr__(self) -> str:
        return f"Library({str(self.folder)!r})"

    def _resolve(self, store: Store, track: TrackRef) -> query.TrackRow:
        return lookup.resolve(store, track, self._on_choice)

    @contextmanager
    def _store_and_workers(self, jobs: int | None, scheduler: str | None) -> Iterator[tuple[Store, "Workers"]]:
        """Start the workers, and open the library under the indexer's lock."""
        from ..indexer.tasks import warm_up
        from ..indexer.workers.start import start_workers

        with as_timbrel_errors(self.folder), closing(start_workers(jobs, scheduler)) as workers:
            if not (self.folder / DATABASE_NAME).exists():  # a first index is sure to need some, so start them now
                for _ in range(min(_WARMED_WORKERS, workers.size)):
                    workers.submit(warm_up)
            with open_exclusive(self.folder) as store:
                damage.mend_if_found(store)
                yield store, workers

    @contextmanager
    def _searching(
        self, filters: Filters | None, words: str, notify: OnNotice, *, sort: Sort | None = None, by_time: bool = False
    ) -> Iterator[tuple[Store, Selection, Notices]]:
        """Open the library for one search, and afterwards tell `notify` what limited it."""
        notices = Notices(notify)
        with_timelines(self.folder, filters, always=by_time or sort == "share")
        with read_snapshot(self.folder) as store:
            selection = selection_of(store, filters, words)
            notices.check_search(store, selection, sort)
            yield store, selection, notices
        notices.send()

    def _stem_session(
        self, track: TrackRef, split: Split | None, progress: OnProgress
    ) -> AbstractContextManager["StemSession"]:
        from .stems.session import open_session

        return open_session(self.folder, track, split, progress, on_choice=self._on_choice)

    def index(
        self,
        *folders: StrPath,
        jobs: int | None = None,
        scheduler: str | None = None,
        exclude: Sequence[str] = (),
        include: Sequence[str] = (),
        retry: bool = False,
        progress: OnProgress = None,
    ) -> IndexReport:
        """Add or refresh folders; with none, refresh the known ones. A file that cannot be read is only reported.

        `exclude` patterns are remembered until `include` names them. `retry` reads files that failed before.
        The work is done by `jobs` processes here, or by the Dask cluster at the address `scheduler`.
        """
        from ..indexer import run

        paths = [input_path(folder) for folder in folders]
        if not paths or not all(map(os.path.isdir, paths)):
            with read_snapshot(self.folder) as store:
                run.check_folders(store, paths)
        with self._store_and_workers(jobs, scheduler) as (store, workers):
            report = run.index(
                store,
                paths,
                workers,
                exclude=as_list(exclude),
                include=as_list(include),
                retry=retry,
                observer=progress,
            )
            return reports.index_report(store, report)

    def watch(
        self,
        *folders: StrPath,
        jobs: int | None = None,
        scheduler: str | None = None,
        exclude: Sequence[str] = (),
        include: Sequence[str] = (),
        retry: bool = False,
        poll: float | None = None,
        stop: threading.Event | None = None,
        on_report: Callable[[IndexReport], object] | None = None,
        notify: OnNotice = None,
        progress: OnProgress = None,
    ) -> None:
        """Index as `index` does, and then follow the folders' changes until `stop` is set.

        With `poll`, the folders are rescanned so often, in seconds, in place of waiting for the system's word.
        `on_report` gets the first run's report, and then those with news. `notify` gets lines for people.
        After each run, `progress` gets the stage "Watching".
        It raises only if indexing cannot begin, and outlasts later faults.

        >>> stop = threading.Event()
        >>> threading.Thread(target=library.watch, kwargs={"stop": stop, "on_report": print}).start()
        """
        from .maintenance import watching

        if poll is not None and not poll > 0:
            raise ArgumentError("`poll=` must be above 0 seconds; correct it, or leave it out")
        options = watching.WatchOptions(
            jobs=jobs, scheduler=scheduler, exclude=as_list(exclude), include=as_list(include), retry=retry, poll=poll
        )
        watching.watch(self.folder, folders, options, on_report=on_report, notify=notify, progress=progress, stop=stop)

    def find(
        self,
        words: str = "",
        filters: Filters | None = None,
        *,
        limit: int = 0,
        offset: int = 0,
        sort: Sort | None = None,
        shuffle: int | None = None,
        duration: float | None = None,
        variety: Variety | None = None,
        notify: OnNotice = None,
    ) -> list[Track]:
        """List the tracks that have all `words` in their tags, file name or folder, and pass the `filters`.

        The first `offset` of them are skipped, and a `limit` of 0 is all.
        They are sorted by the "share" of time or the "probability" of the names that the filters ask for, or in "album"
        order; by default, by the first of these that the filters speak of. A number for `shuffle` varies the order.
        `sort` may also be "tempo", "key" or "energy", with "-" before a number's name for the highest first.
        With a `duration`, as many are listed as fill about so many seconds, and each song only once.
        Otherwise copies of a song are all listed, unless a `variety` is given.

        >>> library.find("bach", Filters(instruments=["cello"], without=["voice"]), limit=10)
        """
        check_counts(limit=limit, offset=offset)
        if duration is not None and not 0 < duration < math.inf:
            raise ArgumentError("a list's duration must be above 0; correct it")
        variety = variety or Variety(all_copies=duration is None)
        with self._searching(filters, words, notify, sort=sort) as (store, selection, _):
            if duration is None and variety == Variety(all_copies=True):
                ids = ordered_ids(store, selection, sort, shuffle, limit=limit, offset=offset)
                return [track_of(row) for row in query.track_rows(store, ids)]
            ids = ordered_ids(store, selection, sort, shuffle)
            rows = filling.thinned(store, ids, selection, variety, duration, limit=limit, offset=offset)
            return [track_of(row) for row in rows]

    def count(self, words: str = "", filters: Filters | None = None) -> int:
        """Count the tracks that `find` would list."""
        with self._searching(filters, words, None) as (store, selection, _):
            return query.count(store, selection)

    def passages(
        self,
        words: str = "",
        filters: Filters | None = None,
        *,
        min_length: float = passages.DEFAULT_LENGTH,
        limit: int = 0,
        offset: int = 0,
        sort: Sort | None = None,
        shuffle: int | None = None,
        notify: OnNotice = None,
    ) -> list[Track]:
        """List the stretches in which the instrument and drum filters hold, each as a track with its `passage`."""
        check_counts(limit=limit, offset=offset)
        with self._searching(filters, words, notify, sort=sort, by_time=True) as (store, selection, _):
            return passages.find(
                store, selection, min_length=min_length, sort=sort, shuffle=shuffle, limit=limit, offset=offset
            )

    def save_passages(
        self,
        tracks: Sequence[Track],
        out: StrPath,
        *,
        suffix: str = ".flac",
        overwrite: bool = False,
        progress: OnProgress = None,
    ) -> list[Path]:
        """Write each track's passage into the folder `out`, in the format of `suffix`. Return the files."""
        from .outputs import excerpts

        with open_store(self.folder) as store:
            return excerpts.save(store, tracks, out, suffix, overwrite=overwrite, observer=progress)

    def doubts(self, words: str = "", filters: Filters | None = None, *, limit: int = 0) -> list[Track]:
        """List the least certain detections, each as a track with the `doubted` name and a `passage` to hear."""
        check_counts(limit=limit)
        with self._searching(filters, words, None) as (store, selection, _):
            return doubts.least_certain(store, selection, limit)

    def seed(self, name: SeedRef, *, scope: Scope | None = None) -> Seed:
        """Find what a name stands for, once, for a program that makes many lists from it.

        With a `scope`, the name is a track's, and the seed is that track's "album" or "folder".
        """
        with read_snapshot(self.folder) as store:
            if scope is None:
                return seed_groups.resolve(store, name, self._on_choice)
            if not isinstance(name, Track | int | str | os.PathLike):
                raise ArgumentError("`scope=` widens a single track; name one")
            return seed_groups.around(store, self._resolve(store, name), scope)

    def similar(
        self,
        *seeds: SeedRef,
        filters: Filters | None = None,
        variety: Variety | None = None,
        limit: int = 20,
        start: float | None = None,
        end: float | None = None,
        more: Sequence[str] = (),
        less: Sequence[str] = (),
        shuffle: int | None = None,
        audience: Audience | None = None,
        notify: OnNotice = None,
    ) -> list[Track]:
        """List the tracks nearest in instrumentation to the seeds, without the seeds.

        A seed is a track, a folder, a playlist, an album, or a list of tracks.
        `start` and `end`, in seconds, take a passage of a single track.
        `more` and `less` name instruments to move the search towards or away from.

        >>> library.similar("so what", start=90, end=120, less=["drums"], variety=Variety(max_per_artist=2))
        """
        from .tracks.seeds import place_seeds
        from .tracks.similar import similar

        check_counts(limit=limit)
        is_passage = start is not None or end is not None
        if not seeds or (is_passage and len(seeds) > 1):
            raise ArgumentError("give one or more seeds, and for a passage exactly one")
        with self._searching(filters, "", notify) as (store, selection, notices):
            more = resolve_instruments(store, more)
            less = resolve_instruments(store, less)
            groups = [seed_groups.resolve(store, seed, self._on_choice) for seed in seeds]
            placed = place_seeds(store, groups, selection, notices, start, end)
            return similar(
                store,
                placed,
                selection,
                variety or Variety(),
                notices,
                limit=limit,
                more=more,
                less=less,
                shuffle=random_seed(shuffle),
                audience=audience or Audience(),
            )

    def similarity(self, one: SeedRef, other: SeedRef) -> float:
        """Return the cosine between two seeds, from -1 to 1."""
        from .tracks.seeds import place_seeds

        with self._searching(None, "", None) as (store, selection, notices):
            seeds = [seed_groups.resolve(store, seed, self._on_choice) for seed in (one, other)]
            first, second = place_seeds(store, seeds, selection, notices).placed
            return min(1.0, float(first.vector @ second.vector))

    def vectors(
        self, filters: Filters | None = None, *, notify: OnNotice = None
    ) -> "tuple[NDArray[np.int64], NDArray[np.float32]]":
        """Return the ids (n,) of the tracks, and the unit vectors (n, dimensions) that `similar` compares.

        They are in album order. Silent tracks have no vector, and are left out.
        Vectors are comparable only within one library, and until its model or its dictionary changes.

        >>> ids, vectors = library.vectors(Filters(drums=True))
        >>> likest_first = ids[(vectors @ vectors[0]).argsort()[::-1]]
        """
        from .tracks.similar import stored_vectors

        with self._searching(filters, "", notify) as (store, selection, notices):
            return stored_vectors(store, selection, notices)

    def playlist(
        self,
        seed: SeedRef,
        to: SeedRef | None = None,
        *,
        filters: Filters | None = None,
        variety: Variety | None = None,
        length: int | None = None,
        duration: float | None = None,
        flow: Flow | None = None,
        shuffle: int | None = None,
        audience: Audience | None = None,
        notify: OnNotice = None,
    ) -> list[Track]:
        """Make a list that drifts from `seed`, or travels from it `to` another. Single tracks are in it, if they match.

        It ends at `length` tracks or as near as it can to `duration` seconds; with neither, at 20 tracks.
        It keeps the seed's energy, unless `flow` says otherwise.

        >>> library.playlist("nocturne", to="open road", duration=45 * 60)
        """
        from .tracks import playlists
        from .tracks.seeds import place_seeds

        if not all(bound > 0 for bound in (length, duration) if bound is not None):
            raise ArgumentError("a playlist's length and duration must be above 0; correct them")
        if length is None and duration is None:
            length = _PLAYLIST_TRACKS
        size = playlists.PlaylistSize(tracks=length or 0, seconds=duration or 0)
        with self._searching(filters, "", notify) as (store, selection, notices):
            ends = [seed_groups.resolve(store, end, self._on_choice) for end in (seed, to) if end is not None]
            placed = place_seeds(store, ends, selection, notices)
            flow = flow or Flow()
            notices.check_descriptors(store, flow.descriptors)
            return playlists.playlist(
                store, placed, selection, size, variety or Variety(), flow, random_seed(shuffle), audience or Audience()
            )

    def radio(
        self,
        *seeds: SeedRef,
        filters: Filters | None = None,
        variety: Variety | None = None,
        limit: int = 5,
        flow: Flow | None = None,
        shuffle: int | None = None,
        audience: Audience | None = None,
        notify: OnNotice = None,
    ) -> list[Track]:
        """List what a player should queue after the tracks that its `audience` has heard.

        They are the nearest to the seeds that keep their energy, unless `flow` says otherwise.

        >>> library.radio("open road", flow=Flow(dj=True), audience=Audience(heard=[4, 9]), limit=2)
        """
        from .tracks.radio import radio
        from .tracks.seeds import place_seeds

        check_counts(limit=limit)
        if not seeds:
            raise ArgumentError("give one or more seeds")
        flow = flow or Flow()
        with self._searching(filters, "", notify) as (store, selection, notices):
            groups = [seed_groups.resolve(store, seed, self._on_choice) for seed in seeds]
            placed = place_seeds(store, groups, selection, notices)
            notices.check_descriptors(store, flow.descriptors)
            return radio(
                store,
                placed,
                selection,
                variety or Variety(),
                flow,
                limit=limit,
                shuffle=random_seed(shuffle),
                audience=audience or Audience(),
            )

    def show(self, track: TrackRef) -> Details:
        """Return a track with its drums and instruments over time."""
        with read_snapshot(self.folder) as store:
            analysed = analysis.load_or_analyse(store, self._resolve(store, track))
            score = score_files.known_score(store, analysed.row)
            origins = analysis.origins(store, analysed)
        lanes = {name: lane_of(detection) for name, detection in analysed.combined.detections.items()}
        return Details(
            track=track_of(analysed.row),
            lanes=lanes,
            corrections=analysed.corrections,
            linked_score=score.name if score else None,
            from_score=analysed.combined.from_score,
            origins=origins,
        )

    def cover(self, track: TrackRef, *, size: int = 300) -> bytes | None:
        """Return a track's cover art as a JPEG of at most `size` pixels each way, or None if it has none."""
        from .covers import cover

        if size < 1:
            raise ArgumentError("`size=` is a number of pixels; give 1 or more")
        with read_snapshot(self.folder) as store:
            path = lookup.playable_copy(store, self._resolve(store, track)).path
        return cover(path, size)

    def export(
        self,
        filters: Filters | None = None,
        *,
        neighbours: int = 0,
        variety: Variety | None = None,
        limit: int = 0,
        notify: OnNotice = None,
    ) -> Iterator[Track]:
        """Yield tracks without holding them all, each with its `neighbours` nearest under the same filters."""
        check_counts(neighbours=neighbours, limit=limit)
        with self._searching(filters, "", notify) as (store, selection, notices):
            ids = query.track_ids(store, selection, limit=limit)
            rows = query.track_rows(store, ids)
            if neighbours:
                from .tracks import similar

                yield from similar.with_neighbours(store, rows, selection, variety or Variety(), neighbours, notices)
            else:
                yield from (replace(track_of(row), similar=[]) for row in rows)

    def instruments(
        self, words: str = "", filters: Filters | None = None, *, notify: OnNotice = None
    ) -> list[Instrument]:
        """List the vocabulary, with the number of matching tracks that have each name."""
        notices = Notices(notify)
        with self._searching(filters, words, None) as (store, selection, _):
            notices.check_names(store, LABELS)
            listed = reports.instruments(store, selection)
        notices.send()
        return listed

    def status(self) -> Status:
        """Describe the library, its folders, and the files that gave trouble."""
        with read_snapshot(self.folder) as store:
            return reports.status(store)

    def correct(
        self,
        track: TrackRef,
        *,
        add: Sequence[str] = (),
        remove: Sequence[str] = (),
        descriptors: Mapping[str, float | str | None] | None = None,
        withdraw: Sequence[str] = (),
        reset: bool = False,
    ) -> Details:
        """Say which instruments, or "drums", a track has or lacks, and set its tempo, key or energy.

        `withdraw` first takes back the corrections of these names, and `reset` all of them.

        >>> library.correct("nocturne", remove=["harp"], descriptors={"tempo": None, "key": "Eb"})
        """
        with open_store(self.folder) as store:
            row = self._resolve(store, track)
            with store.transaction():
                corrections.correct(
                    store,
                    row,
                    add=add,
                    remove=remove,
                    values=descriptors or {},
                    withdraw=as_list(withdraw),
                    reset=reset,
                )
        return self.show(row.id)

    def teach(
        self,
        name: str,
        *recordings: StrPath,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: OnProgress = None,
    ) -> IndexReport:
        """Learn an instrument from recordings of it alone, and detect it in every track."""
        from ..indexer import custom_models

        name = instrument_names.new_name(name)
        if not recordings:
            raise ArgumentError("teaching needs a recording; give one or more files")
        with self._store_and_workers(jobs, scheduler) as (store, workers):
            paths = [Path(os.fsdecode(input_path(recording))) for recording in recordings]
            report = custom_models.teach(store, workers, name, paths, progress)
            protection.remember_inputs(store, recordings)
            found = query.count(store, Selection(required=(name,)))
            return replace(reports.index_report(store, report), found=found)

    def forget(self, name: str) -> None:
        """Remove a taught instrument."""
        from ..indexer import custom_models

        with open_exclusive(self.folder) as store:
            name = instrument_names.resolve_instrument(store, name)
            if name not in models.taught_versions(store):
                raise ArgumentError(
                    f"{name} was not taught, so it cannot be forgotten; `timbrel status` lists what was"
                )
            custom_models.forget(store, name)

    def learn(
        self,
        *,
        shipped: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: OnProgress = None,
    ) -> IndexReport:
        """Fit the similarity dictionary to this library, or return to the `shipped` one; encode every track anew."""
        from ..indexer import custom_models

        if not self.count():
            raise TimbrelError(lookup.EMPTY_LIBRARY)
        with self._store_and_workers(jobs, scheduler) as (store, workers):
            report = custom_models.learn(store, workers, shipped=shipped, observer=progress)
            return reports.index_report(store, report)

    def align(
        self,
        track: TrackRef,
        score: StrPath | None = None,
        *,
        movement: int | None = None,
        save: StrPath | None = None,
        force: bool = False,
        overwrite: bool = False,
        progress: OnProgress = None,
    ) -> Alignment:
        """Find the notes of a score that the recording plays, and link the score to it.

        `save` names a MIDI file to write. Unless `force` is set, another piece's score raises ScoreMismatchError.
        """
        from .stems import export

        with self._stem_session(track, Split(score=score, force=force, movement=movement), progress) as session:
            return export.alignment(session, save, overwrite=overwrite)

    def stems(
        self,
        track: TrackRef,
        out: StrPath,
        split: Split | None = None,
        *,
        parts: Sequence[str] = (),
        overwrite: bool = False,
        progress: OnProgress = None,
    ) -> list[Stem]:
        """Write a WAV file into the folder `out` for each part, or each of `parts`, and last for the residual."""
        from .stems import export

        with self._stem_session(track, split, progress) as session:
            return export.write_stems(session, out, as_list(parts), overwrite=overwrite)

    def stem_arrays(
        self, track: TrackRef, split: Split | None = None, *, parts: Sequence[str] = (), progress: OnProgress = None
    ) -> StemArrays:
        """Return what `stems` would write as NumPy arrays, which are all held in memory.

        >>> stems = library.stem_arrays("chorale", parts=["violin"])
        >>> violin, accompaniment = stems.samples.values()
        """
        from .stems import export

        with self._stem_session(track, split, progress) as session:
            return export.stem_arrays(session, as_list(parts))

    def remix(
        self,
        track: TrackRef,
        out: StrPath,
        mix: Mix | None = None,
        split: Split | None = None,
        *,
        overwrite: bool = False,
        progress: OnProgress = None,
    ) -> Remix:
        """Write the recording to the file `out`, with the changes in `mix`.

        >>> library.remix("chorale", "practice.flac", Mix(mute=["violin"], gain={"bassoon": 3}))
        >>> library.remix("chorale", "slow.mp3", Mix(start=5, end=15, speed=0.75, transpose=-2, repeat=4))
        """
        from .stems.remix import remix

        with self._stem_session(track, split, progress) as session:
            return remix(session, out, mix or Mix(), overwrite=overwrite)

    def make_print(self, out: StrPath, *recordings: StrPath, overwrite: bool = False) -> int:
        """Write an instrument print from recordings of single notes or slow scales. Return the number of notes."""
        from .stems import export

        with open_store(self.folder) as store:
            return export.write_print(store, out, recordings, overwrite=overwrite)

    def forget_score(self, track: TrackRef) -> None:
        """Unlink the score that was given for a track, and withdraw the instruments that it told of."""
        with open_store(self.folder) as store:
            row = self._resolve(store, track)
            with store.transaction():
                linked_scores.unlink(store, row.span)

    def clear_cache(self, *, limit: int | None = None) -> int:
        """Empty the cache of stems, or set its `limit` in bytes and trim it to that. Return the bytes freed."""
        check_counts(limit=limit or 0)
        freed = cache.trim(self.folder, limit or 0)  # first, since on a full disk nothing can be stored
        if limit is not None:
            with open_store(self.folder, create=True) as store:
                cache.set_limit(store, limit)
        return freed

    def backup(self, out: StrPath, *, overwrite: bool = False) -> BackupReport:
        """Save all that cannot be computed again in the ZIP file `out`. This works while an index runs."""
        with open_store(self.folder) as store:
            return backups.save(store, out, overwrite=overwrite)

    def restore(
        self, backup: StrPath, *, jobs: int | None = None, scheduler: str | None = None, progress: OnProgress = None
    ) -> BackupReport:
        """Merge a backup into this library, by audio and not by path. Where the two differ, the library's word stands.

        If the backup brings a taught instrument, every track is then searched for it, as by `teach`.
        """
        from ..indexer import run
        from ..indexer.scanning.changes import RunReport
        from .maintenance import backup_file

        with as_timbrel_errors(self.folder):
            saved = backup_file.read(Path(os.fsdecode(input_path(backup))))
        with open_exclusive(self.folder) as store:
            damage.mend_if_found(store)
            with store.transaction():
                report = backups.merge(store, saved)
        if report.taught and self.count():
            with self._store_and_workers(jobs, scheduler) as (store, workers):
                run.update(store, workers, RunReport(), progress)
        return report

    def relocate(self, old: StrPath, new: StrPath) -> None:
        """Point one of the library's folders at its new place. A watcher that is indexing gives way to this."""
        giving_way.ask_for_way(self.folder)
        with open_exclusive(self.folder) as store, store.transaction():
            root_folders.relocate(store, old, new)

    def forget_root(self, folder: StrPath) -> None:
        """Remove one of the library's folders and its tracks. Their analyses stay until `prune`."""
        giving_way.ask_for_way(self.folder)
        with open_exclusive(self.folder) as store, store.transaction():
            root_folders.forget_root(store, folder)

    def prune(self) -> int:
        """Delete missing tracks with their analyses and corrections, and return their number. Offline ones stay."""
        with open_exclusive(self.folder) as store, store.transaction():
            return files.prune(store)

    def verify(self) -> bool:
        """Read the whole library, and raise if it is damaged. Return whether the FAISS file had to be rebuilt."""
        with open_store(self.folder) as store:
            return verifying.verify(store)
