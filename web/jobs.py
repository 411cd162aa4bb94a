"""Separations that run in the background while the page watches."""

import logging
import secrets
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..search import Progress, ScoreMismatchError, Split, TimbrelError
from ..search.for_fronts import ScoreFile

if TYPE_CHECKING:
    from ..search.stems.mixer import StemMixer

KEPT_JOBS = 3  # each holds its stems on disk

_log = logging.getLogger(__name__)


class SplitJob:
    """One separation, on a thread that starts at once and waits for `run_lock`. `mixer` is set when it is ready."""

    def __init__(
        self, folder: Path, track: int, score: ScoreFile | None, split: Split, run_lock: threading.Lock
    ) -> None:
        self.id = secrets.token_hex(8)
        self.track = track
        self.mixer: StemMixer | None = None
        self._error: str | None = None
        self._progress = Progress("Waiting", 0)
        self._mismatch = False
        self._stopped = False
        threading.Thread(target=self._run, args=(folder, score, split, run_lock), daemon=True).start()

    def _run(self, folder: Path, score: ScoreFile | None, split: Split, run_lock: threading.Lock) -> None:
        from ..search.stems.mixer import StemMixer

        try:
            with run_lock:
                self._observe(Progress("Starting", 0))
                self.mixer = StemMixer(folder, self.track, score, split, self._observe)
        except TimbrelError as error:
            _log.warning("splitting track %d failed: %s", self.track, error)
            self._mismatch = isinstance(error, ScoreMismatchError)
            self._error = str(error)
        except Exception as error:  # the page must not wait for ever
            _log.exception("splitting track %d failed", self.track)
            self._error = f"the separation failed ({error!r}); try `timbrel stems` on this track"
        if self._stopped:  # `stop` may have come before there was a mixer to close
            self.stop()

    def _observe(self, progress: Progress) -> None:
        """Record progress. Raising here is what ends a separation that was stopped."""
        if self._stopped:
            raise TimbrelError("the separation was stopped; start it again")
        self._progress = progress

    def stop(self) -> None:
        self._stopped = True
        if self.mixer:
            self.mixer.close()

    def to_dict(self) -> dict[str, Any]:
        identity = {"id": self.id, "track": self.track}
        if mixer := self.mixer:
            alignment = mixer.alignment
            return identity | {
                "state": "ready",
                "confidence": alignment.confidence if alignment else None,
                "summary": mixer.summary,
                "covered": alignment.covered if alignment else [],
                "doubts": alignment.doubts if alignment else [],
                "movements": mixer.movement_count,
                "parts": mixer.names,
                "rate": mixer.rate,
                "length": mixer.length,
            }
        if self._error:
            return identity | {"state": "failed", "error": self._error, "mismatch": self._mismatch}
        return identity | {"state": "working", "stage": self._progress.stage, "fraction": self._progress.fraction}


class SplitJobs:
    """The latest few jobs. They run one at a time, since each can fill a core and a gigabyte."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._run_lock = threading.Lock()
        self._jobs_lock = threading.Lock()
        self._jobs: dict[str, SplitJob] = {}

    def start(self, track: int, score: ScoreFile | None, split: Split) -> SplitJob:
        """Start a job, and drop the oldest ones beyond KEPT_JOBS."""
        job = SplitJob(self._folder, track, score, split, self._run_lock)
        with self._jobs_lock:
            self._jobs[job.id] = job
            surplus = list(self._jobs)[:-KEPT_JOBS]
        for key in surplus:
            self.drop(key)
        return job

    def get(self, key: str) -> SplitJob | None:
        return self._jobs.get(key)

    def drop(self, key: str) -> None:
        with self._jobs_lock:
            job = self._jobs.pop(key, None)
        if job:
            job.stop()
