"""Large libraries, made by perturbing the analyses of real music."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.similarity import track_vectors
from timbrel.dsp.version import tagging_version
from timbrel.dsp.vocabulary import DRUMS, LABELS
from timbrel.indexer import plan, summaries
from timbrel.indexer.crawl import stamp_of
from timbrel.search import Library
from timbrel.store.database import Store
from timbrel.store.tables import roots, sounds
from timbrel.store.vectors import faiss_file
from training.sources.paths import GAME_MUSIC, TRAINING, WORK

FOLDER = WORK / "libraries"
BATCH = 10_000
WHOLE_UP_TO = 100_000  # a larger library has no files on disk, and timelines only for its first tracks
ODDS_NOISE, PROFILE_NOISE = 1.0, 0.03
GENRES = ("rock", "pop", "jazz", "classical", "folk", "electronic", "metal", "soul")


@cache
def _real() -> tuple[Array, Array, list[bytes]]:
    """Return the scores and sparse profiles of the training clips and the game music, and the latter's timelines."""
    library = Library(FOLDER / "real")
    library.index(TRAINING / "clips", TRAINING / "genres", *GAME_MUSIC)
    scores, profiles, timelines = [], [], []
    with closing(Store(library.folder)) as store:
        sparse = plan.Plan(store).sparse_part
        for sound in sounds.ids(store):
            results, duration = sounds.results(store, sound), sounds.duration(store, sound)
            if results[sparse]:
                scores.append([lane.score for lane in summaries._detections_of(results, {}, duration).values()])
                profiles.append(np.frombuffer(results[sparse], "<f2"))
                timelines += [results[plan.TAGGING_PART]] * (duration > 120)
    return np.array(scores).clip(1e-4, 1 - 1e-4), np.array(profiles, np.float32), timelines


def _rows(store: Store, music: Path, first: int, count: int, whole: bool) -> Iterator[tuple[str, list[Any]]]:
    """Yield table names and rows. An album has ten tracks, and an artist five albums."""
    rng, (real_scores, real_profiles, timelines) = np.random.default_rng(first), _real()
    one, other = rng.integers(len(real_scores), size=(2, count))
    odds, share = np.log(real_scores / (1 - real_scores)), rng.uniform(0, 0.5, (count, 1))
    scores = sigmoid(odds[one] + share * (odds[other] - odds[one]) + rng.normal(0, ODDS_NOISE, odds[one].shape))
    profiles = real_profiles[one] + share * (real_profiles[other] - real_profiles[one])
    profiles += rng.normal(0, PROFILE_NOISE, profiles.shape) * np.linalg.norm(profiles, axis=1, keepdims=True)
    vectors, versions = track_vectors.blend(scores, profiles).astype("<f2"), plan.Plan(store).versions
    for place, own in enumerate(scores.round(4).tolist()):
        n, by_name = first + place + 1, dict(zip(LABELS, own))
        artist, album, title, genre = f"Artist {n // 50}", f"Album {n // 10}", f"Song {n}", GENRES[n // 50 % 8]
        folder, name, stamp, year = f"{artist}/{album}", f"{title}.mp3", "0:0:0", 1925 + n // 10 % 100
        if whole:
            (music / folder).mkdir(parents=True, exist_ok=True)
            (music / folder / name).touch()
            stamp = stamp_of(os.stat(music / folder / name))
        heard = [lane for lane in sorted(LABELS, key=by_name.get, reverse=True) if by_name[lane] > 0.4]
        digest, seconds, drums = n.to_bytes(16), 120 + n * 0.6180339 % 240, DRUMS in heard
        tags = {"title": [title], "artist": [artist], "album": [album], "genre": [genre], "date": [str(year)]}
        summary = {"instruments": [lane for lane in heard if lane != DRUMS], "scores": by_name, "drums": drums}
        summary |= {"drum_share": 0.9 * drums, "drum_segments": [[0.05 * seconds, 0.95 * seconds]] * drums}
        yield "files", [n, 1, folder.encode(), name.encode(), stamp, 0, digest, None, None, None, title.lower(), 0]
        yield "sounds", [n, digest, 0, sounds.TO_THE_END, seconds, 0.9 * drums, None]
        order = f"artist {n // 50:05}/album {n // 10:05}\x01song {n:05}"
        yield "tracks", [n, n, 0, n, 0, year, f"{artist}|{title}".lower(), order, json.dumps(tags)]
        yield "words (rowid, title, artist, album, genre, other)", [n, title, artist, album, genre, folder + title]
        yield "summaries", [n, json.dumps(summary, separators=(",", ":"))]
        yield "vectors", [n, n, vectors[place].tobytes()]
        yield from (("heard", [n, lane, by_name[lane]]) for lane in heard)
        if whole or not first:
            for part, version in versions.items():
                data = (
                    timelines[n % len(timelines)]
                    if part == plan.TAGGING_PART
                    else profiles[place].astype("<f2").tobytes()
                )
                yield "results", [n, part, version, data]


def large_library(count: int) -> Library:
    """Return a library of `count` tracks, which is kept for later runs. Its files are empty."""
    home = FOLDER / f"{count}-{tagging_version()}"
    library, music = Library(home / "library"), home / "music"
    if not (library.folder / faiss_file.FILE_NAME).exists():
        shutil.rmtree(home, ignore_errors=True)
        with closing(Store(library.folder, create=True)) as store:
            store.run("PRAGMA cache_size = -1000000")
            summaries.prepare(store)
            roots.add(store, bytes(music.resolve()))
            for first in range(0, count, BATCH):
                with store.transaction():
                    for table, row in _rows(store, music, first, min(BATCH, count - first), count <= WHOLE_UP_TO):
                        store.run(f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})", row)
            faiss_file.rebuild(store)
    return library
