"""Real processes that crash, hang, are killed or run out of room."""

import contextlib
import os
import signal
import sqlite3
import subprocess
import sys
import time

import psutil
import pytest

from sounds import EXAMPLES, InlineWorkers, exported, posix_only, timbrel, wait_for
from timbrel.indexer.errors import WorkerLostError
from timbrel.indexer.workers.local import LocalWorkers
from timbrel.indexer.workers.scheduling import JOBS_PER_WORKER, run_jobs
from timbrel.search import Library, TimbrelError
from timbrel.store.database import Store


@pytest.mark.parametrize("fate", [(os.abort,), (time.sleep, 600)], ids=["crash", "hang"])
def test_a_worker_that_crashes_or_hangs_costs_only_its_task(fate):
    with contextlib.closing(LocalWorkers(1, stall_timeout=1)) as workers:
        doomed, following = workers.submit(*fate), workers.submit(abs, -3)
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


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("stop", ["kill", pytest.param("interrupt", marks=posix_only)])
def test_a_stopped_run_leaves_no_worker_and_is_taken_up(examples, tmp_path, inline, stop):
    library = Library(tmp_path)
    # A background job ignores Ctrl-C. The entry point is called, since on Windows the command is only a launcher.
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    start += "from timbrel.cli.main import main; main()"
    command = [sys.executable, "-c", start, "index", EXAMPLES, "--library", tmp_path, "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as indexer:
        wait_for(lambda: (tmp_path / "indexer.lock").exists() and library.count())
        workers = psutil.Process(indexer.pid).children(recursive=True)
        indexer.kill() if stop == "kill" else indexer.send_signal(signal.SIGINT)
        assert "Traceback" not in indexer.stderr.read()
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)))
    assert library.index().analysed < examples.count()
    assert exported(library) == exported(examples)


def test_a_busy_worker_ends_with_its_parent():
    script = "import os, time; from timbrel.indexer.workers.local import LocalWorkers; workers = LocalWorkers(1)\n"
    script += "print(workers.submit(os.getpid).result(), flush=True); workers.submit(time.sleep, 600); time.sleep(1)\n"
    script += "os._exit(0)"
    worker = int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
    with contextlib.suppress(psutil.NoSuchProcess):
        wait_for(lambda: not is_alive(psutil.Process(worker)))


@posix_only
def test_a_full_disk_loses_nothing(examples, tmp_path, inline):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    done = timbrel(tmp_path, "index", EXAMPLES, "--jobs", 1, preexec_fn=limit)
    assert (done.returncode, done.stderr.count("\n"), "space" in done.stderr) == (1, 1, True)
    library = Library(tmp_path)
    assert 0 < library.index().analysed < examples.count()
    assert exported(library) == exported(examples)


def test_a_second_indexer_is_refused_and_searches_go_on(own_examples):
    with contextlib.closing(Store(own_examples.folder)) as store, store.indexer_lock(), store.transaction():
        with pytest.raises(TimbrelError, match="another timbrel is indexing"):
            own_examples.index()
        assert len(own_examples.similar("chorale", limit=3)) == 3


def test_verify_finds_damage_and_leaves_the_file(own_examples):
    path = own_examples.folder / "library.db"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'heard'").fetchone()
    data = bytearray(path.read_bytes())
    data[(page - 1) * 8192 : page * 8192] = b"\xff" * 8192
    path.write_bytes(data)
    with pytest.raises(TimbrelError, match="damaged"):
        own_examples.verify()
    assert path.read_bytes() == data
