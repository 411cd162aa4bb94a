"""Real indexers that are killed, run out of room, or meet another."""

import contextlib
import signal
import subprocess
import sys

import psutil
import pytest

from sounds import EXAMPLES, exported, is_alive, posix_only, timbrel, wait_for
from timbrel.search import Library, TimbrelError
from timbrel.store.database import Store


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
        if stop == "kill":
            indexer.kill()
        else:
            indexer.send_signal(signal.SIGINT)
        assert "Traceback" not in indexer.stderr.read()
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)))
    assert library.index().analysed < examples.count()
    assert exported(library) == exported(examples)


@posix_only
def test_a_full_disk_loses_nothing(examples, tmp_path, inline):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    done = timbrel(tmp_path, "index", EXAMPLES, "--jobs", 1, preexec_fn=limit)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "space" in done.stderr
    library = Library(tmp_path)
    assert 0 < library.index().analysed < examples.count()
    assert exported(library) == exported(examples)


def test_a_second_indexer_is_refused_and_searches_go_on(own_examples):
    with contextlib.closing(Store(own_examples.folder)) as store, store.indexer_lock(), store.transaction():
        with pytest.raises(TimbrelError, match="another timbrel is indexing"):
            own_examples.index()
        assert len(own_examples.similar("chorale", limit=3)) == 3
