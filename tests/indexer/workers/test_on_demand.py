import contextlib
import os

import psutil

from sounds import wait_for
from timbrel.indexer.workers import on_demand


def test_the_process_is_kept_between_calls_and_ends_when_idle(monkeypatch):
    with contextlib.closing(on_demand.OnDemandWorker()) as worker:
        first = worker.call(os.getpid)
        monkeypatch.setattr(on_demand, "IDLE_SECONDS", 0.01)
        assert worker.call(os.getpid) == first != os.getpid()
        wait_for(lambda: not psutil.pid_exists(first))
        assert worker.call(abs, -3) == 3


def test_it_may_use_all_cores(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with contextlib.closing(on_demand.OnDemandWorker()) as worker:
        assert worker.call(os.getenv, "OMP_NUM_THREADS") is None
