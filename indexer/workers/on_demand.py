"""One worker process for work that needs much memory, which it gives back soon after the last call."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from .local import LocalWorkers

IDLE_SECONDS = 15.0
LONGEST_CALL_SECONDS = 3600.0  # a large network takes minutes for one block on a NAS

T = TypeVar("T")


class OnDemandWorker:
    """Its process starts with a call, and ends with `close` or when it has been idle for IDLE_SECONDS."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: LocalWorkers | None = None
        self._idle_timer: threading.Timer | None = None

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Return what the function does. Raises WorkerLostError if it kills the process."""
        with self._lock:
            self._stop_timer()
            self._workers = self._workers or LocalWorkers(1, stall_timeout=LONGEST_CALL_SECONDS, use_all_cores=True)
            try:
                result: T = self._workers.submit(function, *arguments).result()
            finally:
                self._idle_timer = threading.Timer(IDLE_SECONDS, self.close)
                self._idle_timer.daemon = True
                self._idle_timer.start()
        return result

    def close(self) -> None:
        """End the process. A later call starts another."""
        with self._lock:
            self._stop_timer()
            if self._workers:
                self._workers.close()
                self._workers = None

    def _stop_timer(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
