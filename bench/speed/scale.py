"""Measure searching and rescanning in large libraries.

python -m bench.speed.scale [EXPERIMENT]
"""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from itertools import islice

import httpx
import numpy as np

from timbrel.search import Filters
from timbrel.search.tracks.filters import selection_of
from timbrel.store import query
from timbrel.store.database import Store
from timbrel.store.vectors import faiss_file
from timbrel.store.vectors.nearest import Ranking
from training.sources.paths import PROJECT

from ..support.large_libraries import WHOLE_UP_TO, large_library
from ..support.processes import TIMBREL, measure
from ..support.report import run, table

ROUNDS, QUERIES = 7, 100
IMPORTS = [sys.executable, "-c", "import numpy, faiss"]
WALK = """
import os, sys
def walk(folder):
    for entry in os.scandir(folder):
        walk(entry.path) if entry.is_dir() else entry.stat()
walk(sys.argv[1])
"""


def against(baseline: Sequence[object], command: Sequence[object]) -> list[float]:
    """Run two commands in turn. Return the second's median seconds, and its median ratio to the first."""
    pairs = [(measure(baseline).seconds, measure(command).seconds) for _ in range(ROUNDS)]
    return [statistics.median(own for _, own in pairs), statistics.median(own / base for base, own in pairs)]


def commands() -> None:
    """Whole processes on 100,000 tracks, against one that only imports numpy and faiss."""
    place = ["--library", large_library(100_000).folder]
    lines = [
        "find --instrument cello --no-drums",
        "find song --without voice --genre jazz --min-year 1990 --min-duration 200",
        "similar 7",
        "similar 7 --without voice --drums --min-year 1975",
        "similar 7 --instrument cello --genre jazz --max-year 1930",
        "playlist 7 --length 20",
    ]
    table(
        ["Command", "Seconds", "Against the imports"],
        ([f"`{s}`", *against(IMPORTS, [TIMBREL, *s.split(), *place])] for s in lines),
    )


def growth() -> None:
    """Time, memory and size at each tenfold step."""

    def row(count: int) -> list[object]:
        library = large_library(count)
        find, similar = ([TIMBREL, *s.split(), "--library", library.folder] for s in ("find -i cello", "similar 7"))
        began = time.perf_counter()
        exported = sum(1 for _ in library.export(neighbours=10, limit=1000))
        pace = round(exported / (time.perf_counter() - began))
        size = sum(path.stat().st_size for path in library.folder.iterdir()) / count / 1000
        times = [statistics.median(measure(command).seconds for _ in range(3)) for command in (find, similar)]
        return [f"{count:,}", *times, measure(similar, memory=True).own_mb, pace, size if count <= WHOLE_UP_TO else ""]

    header = [
        "Tracks",
        "`find`, s",
        "`similar`, s",
        "`similar`, MB",
        "`export --neighbours 10`, tracks/s",
        "KB a track",
    ]
    table(header, (row(10**power) for power in (3, 4, 5, 6)))


def recall() -> None:
    """The ten nearest among a million, one query at a time on one thread, against FAISS's exact search."""
    import faiss

    faiss.omp_set_num_threads(1)
    cases = {
        "none": Filters(),
        "50%": Filters(min_year=1975),
        "1%": Filters(min_year=1960, max_year=1960),
        "0.01%": Filters(min_year=1960, max_year=1960, max_duration=122.4),
    }
    with closing(Store(large_library(10**6).folder)) as store, store.reading():
        vectors = faiss_file.matrix([row[0] for row in store.run("SELECT vector FROM vectors ORDER BY id")])
        exact = faiss.IndexFlatIP(vectors.shape[1])
        exact.add(vectors)
        queries = vectors[np.random.default_rng(0).integers(len(vectors), size=QUERIES)]
        began = time.perf_counter()
        for each in queries[:10]:
            exact.search(each[None], 10)
        exact_seconds = (time.perf_counter() - began) / 10

        def row(name: str, filters: Filters) -> list[object]:
            selection = selection_of(store, filters)
            kept, ranking = np.array(query.track_ids(store, selection)), Ranking(store, selection)
            true = kept[faiss.knn(queries, vectors[kept - 1], 10, faiss.METRIC_INNER_PRODUCT)[1]]
            began = time.perf_counter()
            found = [{n.track for n in islice(next(ranking.nearest(each[None], 10)), 10)} for each in queries]
            seconds = (time.perf_counter() - began) / QUERIES
            hits = np.mean([len(own & set(wanted)) / 10 for own, wanted in zip(found, true.tolist())])
            return [name, f"{len(kept):,}", f"{hits:.3f}", 1000 * seconds, exact_seconds / seconds]

        header = ["Filter keeps", "Tracks", "Recall at 10", "ms a query", "Times as fast as exact"]
        table(header, (row(*case) for case in cases.items()), 1)


def rescan() -> None:
    """`index` on 100,000 files, against a Python process that walks the folders and stats each file."""
    library = large_library(100_000)
    music, index = library.status().folders[0].path, [TIMBREL, "index", "--library", library.folder]
    snapshot, walk = library.folder / faiss_file.FILE_NAME, [sys.executable, "-c", WALK, music]
    written, rows = snapshot.stat().st_ctime_ns, [["Nothing has changed", *against(walk, index)]]
    (music / "new").mkdir()
    for path in sorted(PROJECT.glob("examples/music/*.ogg"))[:10]:
        shutil.copy(path, music / "new")
    seconds = measure(index).seconds
    rows.append(["Ten tracks are new", seconds, seconds / measure(walk).seconds])
    rebuilt = "no" if snapshot.stat().st_ctime_ns == written else "yes"
    shutil.rmtree(music / "new")
    library.index()
    library.prune()
    table(["Folder", "Seconds", "Against the walk", "FAISS file rebuilt"], [[*row, rebuilt] for row in rows])


def page() -> None:
    """What the page asks of `timbrel serve`, on 100,000 tracks."""
    command = [TIMBREL, "serve", "--port", "0", "--no-open", "--library", large_library(100_000).folder]
    routes = ["tracks?q=so", "tracks?instrument=piano&drums=false", "instruments", "tracks/7/similar?without=voice"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            with httpx.Client(base_url=server.stdout.readline().strip() + "api", trust_env=False) as client:
                times = [[client.get(route).raise_for_status().elapsed for _ in range(ROUNDS)] for route in routes]
        finally:
            server.terminate()
    table(["Route", "Seconds"], [[f"`{r}`", sorted(own)[ROUNDS // 2].total_seconds()] for r, own in zip(routes, times)])


if __name__ == "__main__":
    run(__doc__, commands, growth, recall, rescan, page)
