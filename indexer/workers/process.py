"""A worker process: it reads pickled calls from its parent, and writes back what they return or raise."""

import faulthandler
import gc
import os
import pickle
import signal
import sys
import threading
import time

from ...dsp.errors import SoundError
from ..errors import IndexerError, describe

PARENT_POLL_SECONDS = 0.2
_stall_timeout: float | None = None
_next_beat = 0.0


def heartbeat() -> None:
    """Report progress. A worker that goes without it for too long ends itself; elsewhere this does nothing."""
    global _next_beat
    if _stall_timeout is not None and time.monotonic() >= _next_beat:
        # This watchdog is a C thread, so it fires even when a decoder hangs while holding the interpreter.
        faulthandler.dump_traceback_later(_stall_timeout, exit=True)
        # Setting it waits for that thread, which is slow on busy cores.
        _next_beat = time.monotonic() + _stall_timeout / 10


def _exit_with_parent(parent: int) -> None:
    """End this process when its parent ends, however that ends.

    Waiting for stdin to close would do, but on Windows a thread that reads it hangs the import of NumPy.
    """
    if sys.platform == "win32":
        from ..windows import wait_for_exit

        if not wait_for_exit(parent):
            return
    else:
        parent = os.getppid()
        while os.getppid() == parent:
            time.sleep(PARENT_POLL_SECONDS)
    os._exit(0)


def _answer(call: bytes) -> bytes:
    """Run a pickled call, and return its pickled (result, error)."""
    try:
        function, arguments = pickle.loads(call)
        return pickle.dumps((function(*arguments), None))
    except Exception as error:
        # The error of a library that failed to load could not be unpickled either.
        is_portable = isinstance(error, SoundError | IndexerError) or type(error).__module__ == "builtins"
        return pickle.dumps((None, error if is_portable else RuntimeError(describe(error))))


def serve(stall_timeout: float, parent: int) -> None:
    """Answer calls until stdin closes. Each is pickled twice, so that one that cannot be loaded is still answered."""
    global _stall_timeout, _next_beat
    _stall_timeout = stall_timeout
    gc.set_threshold(100_000)  # imports and decoding make many objects, and no cycles
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may get into the answers
    threading.Thread(target=_exit_with_parent, args=[parent], daemon=True).start()
    answers.write(b"\n")
    answers.flush()
    while True:
        try:
            call = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        _next_beat = 0.0
        heartbeat()
        answer = _answer(call)
        faulthandler.cancel_dump_traceback_later()
        answers.write(answer)
        answers.flush()
