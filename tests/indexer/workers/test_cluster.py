"""Indexing on real Dask processes, all on this machine."""

import contextlib
import json
import shutil
import subprocess
import sys

import distributed
import pytest

from sounds import EXAMPLES, exported, free_port, timbrel, wait_for
from timbrel.dsp import version
from timbrel.indexer.errors import IndexerError
from timbrel.indexer.workers.cluster import ClusterWorkers
from timbrel.search import Library, TimbrelError


class Cluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        self.client = self.enter_context(distributed.Client(self.address, timeout=60, set_as_default=False))

    def _start(self, *words):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *local]
        process = self.enter_context(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        self.callback(process.kill)
        return process

    def add_workers(self, count):
        wanted = len(self.client.nthreads()) + count
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        started = [self._start("worker", self.address, *options) for _ in range(count)]
        wait_for(lambda: len(self.client.nthreads()) == wanted)
        return started


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as running:
        yield running


def test_a_cluster_that_loses_a_worker_gives_the_local_library(cluster, own_examples, tmp_path):
    # Both libraries have their own dictionary and a taught instrument before the files come.
    own_examples.learn()
    own_examples.teach("squeezebox", EXAMPLES / "harbour-cafe.ogg")
    own_examples.forget_root(EXAMPLES)
    own_examples.prune()
    remote = Library(shutil.copytree(own_examples.folder, tmp_path / "remote"))
    victim, _ = cluster.add_workers(2)

    def kill_one(progress):
        if progress.stage == "Listening" and progress.done >= 4:
            victim.kill()

    report = remote.index(EXAMPLES, scheduler=cluster.address, progress=kill_one)
    assert bool(victim.poll())
    assert report.failed == []
    own_examples.index(EXAMPLES)
    assert exported(remote) == exported(own_examples)
    assert "squeezebox" in remote.show("harbour").track.instruments
    again = timbrel(remote.folder, "index", "--scheduler", cluster.address, "--format", "json")
    assert json.loads(again.stdout)["analysed"] == 0
    assert again.stderr == ""


def test_a_cluster_that_cannot_work_says_why(cluster, library, monkeypatch):
    with pytest.raises(IndexerError, match="has no workers"):
        ClusterWorkers(cluster.address, stall_timeout=0.1)
    (worker,) = cluster.add_workers(1)
    with monkeypatch.context() as patch:
        patch.setattr(version, "TAGGING_REVISION", -1)
        with pytest.raises(TimbrelError, match=r"worker at tcp://127\.0\.0\.1:\d+ lacks this version"):
            library.index(EXAMPLES, scheduler=cluster.address)
    assert not library.folder.exists()

    with contextlib.closing(ClusterWorkers(cluster.address, stall_timeout=1)) as workers:
        assert workers.submit(abs, -3).result() == 3
        workers._version = "another"  # as if the worker had joined later
        assert "lacks this version" in str(workers.submit(abs, -3).exception())
        worker.kill()
        assert "has no workers" in str(workers.submit(abs, -3).exception(30))

    cluster.add_workers(1)
    with contextlib.closing(ClusterWorkers(cluster.address)) as workers, pytest.raises(IndexerError, match="is gone"):
        cluster.client.close()
        cluster.scheduler.kill()
        workers.submit(abs, -3).result(60)


def test_without_dask_the_option_says_how_to_install_it(library, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TimbrelError, match="pip install"):
        library.index(EXAMPLES, scheduler=f"tcp://127.0.0.1:{free_port()}")
