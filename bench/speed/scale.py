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

from timbrel.dsp.arrays import Array
from timbrel.search import Filters, Library
from timbrel.search.tracks.filters import selection_of
from timbrel.store import query
from timbrel.store.database import DATABASE_NAME, Store
from timbrel.store.vectors import faiss_file
from timbrel.store.vectors.nearest import Ranking
from training.sources.paths import PROJECT

from ..support.large_libraries import WHOLE_UP_TO, large_library
from ..support.processes import TIMBREL, measure
from ..support.report import run, table
from ..support.subsonic import stand_in_server

ROUNDS = 7
QUERIES = 100
EXACT_QUERIES = 10  # fewer, since each reads every vector
NEIGHBOURS = 10
IMPORTS = [sys.executable, "-c", "import numpy, faiss"]
WALK = """
import os, sys
def walk(folder):
    for entry in os.scandir(folder):
        if entry.is_dir():
            walk(entry.path)
        else:
            entry.stat()
walk(sys.argv[1])
"""


def against(baseline: Sequence[object], command: Sequence[object]) -> list[float]:
    """Run two commands in turn. Return the second's median seconds, and its median ratio to the first."""
    pairs = [(measure(baseline).seconds, measure(command).seconds) for _ in range(ROUNDS)]
    seconds = statistics.median(own for _, own in pairs)
    ratio = statistics.median(own / base for base, own in pairs)
    return [seconds, ratio]


def _command(line: str, library: Library) -> list[object]:
    return [TIMBREL, *line.split(), "--library", library.folder]


def _median_seconds(command: Sequence[object]) -> float:
    return statistics.median(measure(command).seconds for _ in range(3))


def commands() -> None:
    """Whole processes on 100,000 tracks, against one that only imports numpy and faiss."""
    library = large_library(100_000)
    lines = [
        "find --instrument cello --no-drums",
        "find song --without voice --genre jazz --min-year 1990 --min-duration 200",
        "similar 7",
        "similar 7 --without voice --drums --min-year 1975",
        "similar 7 --instrument cello --genre jazz --max-year 1930",
        "playlist 7 --length 20",
        "find --min-tempo 155 --max-tempo 165 --half-double --min-energy 0.6",
        "find --max-energy 0.3 --without voice --duration 1h --shuffle",
        "similar 7 --key Am --min-tempo 100 --max-energy 0.8",
        "playlist 7 --length 20 --energy rise",
        "playlist 7 --length 20 --dj",
    ]
    rows = ([f"`{line}`", *against(IMPORTS, _command(line, library))] for line in lines)
    table(["Command", "Seconds", "Against the imports"], rows)


def passages() -> None:
    """The first 50 passages of 100,000 tracks, as whole processes against one that only imports numpy and faiss."""
    library = large_library(100_000)
    questions = [
        "--only drums",
        "--only voice --min-length 30",
        "--instrument saxophone --without voice --min-length 20",
        "--no-drums",
        "--any brass --any woodwinds --without strings",
        "--only drums --min-length 10:00",
        "--only piano --only voice --min-length 4:00",
    ]

    def row(question: str) -> list[object]:
        command = _command(f"passages {question} --format paths", library)
        found = subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout.count(b"\n")
        return [f"`{question}`", found, *against(IMPORTS, command)]

    table(["Question", "Passages", "Seconds", "Against the imports"], map(row, questions))


def growth() -> None:
    """Time, memory and size at each tenfold step."""

    def row(count: int) -> list[object]:
        library = large_library(count)
        find = _command("find -i cello", library)
        similar = _command("similar 7", library)
        began = time.perf_counter()
        exported = sum(1 for _ in library.export(neighbours=10, limit=1000))
        tracks_per_second = round(exported / (time.perf_counter() - began))
        size = sum(path.stat().st_size for path in library.folder.iterdir())
        kb_per_track = size / count / 1000 if count <= WHOLE_UP_TO else ""
        find_seconds = _median_seconds(find)
        similar_seconds = _median_seconds(similar)
        similar_mb = measure(similar, memory=True).own_mb
        return [f"{count:,}", find_seconds, similar_seconds, similar_mb, tracks_per_second, kb_per_track]

    header = [
        "Tracks",
        "`find`, s",
        "`similar`, s",
        "`similar`, MB",
        "`export --neighbours 10`, tracks/s",
        "KB a track",
    ]
    table(header, (row(10**power) for power in (3, 4, 5, 6)))


def _nearest_ids(ranking: Ranking, vector: Array) -> set[int]:
    ranked = next(ranking.nearest(vector[None], NEIGHBOURS))
    return {neighbour.track for neighbour in islice(ranked, NEIGHBOURS)}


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
        for vector in queries[:EXACT_QUERIES]:
            exact.search(vector[None], NEIGHBOURS)
        exact_seconds = (time.perf_counter() - began) / EXACT_QUERIES

        def row(name: str, filters: Filters) -> list[object]:
            with open(store.folder / DATABASE_NAME, "rb") as file:
                while file.read(1 << 24):  # into the page cache, since the exact search has its vectors in memory
                    pass
            selection = selection_of(store, filters)
            kept = np.array(query.track_ids(store, selection))
            ranking = Ranking(store, selection)
            kept_vectors = vectors[kept - 1]  # ids count from 1
            _, places = faiss.knn(queries, kept_vectors, NEIGHBOURS, faiss.METRIC_INNER_PRODUCT)
            truly_nearest = kept[places].tolist()
            began = time.perf_counter()
            found = [_nearest_ids(ranking, vector) for vector in queries]
            seconds = (time.perf_counter() - began) / QUERIES
            recalls = [len(ids & set(wanted)) / NEIGHBOURS for ids, wanted in zip(found, truly_nearest)]
            began = time.perf_counter()
            for vector in queries[:EXACT_QUERIES]:
                _nearest_ids(Ranking(store, selection), vector)
            first_seconds = (time.perf_counter() - began) / EXACT_QUERIES
            speed_ups = [exact_seconds / seconds, exact_seconds / first_seconds]
            return [name, f"{len(kept):,}", f"{np.mean(recalls):.3f}", 1000 * seconds, *speed_ups]

        header = [
            "Filter keeps",
            "Tracks",
            "Recall at 10",
            "ms a query",
            "Times as fast as exact",
            "The same, for a first query",
        ]
        table(header, (row(*case) for case in cases.items()), 1)


def rescan() -> None:
    """`index` on 100,000 files, against a Python process that walks the folders and stats each file."""
    library = large_library(100_000)
    music = library.status().folders[0].path
    index = _command("index", library)
    snapshot = library.folder / faiss_file.FILE_NAME
    walk = [sys.executable, "-c", WALK, music]
    written = snapshot.stat().st_ctime_ns
    rows = [["Nothing has changed", *against(walk, index)]]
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


def _request_seconds(client: httpx.Client, route: str) -> float:
    """Return the median over ROUNDS requests."""
    responses = [client.get(route).raise_for_status() for _ in range(ROUNDS)]
    return statistics.median(response.elapsed.total_seconds() for response in responses)


def page() -> None:
    """What the page asks of `timbrel serve`, on 100,000 tracks."""
    command = _command("serve --port 0 --no-open", large_library(100_000))
    routes = [
        "tracks?q=so",
        "tracks?instrument=piano&drums=false",
        "instruments",
        "pace",
        "tracks/7/similar?without=voice",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            with httpx.Client(base_url=address + "api", trust_env=False) as client:
                rows = [[f"`{route}`", _request_seconds(client, route)] for route in routes]
        finally:
            server.terminate()
    table(["Route", "Seconds"], rows)


def bridge() -> None:
    """Mixes through `timbrel bridge` on 100,000 tracks, before a stand-in server that answers at once."""
    library = large_library(100_000)
    calls = [
        "getSimilarSongs?id=7&count=50",
        "getSimilarSongs2?id=artist&count=50",
        "getSonicSimilarTracks?id=7&count=10",
        "findSonicPath?startSongId=7&endSongId=5000&count=25",
    ]

    def seconds(options: str, environment: dict[str, str]) -> list[float]:
        command = _command(f"bridge --port 0 {options}", library)
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=environment
        ) as process:
            try:
                with httpx.Client(
                    base_url=process.stdout.readline().strip() + "rest", trust_env=False, timeout=60
                ) as client:
                    while "sonicMatch" not in client.get(calls[2]).text:  # until the songs have been matched
                        time.sleep(1)
                    time.sleep(2)
                    return [_request_seconds(client, call) for call in calls]
            finally:
                process.terminate()

    with stand_in_server(library) as environment:
        columns = [seconds(options, environment) for options in ("", "--without voice --max-per-artist 2")]
    table(["Call", "Seconds", "With a filter and a cap"], zip((f"`{call}`" for call in calls), *columns))


if __name__ == "__main__":
    run(__doc__, commands, passages, growth, recall, rescan, page, bridge)
