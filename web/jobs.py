"""Separations that run in the background while the page watches."""

import secrets
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..search import Progress, ScoreMismatchError, TimbrelError
from ..search.stems.score_files import ScoreFile

if TYPE_CHECKING:
    from ..search.stems.mixer import StemMixer

KEPT = 3  # each holds its stems on disk


class Job:
    def __init__(self, folder: Path, track: int, score: ScoreFile | None, force: bool, turn: threading.Lock) -> None:
        self.id, self.track = secrets.token_hex(8), track
        self.mixer: StemMixer | None = None
        self._error: str | None = None
        self._progress, self._mismatch, self._stopped = Progress("Waiting", 0), False, False
        threading.Thread(target=self._run, args=(folder, score, force, turn), daemon=True).start()

    def _run(self, folder: Path, score: ScoreFile | None, force: bool, turn: threading.Lock) -> None:
        from ..search.stems.mixer import StemMixer

        try:
            with turn:
                self._observe(Progress("Starting", 0))
                self.mixer = StemMixer(folder, self.track, score, force=force, observer=self._observe)
        except TimbrelError as error:
            self._mismatch, self._error = isinstance(error, ScoreMismatchError), str(error)
        except Exception as error:  # the page must not wait for ever
            self._error = f"the separation failed ({error!r}); try `timbrel stems` on this track"
        if self._stopped:
            self.stop()

    def _observe(self, progress: Progress) -> None:
        if self._stopped:
            raise TimbrelError("the separation was stopped; start it again")
        self._progress = progress

    def stop(self) -> None:
        self._stopped = True
        if self.mixer:
            self.mixer.close()

    def to_dict(self) -> dict[str, Any]:
        facts = {"id": self.id, "track": self.track}
        if mixer := self.mixer:
            sound = {"parts": mixer.names, "rate": mixer.rate, "length": mixer.length}
            return facts | {"state": "ready", "confidence": round(mixer.confidence, 2), **sound}
        if self._error:
            return facts | {"state": "failed", "error": self._error, "mismatch": self._mismatch}
        return facts | {"state": "working", "stage": self._progress.stage, "fraction": self._progress.fraction}


class Jobs:
    """The latest few jobs. They take turns, since each can fill a core and a gigabyte."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._turn, self._lock = folder, threading.Lock(), threading.Lock()
        self._jobs: dict[str, Job] = {}

    def start(self, track: int, score: ScoreFile | None, *, force: bool) -> Job:
        job = Job(self._folder, track, score, force, self._turn)
        with self._lock:
            self._jobs[job.id] = job
            surplus = list(self._jobs)[:-KEPT]
        for key in surplus:
            self.drop(key)
        return job

    def get(self, key: str) -> Job | None:
        return self._jobs.get(key)

    def drop(self, key: str) -> None:
        with self._lock:
            job = self._jobs.pop(key, None)
        if job:
            job.stop()
