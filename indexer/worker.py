"""A worker process: it reads pickled calls from its parent, and writes back what they return or raise."""

import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

Call = tuple[Callable[..., Any], tuple[Any, ...]]
_patience: float | None = None
_next_beat = 0.0


def heartbeat() -> None:
    """Report progress. A worker that goes without it for too long ends itself; elsewhere this does nothing."""
    global _next_beat
    if _patience is not None and time.monotonic() >= _next_beat:
        # This watchdog is a C thread, so it fires even when a decoder hangs while holding the interpreter.
        faulthandler.dump_traceback_later(_patience, exit=True)
        _next_beat = time.monotonic() + _patience / 10  # setting it waits for that thread, which is slow on busy cores


def _listen(calls: "queue.Queue[Call]") -> None:
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # the pipe closes when the parent ends, however it ends


def serve(patience: float) -> None:
    global _patience, _next_beat
    _patience = patience
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may get into the answers
    calls: queue.Queue[Call] = queue.Queue()
    threading.Thread(target=_listen, args=[calls], daemon=True).start()
    answers.write(b"\n")
    answers.flush()
    while True:
        function, arguments = calls.get()
        _next_beat = 0.0
        heartbeat()
        try:
            answer = pickle.dumps((function(*arguments), None))
        except Exception as error:
            answer = pickle.dumps((None, error))
        faulthandler.cancel_dump_traceback_later()
        answers.write(answer)
        answers.flush()
