"""Real processes that crash, hang, are killed or run out of room."""

import contextlib
import os
import resource
import signal
import sqlite3
import subprocess
import time

import psutil
import pytest

from sounds import COMMAND, EXAMPLES, InlineWorkers, exported, timbrel, tone, wait_for, write
from timbrel.indexer import tasks, writer
from timbrel.indexer.errors import WorkerLostError
from timbrel.indexer.pool import LocalWorkers
from timbrel.indexer.scheduling import JOBS_PER_WORKER, run_jobs
from timbrel.search import Library, TimbrelError
from timbrel.store.database import Store


@pytest.mark.parametrize("fate", [(os.abort,), (time.sleep, 600)], ids=["crash", "hang"])
def test_a_worker_that_crashes_or_hangs_costs_only_its_task(fate):
    with contextlib.closing(LocalWorkers(1, patience=1)) as workers:
        doomed, following = workers.submit(*fate), workers.submit(abs, -3)
        assert isinstance(doomed.exception(), WorkerLostError)
        assert following.result() == 3


def test_a_crash_is_remembered_as_the_reason(library, music, monkeypatch):
    write(music / "deadly.wav", tone())

    def crash(*_):
        raise WorkerLostError

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "analyse", crash)
        library.index(music)
    assert [problem.reason for problem in library.status().failed] == [writer.CRASHED]
    assert (library.index().analysed, library.index(retry=True).analysed) == (0, 1)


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


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_leaves_no_worker_and_is_taken_up(examples, tmp_path, inline, stop):
    library = Library(tmp_path)
    command = [COMMAND, "index", EXAMPLES, "--library", tmp_path, "--jobs", "1"]
    hear_ctrl_c = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}  # a background job ignores it
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **hear_ctrl_c) as indexer:
        wait_for(lambda: (tmp_path / "indexer.lock").exists() and library.count())
        workers = psutil.Process(indexer.pid).children()
        indexer.send_signal(stop)
        assert "Traceback" not in indexer.stderr.read()
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)))
    assert library.index().analysed < examples.count()
    assert exported(library) == exported(examples)


def test_a_full_disk_loses_nothing(examples, tmp_path, inline):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    done = timbrel(tmp_path, "index", EXAMPLES, "--jobs", 1, preexec_fn=limit)
    assert (done.returncode, done.stderr.count("\n"), "space" in done.stderr) == (1, 1, True)
    library = Library(tmp_path)
    assert 0 < library.index().analysed < examples.count()
    assert exported(library) == exported(examples)


def test_a_second_indexer_is_refused_and_searches_go_on(own_examples):
    with contextlib.closing(Store(own_examples.folder)) as store, store.sole_indexer(), store.transaction():
        with pytest.raises(TimbrelError, match="another timbrel is indexing"):
            own_examples.index()
        assert len(own_examples.similar("chorale", limit=3)) == 3


def test_a_read_only_library_is_searched(own_examples):
    folder = own_examples.folder
    (folder / "vectors.faiss").unlink()
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    before = sorted(folder.iterdir())
    # Root ignores permissions unless it gives up that right.
    prefix = ["setpriv", "--bounding-set=-dac_override,-fowner"] if os.geteuid() == 0 else []

    def attempt(*words):
        return subprocess.run([*prefix, COMMAND, *words, "--library", folder], capture_output=True, text=True)

    assert attempt("similar", "chorale", "-n", "3", "-f", "paths").stdout.count(".ogg") == 3
    assert "cannot be written" in attempt("index").stderr
    assert sorted(folder.iterdir()) == before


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
