"""Workers on an existing Dask cluster, whose machines see the same files under the same paths."""

import contextlib
import logging
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from functools import cache, partial
from typing import Any

from ...dsp.version import analysis_version
from ..errors import IndexerError
from .base import STALL_TIMEOUT_SECONDS
from .local import LocalWorkers

CONNECT_SECONDS = 10
WATCH_SECONDS = 1.0
_MOST_THREADS = 256  # of one Dask worker; a process is started only for a thread that is busy


@cache
def _processes() -> LocalWorkers:
    return LocalWorkers(_MOST_THREADS)


def _run_if_same_version(wanted: str, worker: str, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    if analysis_version() != wanted:
        raise _wrong_version_error(worker)
    return function(*arguments)


def _on_worker(wanted: str, call: bytes) -> bytes:
    """Run a task in a process beside the Dask worker, so that crashes and hangs cost what they do locally."""
    from distributed import get_worker

    function, arguments = pickle.loads(call)
    outcome = _processes().submit(_run_if_same_version, wanted, get_worker().address, function, arguments)
    error = outcome.exception()
    return pickle.dumps((None if error else outcome.result(), error))


def _wrong_version_error(worker: str) -> IndexerError:
    return IndexerError(f"the worker at {worker} lacks this version of Timbrel's models; install it there, or stop it")


class ClusterWorkers:
    """Dask runs a lost worker's tasks again elsewhere. With no worker for `stall_timeout` seconds, all tasks fail."""

    def __init__(self, address: str, *, stall_timeout: float = STALL_TIMEOUT_SECONDS) -> None:
        try:
            import distributed
        except ImportError as error:
            raise IndexerError('`scheduler=` needs Dask; install it with: pip install "dask[distributed]"') from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks become one line below
        self._address = address
        self._stall_timeout = stall_timeout
        self._version = analysis_version()
        self._pending: dict[Future[Any], Any] = {}
        self._failure: IndexerError | None = None
        self._closed = threading.Event()
        connect: Any = distributed.Client
        try:
            self._client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # a wrong address raises errors of many kinds
            raise IndexerError(
                f"no Dask scheduler answers at {address}; start one, or check tcp://HOST:PORT"
            ) from error
        try:
            self.size = self._check_workers()
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._watch, daemon=True).start()

    def _check_workers(self) -> int:
        """Wait for a worker, refuse any with other models, and return the number of their threads."""
        deadline = time.monotonic() + min(self._stall_timeout, CONNECT_SECONDS)
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise self._no_workers_error()
            time.sleep(0.1)
        for worker, version in self._client.run(analysis_version, on_error="return").items():
            if version != self._version and not isinstance(version, OSError):  # that one has just been lost
                raise _wrong_version_error(worker)
        return int(threads)

    def _no_workers_error(self) -> IndexerError:
        return IndexerError(f"the cluster at {self._address} has no workers; start `dask worker`, then run this again")

    def _scheduler_gone_error(self) -> IndexerError:
        return IndexerError(f"the scheduler at {self._address} is gone; start it and run this again, nothing is lost")

    def _watch(self) -> None:
        """Follow the cluster's size, and give up on one that is empty or gone."""
        last_had_workers = time.monotonic()
        while not self._closed.wait(WATCH_SECONDS):
            try:
                if threads := sum(self._client.nthreads().values()):
                    self.size = threads
                    last_had_workers = time.monotonic()
                elif time.monotonic() > last_had_workers + self._stall_timeout:
                    self._failure = self._no_workers_error()
            except Exception:
                self._failure = self._scheduler_gone_error()
            if self._failure:
                for future in list(self._pending):
                    self._settle(future, None, self._failure)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            task = self._client.submit(_on_worker, self._version, pickle.dumps((function, arguments)), pure=False)
        except Exception as error:
            raise self._scheduler_gone_error() from error
        self._pending[future] = task
        task.add_done_callback(partial(self._collect, future))
        return future

    def _collect(self, future: Future[Any], task: Any) -> None:
        """Pass the outcome of a finished Dask task on to its future."""
        from distributed import KilledWorker

        try:
            result, task_error = pickle.loads(task.result())
            self._settle(future, result, task_error)
        except KilledWorker:
            self._settle(future, None, OSError("the workers that took it were lost"))
        except Exception as error:
            failure = IndexerError(f"a worker failed ({error!r}); install this version of Timbrel on every worker")
            self._settle(future, None, failure if task.status == "error" else self._scheduler_gone_error())

    def _settle(self, future: Future[Any], result: Any, error: BaseException | None) -> None:
        self._pending.pop(future, None)
        with contextlib.suppress(InvalidStateError):  # the watcher was first
            if error:
                future.set_exception(error)
            else:
                future.set_result(result)

    def close(self) -> None:
        self._closed.set()
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)
