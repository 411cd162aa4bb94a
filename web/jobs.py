"""Separations that run in the background while the page watches, plays and saves them."""

import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..search import Progress, ScoreMismatchError, Split, TimbrelError
from ..search.for_fronts import ScoreFile

if TYPE_CHECKING:
    from ..search.stems.mixer import StemMixer

KEPT_JOBS = 3  # of the ready ones, each of which holds its stems on disk; and as many of the failed
MOST_WORKING_JOBS = 8  # each that waits holds its decoded track on disk
_TURN_SECONDS = 0.2  # how often a job that waits looks whether it is still wanted

_log = logging.getLogger(__name__)


class _Turn:
    """A kind of work that one job does at a time, since it can fill a core and a gigabyte."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holder: SplitJob | None = None


class SplitJob:
    """One separation. `mixer` is set as soon as the parts are known, and its stems then grow.

    A job that is dropped goes on for as long as a download uses it.
    """

    def __init__(self, track: int, label: str) -> None:
        self.id = secrets.token_hex(8)
        self.track = track
        self.label = label
        self.state = "working"
        self.mixer: StemMixer | None = None
        self._error: Exception | None = None
        self._progress = Progress("Starting", 0)
        self._notices: list[str] = []
        self._awaited: _Turn | None = None
        self._lock = threading.Lock()
        self._is_running = True
        self._is_dropped = False
        self._users = 0

    def run(self, folder: Path, score: ScoreFile | None, split: Split, opening: _Turn, separating: _Turn) -> None:
        """Decode and align, then separate. With a turn for each, cached stems never wait for a long separation."""
        try:
            from ..search.stems.mixer import StemMixer

            with self._taking(opening):
                self.mixer = StemMixer(folder, self.track, score, split, self._observe)
            if self.mixer.playable < self.mixer.length:
                with self._taking(separating):
                    self.mixer.separate()
            self.state = "ready"
        except Exception as error:  # the page must not wait for ever
            is_foreseen = isinstance(error, TimbrelError)
            _log.warning("splitting track %d failed: %s", self.track, error, exc_info=not is_foreseen)
            self._error = error
            self.state = "failed"
        self._is_running = False
        self._close_if_unused()

    @contextmanager
    def _taking(self, turn: _Turn) -> Iterator[None]:
        while not turn.lock.acquire(timeout=_TURN_SECONDS):
            self._awaited = turn
            self._observe(Progress("Waiting", 0))
        try:
            self._awaited = None
            turn.holder = self
            self._observe(Progress("Starting", 0))
            yield
        finally:
            turn.lock.release()

    def _observe(self, progress: Progress) -> None:
        """Record progress. Raising here is what ends a separation that nobody wants."""
        if self._is_dropped and not self._users:
            raise TimbrelError("the separation was stopped; start it again")
        self._progress = progress
        if progress.notice and progress.notice not in self._notices:
            self._notices.append(progress.notice)

    def hold(self) -> bool:
        """Keep the job going and its stems open until `release`. Return False if it is too late for that."""
        with self._lock:
            if self._is_dropped:
                return False
            self._users += 1
            return True

    def release(self) -> None:
        with self._lock:
            self._users -= 1
        self._close_if_unused()

    def drop(self) -> None:
        with self._lock:
            self._is_dropped = True
        self._close_if_unused()

    def _close_if_unused(self) -> None:
        with self._lock:
            is_wanted = not self._is_dropped and self.state != "failed"
            if is_wanted or self._is_running or self._users:
                return
            mixer, self.mixer = self.mixer, None
        if mixer:
            mixer.close()

    def to_dict(self) -> dict[str, Any]:
        state = self.state  # read first, so that a job that is ready has all its samples
        described: dict[str, Any] = {"id": self.id, "track": self.track, "state": state, "notices": [*self._notices]}
        if state == "failed":
            return described | self._failure()
        if mixer := self.mixer:
            described |= _parts_of(mixer)
        if state == "working":
            turn = self._awaited
            other = turn.holder if turn else None
            described["stage"] = self._progress.stage
            described["fraction"] = self._progress.fraction
            described["waiting_for"] = {"id": other.track, "label": other.label} if other else None
        return described

    def _failure(self) -> dict[str, Any]:
        message = str(self._error)
        if not isinstance(self._error, TimbrelError):
            message = f"the separation failed ({self._error!r}); try `timbrel stems` on this track"
        return {"error": message, "mismatch": isinstance(self._error, ScoreMismatchError)}


def _parts_of(mixer: "StemMixer") -> dict[str, Any]:
    alignment = mixer.alignment
    return {
        "parts": mixer.names,
        "rate": mixer.rate,
        "length": mixer.length,
        "playable": mixer.playable,
        "summary": mixer.summary,
        "score": mixer.score_name,
        "confidence": alignment.confidence if alignment else None,
        "transposition": alignment.transposition if alignment else 0,
        "covered": alignment.covered if alignment else [],
        "doubts": alignment.doubts if alignment else [],
        "forced": mixer.is_forced,
        "movements": mixer.movement_count,
    }


class SplitJobs:
    """The jobs that are working, and the finished ones that were used last."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._opening = _Turn()
        self._separating = _Turn()
        self._lock = threading.Lock()
        self._jobs: dict[str, SplitJob] = {}  # the one that was used last comes last

    def start(self, track: int, label: str, score: ScoreFile | None, split: Split) -> SplitJob:
        job = SplitJob(track, label)
        with self._lock:
            if len(self._in_state("working")) >= MOST_WORKING_JOBS:
                raise TimbrelError(f"{MOST_WORKING_JOBS} splits are under way; wait for one to end, or cancel one")
            self._jobs[job.id] = job
        threading.Thread(target=self._run, args=(job, score, split), daemon=True).start()
        return job

    def _run(self, job: SplitJob, score: ScoreFile | None, split: Split) -> None:
        job.run(self._folder, score, split, self._opening, self._separating)
        with self._lock:
            others = [key for key in self._in_state(job.state) if key != job.id]
        for key in others[: -(KEPT_JOBS - 1)]:
            self.drop(key)

    def _in_state(self, state: str) -> list[str]:
        return [key for key, job in self._jobs.items() if job.state == state]

    def get(self, key: str) -> SplitJob | None:
        with self._lock:
            job = self._jobs.pop(key, None)
            if job:
                self._jobs[key] = job
        return job

    def drop(self, key: str) -> None:
        with self._lock:
            job = self._jobs.pop(key, None)
        if job:
            job.drop()
