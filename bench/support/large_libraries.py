"""Large libraries, made by perturbing the analyses of real music."""

import json
import os
import random
import shutil
import zlib
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.keys import KEYS
from timbrel.dsp.similarity import track_vectors
from timbrel.dsp.tagging.detections import Detection, Range
from timbrel.dsp.version import analysis_version, shipped_dictionary_version
from timbrel.dsp.vocabulary import DRUMS, LABELS
from timbrel.indexer import plan, summaries, upgrading
from timbrel.indexer.scanning.crawl import stamp_of
from timbrel.indexer.vector_layout import current_layout
from timbrel.search import Library
from timbrel.store.database import Store
from timbrel.store.tables import roots, sounds
from timbrel.store.vectors import faiss_file, spaces
from training.sources.paths import GAME_MUSIC, PROJECT, TRAINING, WORK

FOLDER = WORK / "libraries"
BATCH = 10_000
WHOLE_UP_TO = 100_000  # a larger library has no files on disk, and timelines only for its first tracks
# Standard deviations: of a logit, and of the entries of an embedding or a profile as a share of its length.
LOGIT_NOISE = 1.0
PROFILE_NOISE = 0.03
PRESENT_ABOVE = 0.4  # the probability above which a made-up track has an instrument
SHORTEST_SECONDS = 120
TIMELINES = 40  # about as many as the game music has tracks of over two minutes
# The means of a made-up instrument's stretches.
PLAYING_SECONDS = 60
REST_SECONDS = 15
SPACE = 1  # the id of a new library's vector space
GENRES = ("rock", "pop", "jazz", "classical", "folk", "electronic", "metal", "soul")
Row = tuple[str, list[Any]]
"""A table, and the values of one of its rows."""


class TrackAnalyses(NamedTuple):
    """What the vectors of some tracks are made from, with a row for each track."""

    scores: Array
    embeddings: Array
    profiles: Array


@cache
def _real() -> tuple[TrackAnalyses, list[bytes]]:
    """Return the analyses of the example pieces and of what other music is at hand, and the longest ones' timelines."""
    library = Library(FOLDER / "real")
    folders = [PROJECT / "examples/music", TRAINING / "clips", TRAINING / "genres", *GAME_MUSIC]
    library.index(*(folder for folder in folders if folder.exists()))
    scores = []
    embeddings = []
    profiles = []
    timelines = []
    with closing(Store(library.folder)) as store:
        sparse = plan.Plan(store).sparse_result
        for sound in sounds.ids(store):
            results = sounds.results(store, sound)
            duration = sounds.duration(store, sound)
            if not results.get(sparse):  # silence, or a file that has gone
                continue
            shipped_probabilities = summaries.combine_results(results, {}, duration, sparse).shipped_probabilities
            scores.append([shipped_probabilities[name] for name in LABELS])
            embeddings.append(np.frombuffer(results[plan.EMBEDDING_RESULT], "<f2"))
            profiles.append(np.frombuffer(results[sparse], "<f2"))
            timelines.append((duration, results[plan.TAGGING_RESULT]))
    longest = [timeline for _, timeline in sorted(timelines)[-TIMELINES:]]
    probabilities = np.array(scores).clip(1e-4, 1 - 1e-4)
    return TrackAnalyses(probabilities, np.array(embeddings, np.float32), np.array(profiles, np.float32)), longest


def _perturbed(count: int, seed: int) -> TrackAnalyses:
    """Make up `count` analyses, each between two real ones, with noise."""
    rng = np.random.default_rng(seed)
    real, _ = _real()
    one, other = rng.integers(len(real.scores), size=(2, count))
    share = rng.uniform(0, 0.5, (count, 1))

    def between(rows: Array) -> Array:
        return rows[one] + share * (rows[other] - rows[one])

    def with_noise(rows: Array) -> Array:
        return rows + rng.normal(0, PROFILE_NOISE, rows.shape) * np.linalg.norm(rows, axis=1, keepdims=True)

    logits = between(np.log(real.scores / (1 - real.scores)))
    logits += rng.normal(0, LOGIT_NOISE, logits.shape)
    profiles = with_noise(between(real.profiles))
    embeddings = with_noise(between(real.embeddings))
    return TrackAnalyses(sigmoid(logits), embeddings, profiles)


def _names(number: int) -> tuple[str, str, str]:
    """Return the artist, album and title of the track with this id. An artist has five albums of ten tracks."""
    return f"Artist {number // 50}", f"Album {number // 10}", f"Song {number}"


def _file_row(number: int, music: Path, on_disk: bool) -> Row:
    """Return the row of a track's file, and create the empty file if it is to be `on_disk`."""
    artist, album, title = _names(number)
    folder = f"{artist}/{album}"
    name = f"{title}.mp3"
    stamp = "0:0:0"
    if on_disk:
        (music / folder).mkdir(parents=True, exist_ok=True)
        (music / folder / name).touch()
        stamp = stamp_of(os.stat(music / folder / name))
    digest = number.to_bytes(16)
    return "files", [number, 1, folder.encode(), name.encode(), stamp, 0, digest, None, None, None, title.lower(), 0]


def _track_rows(number: int) -> Iterator[Row]:
    """Yield a track's tags and its searchable words."""
    artist, album, title = _names(number)
    genre = GENRES[number // 50 % len(GENRES)]
    year = 1925 + number // 10 % 100
    tags = {"title": [title], "artist": [artist], "album": [album], "genre": [genre], "date": [str(year)]}
    song_key = f"{artist}|{title}".lower()
    order = f"artist {number // 50:05}/album {number // 10:05}\x01song {number:05}"
    yield "tracks", [number, number, 0, number, 0, year, song_key, order, json.dumps(tags)]
    path_words = f"{artist}/{album}{title}"
    yield "words (rowid, title, artist, album, genre, other)", [number, title, artist, album, genre, path_words]


def _ranges(seconds: float, chance: random.Random) -> list[Range]:
    """Make up when an instrument plays: with rests of some seconds between stretches of about a minute."""
    ranges = []
    start = min(chance.expovariate(1 / REST_SECONDS), seconds / 2)
    while start < seconds:
        end = min(seconds, start + 1 + chance.expovariate(1 / PLAYING_SECONDS))
        ranges.append((round(start, 2), round(end, 2)))
        start = end + 1 + chance.expovariate(1 / REST_SECONDS)
    return ranges


def _sound_rows(number: int, scores: dict[str, float], vector: Array) -> Iterator[Row]:
    """Yield a track's sound, and what searches see of it."""
    surest_first = sorted(LABELS, key=scores.get, reverse=True)
    present = [name for name in surest_first if scores[name] > PRESENT_ABOVE]
    seconds = SHORTEST_SECONDS + number * 0.6180339 % 240  # steps of the golden ratio spread evenly
    has_drums = DRUMS in present
    chance = random.Random(number)
    detections = {name: Detection(scores[name], True, _ranges(seconds, chance), {}, {}) for name in present}
    timelines = list(summaries.timelines_of(detections, seconds)) if number <= WHOLE_UP_TO else []
    shares = {timeline.name: timeline.share for timeline in timelines}
    drum_share = shares.get(DRUMS, 0.0)
    summary = {
        "instruments": [name for name in present if name != DRUMS],
        "scores": scores,
        "drums": has_drums,
        "drum_share": drum_share,
        "drum_segments": detections[DRUMS].ranges if has_drums else [],
        "time_shares": shares,
    }
    yield "sounds", [number, number.to_bytes(16), 0, sounds.TO_THE_END, seconds, drum_share, None]
    yield "summaries", [number, json.dumps(summary, separators=(",", ":"))]
    yield "vectors", [number, number, SPACE, vector.tobytes()]
    for name in present:
        yield "heard", [number, name, scores[name]]
    for *figures, ranges in timelines:
        yield "timelines", [number, *figures, json.dumps(ranges, separators=(",", ":"))]


def _descriptor_rows(number: int, has_drums: bool) -> Iterator[Row]:
    """Make up a track's tempo, key and energy. As in real music, drums go with energy."""
    chance = random.Random(-number)
    energy = float(sigmoid(np.array(chance.gauss(0.5 if has_drums else -1.2, 0.8))))
    values = {
        "tempo": round(118 * 2 ** chance.gauss(0, 0.3), 1),
        "key": chance.choice(KEYS),
        "energy": round(energy, 2),
    }
    for name, value in values.items():
        yield "descriptors", [number, name, value, "analysis"]


def _result_rows(
    number: int, embedding: Array, profile: Array, versions: dict[str, str], descriptor_versions: dict[str, str]
) -> Iterator[Row]:
    """Yield a track's stored results, with the timeline of a real song."""
    _, timelines = _real()
    timeline = timelines[number % len(timelines)]
    data_by_result = {plan.TAGGING_RESULT: timeline, plan.EMBEDDING_RESULT: embedding.astype("<f2").tobytes()}
    for name, version in versions.items():
        data = data_by_result.get(name) or profile.astype("<f2").tobytes()
        yield "results", [number, name, version, data]
    for name, version in descriptor_versions.items():  # or a rescan would measure them
        yield "results", [number, name, version, b"null"]


def _rows(store: Store, music: Path, first: int, count: int, whole: bool) -> Iterator[Row]:
    """Yield all rows of the `count` tracks that follow the first `first`."""
    scores, embeddings, profiles = _perturbed(count, seed=first)
    vectors = track_vectors.blend(scores, embeddings, profiles).astype("<f2")
    versions = plan.Plan(store).versions
    descriptor_versions = plan.Plan(store).descriptor_versions
    for place, track_scores in enumerate(scores.round(4).tolist()):
        number = first + place + 1
        yield _file_row(number, music, on_disk=whole)
        yield from _sound_rows(number, dict(zip(LABELS, track_scores)), vectors[place])
        yield from _track_rows(number)
        yield from _descriptor_rows(number, track_scores[LABELS.index(DRUMS)] > PRESENT_ABOVE)
        if whole or first == 0:
            yield from _result_rows(number, embeddings[place], profiles[place], versions, descriptor_versions)


def large_library(count: int) -> Library:
    """Return a library of `count` tracks, which is kept for later runs. Its files are empty."""
    models = f"{analysis_version()} {shipped_dictionary_version()}"
    home = FOLDER / f"{count}-{zlib.crc32(models.encode()):08x}"
    library = Library(home / "library")
    music = home / "music"
    if not (library.folder / faiss_file.FILE_NAME).exists():
        shutil.rmtree(home, ignore_errors=True)
        with closing(Store(library.folder, create=True)) as store:
            store.run("PRAGMA cache_size = -1000000")
            upgrading.prepare(store)
            real, _ = _real()
            layout = current_layout(real.profiles[0].astype("<f2").tobytes())
            spaces.add(store, plan.Plan(store).space_version, layout)
            roots.add(store, bytes(music.resolve()))
            for first in range(0, count, BATCH):
                rows = _rows(store, music, first, min(BATCH, count - first), whole=count <= WHOLE_UP_TO)
                with store.transaction():
                    for table, values in rows:
                        placeholders = ",".join("?" * len(values))
                        store.run(f"INSERT INTO {table} VALUES ({placeholders})", values)
            faiss_file.rebuild(store, SPACE)
    return library
