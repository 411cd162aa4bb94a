"""Worker processes on this machine, which survive each other's crashes."""

import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from ..errors import IndexerError, WorkerLostError
from .base import STALL_TIMEOUT_SECONDS

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ENVIRONMENT = {
    # Have glibc reuse the memory of large arrays, rather than fault it in afresh for every block.
    "MALLOC_MMAP_THRESHOLD_": str(16 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}

_log = logging.getLogger(__name__)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    """Starts processes as they are needed, with a thread to wait on each.

    The standard pools cannot tell which task killed a worker, and they import the caller's main script again.
    """

    def __init__(
        self, size: int | None = None, *, stall_timeout: float = STALL_TIMEOUT_SECONDS, use_all_cores: bool = False
    ) -> None:
        """Each worker computes on one core, unless `use_all_cores` is set."""
        self.size = size or core_count()
        self._environment = _ENVIRONMENT if use_all_cores else _ENVIRONMENT | _ONE_THREAD
        self._stall_timeout = stall_timeout
        self._threads = ThreadPoolExecutor(self.size)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, arguments)

    def close(self) -> None:
        """End all workers at once, whatever they are doing."""
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Run a task in this thread's process, and wait for it."""
        call = pickle.dumps((function, arguments))
        for _ in range(2):  # the first death may not have been the task's fault
            process = self._process()
            assert process.stdin and process.stdout
            try:
                pickle.dump(call, process.stdin)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    _reap(self._processes.pop(threading.get_ident()))
                if not self._closed:
                    _log.warning("%s", _how_it_ended(process.returncode))
                continue
            if error:
                raise error
            return result
        raise WorkerLostError(_how_it_ended(process.returncode))

    def _process(self) -> subprocess.Popen[bytes]:
        """Return this thread's process, starting one if it has none."""
        start = f"from {__package__}.process import serve; serve({self._stall_timeout}, {os.getpid()})"
        with self._lock:
            if self._closed:
                raise IndexerError("the job was stopped")
            if known := self._processes.get(threading.get_ident()):
                return known
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", start],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **self._environment, "PYTHONPATH": os.pathsep.join(sys.path)},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # on Windows, under a program with no console
            )
            self._processes[threading.get_ident()] = process
        assert process.stdout
        if not process.stdout.readline():
            raise IndexerError("a worker process could not start; check the free memory, or reinstall Timbrel")
        return process


def _how_it_ended(status: int) -> str:
    if status < 0:
        return f"a worker was ended by a signal: {signal.strsignal(-status)}"
    return f"a worker hung or ended, with status {status:#x}"  # Windows' reasons are known by their hexadecimal codes


def _reap(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass  # closes the pipes and waits
