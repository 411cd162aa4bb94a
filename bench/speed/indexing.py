"""Measure the first index: its speed beside bliss, what a second worker adds, and its memory.

python -m bench.speed.indexing [EXPERIMENT]
"""

import os
import shutil
import statistics
import sys
import tempfile
import time
from contextlib import closing
from functools import cache
from pathlib import Path

import av
import numpy as np

from timbrel.dsp.audio.decode import Decoder, read_mono
from timbrel.dsp.requests import DescriptorRequest
from timbrel.indexer import tasks
from timbrel.indexer.plan import Plan
from timbrel.search import Library
from timbrel.store.database import Store
from training.sources.paths import GAME_MUSIC, WORK

from ..support.processes import TIMBREL, Cost, measure
from ..support.report import run, table

SONGS = 16
SONG_SECONDS = 240
ROUNDS = 3
LOW_RATE = 8000  # of the files that the memory experiment writes
TEN_HOURS = 36000
# An executor fails when a worker dies, as bliss does on some processors; a Pool would wait for ever.
IN_TWO_PROCESSES = """
import concurrent.futures, multiprocessing, sys, {module}
def job(path): return {result}
with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    list(pool.map(job, sys.argv[1:]))
"""
BLISS = IN_TWO_PROCESSES.format(module="bliss_audio", result="bliss_audio.Song(path).analysis")
DECODING = IN_TWO_PROCESSES.format(module="av", result="sum(1 for _ in av.open(path).decode(audio=0))")


def _write_mp3(source: Path, target: Path) -> None:
    with av.open(target, "w") as out:
        stream = out.add_stream("libmp3lame", 44100, {"compression_level": "9"}, bit_rate=256_000)
        for block, rate in Decoder(source, end=SONG_SECONDS).blocks():
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block), "fltp", "stereo")
            frame.sample_rate = rate
            out.mux(stream.encode(frame))
        out.mux(stream.encode(None))


@cache
def songs() -> Path:
    """Return a folder of four-minute stereo MP3s at 256 kbit/s, made from Debian's game music."""
    folder = WORK / "mp3"
    folder.mkdir(parents=True, exist_ok=True)
    sources = [path for game in GAME_MUSIC for path in game.glob("*.ogg")]
    largest = sorted(sources, key=os.path.getsize)[-SONGS:]
    for source in largest:
        target = folder / f"{source.stem}.mp3"
        if not target.exists():
            _write_mp3(source, target)
    return folder


def indexed(*folders: Path, jobs: int, memory: bool = False) -> tuple[Cost, float]:
    """Return the cost of a first index, and the seconds of music in it."""
    with tempfile.TemporaryDirectory() as library:
        cost = measure([TIMBREL, "index", *folders, "--jobs", jobs, "--library", library], memory=memory)
        return cost, Library(library).status().seconds


def speed() -> None:
    """Whole processes on the same MP3s and two cores, taking turns; the median of three rounds."""
    files = sorted(songs().iterdir())
    jobs = {
        "bliss, two processes": lambda: measure([sys.executable, "-c", BLISS, *files]),
        "Timbrel, two workers": lambda: indexed(songs(), jobs=2)[0],
        "Timbrel, one worker": lambda: indexed(songs(), jobs=1)[0],
        "Decoding alone, two processes": lambda: measure([sys.executable, "-c", DECODING, *files]),
    }
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            seconds[name].append(job().seconds)
    rows = []
    for name, times in seconds.items():
        speedups = [bliss / own for bliss, own in zip(seconds["bliss, two processes"], times)]
        rows.append([name, statistics.median(times), statistics.median(speedups)])
    table(["Job", "Seconds", "Times as fast as bliss"], rows)


def pace() -> None:
    """The analysis of those MP3s in one process, with tempo, key and energy and without, taking turns."""
    with tempfile.TemporaryDirectory() as scratch, closing(Store(Path(scratch), create=True)) as store:
        requests = Plan(store).requests(None)
    others = {name: request for name, request in requests.items() if not isinstance(request, DescriptorRequest)}
    seconds = np.zeros(2)
    for path in sorted(songs().iterdir()) * ROUNDS:
        for number, asked in enumerate((others, requests)):
            began = time.process_time()
            tasks.analyse(bytes(path), 0, None, asked)
            seconds[number] += time.process_time() - began
    without, with_them = seconds / SONGS / ROUNDS
    table(["Seconds a song without them", "With them", "Ratio"], [[without, with_them, with_them / without]], digits=3)


def workers() -> None:
    """All of Debian's wesnoth-1.16-music and singularity-music, with one worker and with two."""
    costs = {jobs: indexed(*GAME_MUSIC, jobs=jobs, memory=True) for jobs in (1, 2)}
    one_worker, _ = costs[1]
    rows = []
    for jobs, (cost, music_seconds) in costs.items():
        speedup = one_worker.seconds / cost.seconds
        times_real_time = round(music_seconds / cost.seconds / jobs)
        rows.append([jobs, cost.seconds, speedup, times_real_time, cost.child_mb])
    table(["Workers", "Seconds", "Against one worker", "Times real time a core", "Largest worker, MB"], rows)


def memory() -> None:
    """Peak resident memory, by the length of the track and by the number of files that are queued."""
    import soundfile

    def row(name: str, folder: Path) -> list[object]:
        """Index the folder, and empty it for the next row."""
        cost, _ = indexed(folder, jobs=1, memory=True)
        shutil.rmtree(folder)
        folder.mkdir()
        return [name, cost.child_mb, cost.own_mb]

    with tempfile.TemporaryDirectory(dir=WORK) as scratch:
        folder = Path(scratch)
        song = read_mono(min(songs().iterdir()), LOW_RATE)
        rows = []
        repeats_in_ten_hours = TEN_HOURS * LOW_RATE // len(song) + 1
        for name, repeats in (("One song", 1), ("One file of ten hours", repeats_in_ten_hours)):
            with soundfile.SoundFile(folder / "long.wav", "w", LOW_RATE, 1) as file:
                for _ in range(repeats):
                    file.write(song)
            rows.append(row(name, folder))
        for count in (1000, 20_000):
            for number in range(count):
                album = folder / str(number // 100)
                album.mkdir(exist_ok=True)
                soundfile.write(album / f"{number}.wav", song[80000:81000], LOW_RATE)
            rows.append(row(f"{count:,} short files", folder))
    table(["Folder", "Worker, MB", "Parent, MB"], rows)


if __name__ == "__main__":
    run(__doc__, speed, pace, workers, memory)
