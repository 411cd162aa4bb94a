"""Worker processes that crash, hang or lose their parent, and how jobs are handed to them."""

import contextlib
import os
import subprocess
import sys
import time

import psutil
import pytest

from sounds import InlineWorkers, is_alive, wait_for
from timbrel.indexer.errors import WorkerLostError
from timbrel.indexer.workers.local import LocalWorkers
from timbrel.indexer.workers.scheduling import JOBS_PER_WORKER, run_jobs


@pytest.mark.parametrize("task", [(os.abort,), (time.sleep, 600)], ids=["crash", "hang"])
def test_a_worker_that_crashes_or_hangs_costs_only_its_task(task):
    with contextlib.closing(LocalWorkers(1, stall_timeout=1)) as workers:
        doomed = workers.submit(*task)
        following = workers.submit(abs, -3)
        assert isinstance(doomed.exception(), WorkerLostError)
        assert following.result() == 3


def test_few_jobs_are_begun_at_once():
    under_way = []

    def job():
        under_way.append(1)
        assert len(under_way) <= JOBS_PER_WORKER
        yield abs, (1,)
        under_way.pop()

    run_jobs((job() for _ in range(100)), InlineWorkers())
    assert not under_way


def test_a_busy_worker_ends_with_its_parent():
    script = "import os, time; from timbrel.indexer.workers.local import LocalWorkers; workers = LocalWorkers(1)\n"
    script += "print(workers.submit(os.getpid).result(), flush=True); workers.submit(time.sleep, 600); time.sleep(1)\n"
    script += "os._exit(0)"
    worker = int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
    with contextlib.suppress(psutil.NoSuchProcess):
        wait_for(lambda: not is_alive(psutil.Process(worker)))
