"""The one writer: it asks workers about files and sounds, and commits each answer as it arrives."""

import logging
import os
from collections.abc import Generator
from typing import Any

from ..dsp.errors import BeyondEndError, SoundError
from ..store.database import Store
from ..store.tables import files, roots, sounds
from ..store.tables.backlog import Entry
from ..store.tables.files import FileProblem, Place
from ..store.tables.sounds import Span
from ..store.tables.tracks import LEAD_IN, NewTrack
from ..store.vectors import spaces
from . import descriptor_values, file_types, summaries, tasks
from .faults import CheckedRunner, UnforeseenError
from .metadata import cue_matching
from .metadata.cue_parser import CueTrack, SheetError
from .plan import TAGGING_RESULT, Plan
from .progress import ProgressCounter
from .scanning.changes import RunReport, passing_reason
from .scanning.crawl import is_unchanged, size_in
from .workers.scheduling import Job, Task

SHORTFALL_SECONDS = 1.0  # more than the codecs' padding, by which a decoded length differs from a stated one

_log = logging.getLogger(__name__)


class Writer:
    """Its methods are jobs for `run_jobs`, so all writes happen on one thread."""

    def __init__(self, store: Store, plan: Plan, report: RunReport) -> None:
        self._store = store
        self._plan = plan
        self._report = report
        self._roots = {root.id: root for root in roots.all_roots(store)}
        self._in_progress: set[Span] = set()
        self._analysed_seconds: dict[bytes, float] = {}  # of the files that are being read
        self._runner = CheckedRunner(plan)

    def read_file(self, entry: Entry) -> Generator[Task | None, Any, float]:
        """Bring a file into the library, analysing only audio that is not known yet. Return its seconds."""
        place = entry.place
        path = roots.absolute(self._roots[place.root].path, place.folder, place.name)
        _log.debug("reading %s", os.fsdecode(path))
        try:
            if entry.digest:
                identity = yield from self._runner.run(tasks.read_again, path, entry.digest)
            else:
                identity = yield from self._runner.run(tasks.identify, path, entry.sheet is not None)
            if identity is None:
                with self._store.transaction():
                    files.save_other(self._store, place, entry.stamp, is_score=file_types.is_score(path))
            else:
                yield from self._save_file(entry, path, identity)
        except OSError as error:
            self._fail(path, passing_reason(error))
        except UnforeseenError as error:
            self._fail(path, str(error))
        except SoundError as error:
            self._fail(path, str(error))
            with self._store.transaction():
                files.save_other(self._store, place, entry.stamp, failure=str(error))
        return self._analysed_seconds.pop(path, 0.0)

    def update_sound(self, sound: int, counter: ProgressCounter) -> Job:
        """Redo a sound's outdated results, if one of its files is at hand. The old ones serve until then."""
        copies = sounds.files_of(self._store, sound)
        if file := next((each for each in copies if is_unchanged(each.path, each.stamp)), None):
            try:
                yield from self._analyse_sound(file.path, file.stamp, file.span)
            except OSError as error:
                self._fail(file.path, passing_reason(error))
            except (SoundError, UnforeseenError) as error:
                self._fail(file.path, str(error))
            self._analysed_seconds.pop(file.path, None)
        counter.advance()

    def _fail(self, path: bytes, reason: str) -> None:
        _log.warning("%s failed: %s", os.fsdecode(path), reason)
        self._report.failed.append(FileProblem(path, reason))

    def _save_file(self, entry: Entry, path: bytes, identity: tasks.Identity) -> Job:
        """Analyse a file's tracks and record it. If its cue sheet cannot be used, the file is one track."""
        if entry.digest and entry.digest != identity.digest:
            with self._store.transaction():
                seconds = identity.seconds - SHORTFALL_SECONDS
                files.replace_digest(
                    self._store, entry.digest, identity.digest, size=size_in(entry.stamp), seconds=seconds
                )
        warning = None
        try:
            cue_tracks = cue_matching.chosen(entry.sheet, identity.embedded_sheet)
            tracks = yield from self._analyse_tracks(path, entry, identity, cue_tracks)
        except SheetError as error:
            tracks = yield from self._analyse_tracks(path, entry, identity, [])
            warning = cue_matching.unusable(error)
            self._report.warnings.append(FileProblem(path, warning))
        with self._store.transaction():
            file = files.save(
                self._store,
                entry.place,
                row=self._earlier_row(entry.place, entry.digest or identity.digest),
                stamp=entry.stamp,
                digest=identity.digest,
                sheet=entry.sheet,
                warning=warning,
                tracks=tracks,
            )
            descriptor_values.update(self._store, "file", file)

    def _analyse_sound(self, path: bytes, stamp: str, span: Span) -> Generator[Task | None, Any, int]:
        """Return the id of a sound, once it has every result that the plan wants."""
        while span in self._in_progress:  # wait for the job of a copy of this file
            yield None
        sound = sounds.find(self._store, span)
        requests = self._plan.requests(sound)
        if sound is not None and not requests:
            if not spaces.vectors_of(self._store, sound):  # they may have been dropped while it was missing
                with self._store.transaction():
                    summaries.update_summary(self._store, sound, self._plan)
            return sound
        self._in_progress.add(span)
        try:
            analysis = yield from self._runner.run(tasks.analyse, path, span.start, span.end, requests)
        finally:
            self._in_progress.remove(span)
        if not is_unchanged(path, stamp):
            raise OSError("the file changed while it was read")
        with self._store.transaction():
            sound = sounds.save(self._store, span, analysis.duration, analysis.warning)
            if TAGGING_RESULT in analysis.results:  # later corrections must still reach the old vectors
                spaces.keep_result(self._store, sound, TAGGING_RESULT)
            for name, data in analysis.results.items():
                sounds.save_result(self._store, sound, name, self._plan.all_versions[name], data)
            # Descriptors alone leave the vector as it is, and so the FAISS file too.
            if analysis.results.keys() & self._plan.versions or not spaces.vectors_of(self._store, sound):
                summaries.update_summary(self._store, sound, self._plan)
            descriptor_values.update(self._store, "sound", sound)
        _log.debug("analysed %.0f s of %s for %s", analysis.duration, os.fsdecode(path), ", ".join(requests))
        self._report.analysed += 1
        self._analysed_seconds[path] = self._analysed_seconds.get(path, 0.0) + analysis.duration
        if analysis.warning:
            self._report.warnings.append(FileProblem(path, analysis.warning))
        return sound

    def _analyse_tracks(
        self, path: bytes, entry: Entry, identity: tasks.Identity, cue_tracks: list[CueTrack]
    ) -> Generator[Task | None, Any, list[NewTrack]]:
        tracks: list[NewTrack] = []
        # The last track comes first, since it shows whether the sheet is longer than the audio.
        for track in reversed(cue_matching.tracks_of(identity.tags, cue_tracks, identity.cue_track_tags)):
            span = Span(identity.digest, track.start, track.end)
            sound = sounds.find(self._store, span)
            is_new_lead_in = sound is None and track.cue_number == LEAD_IN
            if is_new_lead_in and (yield from self._runner.run(tasks.is_silent, path, track.end)):
                continue
            # What is outdated of an unchanged file's listed tracks is redone afterwards, in a stage of its own.
            if sound is None or not entry.digest or not any(sounds.files_of(self._store, sound)):
                try:
                    sound = yield from self._analyse_sound(path, entry.stamp, span)
                except BeyondEndError as error:
                    raise SheetError(f"the audio does not reach its track {track.cue_number}") from error
            tracks.insert(0, NewTrack(track.cue_number, sound, track.tags))
        return tracks

    def _earlier_row(self, place: Place, digest: bytes) -> int | None:
        """Find the row that this audio had before it was retagged, moved or brought back. A copy has none."""

        def likeliest_first(copy: files.KnownCopy) -> tuple[bool, bool, bool]:
            return copy.place != place, copy.missing, copy.place.name != place.name

        replaces_another = files.id_at(self._store, place) is not None
        for copy in sorted(files.known_copies(self._store, digest, place), key=likeliest_first):
            if copy.place == place or copy.missing or self._has_left(copy, replaces_another):
                return copy.id
        return None

    def _has_left(self, copy: files.KnownCopy, replaces_another: bool) -> bool:
        """Tell whether a copy's audio is no longer where the library has it."""
        root = self._roots[copy.place.root]
        if root.offline or not os.path.isdir(root.path):
            return False
        if not os.path.lexists(copy.path):
            return True
        # A changed file may have swapped names with this one. For a new file, changed ones have all been read,
        # so a copy that still looks changed is just outside this run.
        return replaces_another and not is_unchanged(copy.path, copy.stamp)
