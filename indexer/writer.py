"""The one writer: it asks workers about files and sounds, and commits each answer as it arrives."""

import os
from collections.abc import Generator
from typing import Any

from ..dsp.errors import BeyondEndError, SoundError
from ..store.database import Store
from ..store.tables import files, roots, sounds
from ..store.tables.backlog import Entry
from ..store.tables.files import FileProblem, NewTrack, Place
from ..store.tables.sounds import Span
from . import file_types, summaries, tasks
from .changes import RunReport, passing_reason
from .crawl import is_unchanged, size_in
from .faults import CheckedRunner, UnforeseenError
from .metadata import cue_matching
from .metadata.cue_parser import CueTrack, SheetError
from .plan import Plan
from .progress import ProgressCounter
from .workers.scheduling import Job, Task


class Writer:
    def __init__(self, store: Store, plan: Plan, report: RunReport) -> None:
        self._store, self._plan, self._report = store, plan, report
        self._roots = {root.id: root for root in roots.all_roots(store)}
        self._under_way: set[Span] = set()
        self._runner = CheckedRunner(plan)

    def read_file(self, entry: Entry, counter: ProgressCounter) -> Job:
        """Bring a new or changed file into the library, analysing only audio that is not known yet."""
        place = entry.place
        path = roots.absolute(self._roots[place.root].path, place.folder, place.name)
        try:
            identity = yield from self._runner.run(tasks.identify, path)
            if identity is None:
                with self._store.transaction():
                    files.save_other(self._store, place, entry.stamp, is_score=file_types.is_score(path))
            else:
                yield from self._save_file(entry, path, identity)
        except OSError as error:
            self._report.failed.append(FileProblem(path, passing_reason(error)))
        except UnforeseenError as error:
            self._report.failed.append(FileProblem(path, str(error)))
        except SoundError as error:
            self._report.failed.append(FileProblem(path, str(error)))
            with self._store.transaction():
                files.save_other(self._store, place, entry.stamp, failure=str(error))
        counter.advance(weight=size_in(entry.stamp))

    def update_sound(self, sound: int, counter: ProgressCounter) -> Job:
        """Redo a sound's outdated parts, if one of its files is at hand. Its old results serve until then."""
        sources = sounds.sources(self._store, sound)
        if source := next((each for each in sources if is_unchanged(each.path, each.stamp)), None):
            try:
                yield from self._analysed(source.path, source.stamp, source.span)
            except OSError as error:
                self._report.failed.append(FileProblem(source.path, passing_reason(error)))
            except (SoundError, UnforeseenError) as error:
                self._report.failed.append(FileProblem(source.path, str(error)))
        counter.advance()

    def _save_file(self, entry: Entry, path: bytes, identity: tasks.Identity) -> Job:
        def analysed(cuts: list[CueTrack]) -> Generator[Task | None, Any, list[NewTrack]]:
            tracks: list[NewTrack] = []
            for cut in reversed(cue_matching.tracks_of(identity.tags, cuts)):  # the last shows if the sheet is too long
                try:
                    sound = yield from self._analysed(path, entry.stamp, Span(identity.digest, cut.start, cut.end))
                except BeyondEndError as error:
                    raise SheetError(f"the audio does not reach its track {cut.cue_number}") from error
                tracks.insert(0, NewTrack(cut.cue_number, sound, cut.tags))
            return tracks

        warning = None
        try:
            tracks = yield from analysed(cue_matching.chosen(entry.sheet, identity.embedded_sheet))
        except SheetError as error:
            tracks, warning = (yield from analysed([])), cue_matching.unusable(error)
            self._report.warnings.append(FileProblem(path, warning))
        with self._store.transaction():
            row = self._earlier_row(entry.place, identity.digest)
            files.save(
                self._store,
                entry.place,
                row=row,
                stamp=entry.stamp,
                digest=identity.digest,
                sheet=entry.sheet,
                warning=warning,
                tracks=tracks,
            )

    def _analysed(self, path: bytes, stamp: str, span: Span) -> Generator[Task | None, Any, int]:
        """Return the id of a sound, once it has every part that the plan wants."""
        while span in self._under_way:  # in a copy of this file
            yield None
        sound = sounds.find(self._store, span)
        requests = self._plan.requests(sound)
        if sound is not None and not requests:
            return sound
        self._under_way.add(span)
        try:
            analysis = yield from self._runner.run(tasks.analyse, path, span.start, span.end, requests)
        finally:
            self._under_way.remove(span)
        if not is_unchanged(path, stamp):
            raise OSError("the file changed while it was read")
        with self._store.transaction():
            sound = sounds.save(self._store, span, analysis.duration, analysis.warning)
            for part, data in analysis.results.items():
                sounds.save_result(self._store, sound, part, self._plan.versions[part], data)
            summaries.update_summary(self._store, sound, self._plan.sparse_part)
        self._report.analysed += 1
        if analysis.warning:
            self._report.warnings.append(FileProblem(path, analysis.warning))
        return sound

    def _earlier_row(self, place: Place, digest: bytes) -> int | None:
        """Find the row that this audio had before it was retagged, moved or brought back. A copy has none."""
        twins = files.known_copies(self._store, digest, place)
        occupied = files.is_known(self._store, place)
        for twin in sorted(twins, key=lambda twin: (twin.place != place, twin.missing, twin.place.name != place.name)):
            if twin.place == place or twin.missing or self._has_left(twin, occupied):
                return twin.id
        return None

    def _has_left(self, twin: files.KnownCopy, replaces_another: bool) -> bool:
        root = self._roots[twin.place.root]
        if root.offline or not os.path.isdir(root.path):
            return False
        if not os.path.lexists(twin.path):
            return True
        # A changed file may have swapped names with this one. For a new file, changed ones have all been read,
        # so a twin that still looks changed is just outside this run.
        return replaces_another and not is_unchanged(twin.path, twin.stamp)
