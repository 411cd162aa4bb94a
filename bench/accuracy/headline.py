"""Score the installed Timbrel on recordings that nothing was fitted on: the README's figures.

python -m bench.accuracy.headline [EXPERIMENT]

The recordings are in the folder `check` of TIMBREL_DATA, which docs/training.md describes.
"""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sklearn.metrics import balanced_accuracy_score, f1_score, roc_auc_score

from timbrel import Details, Library, Track
from timbrel.dsp.arrays import Array, unit_rows
from timbrel.dsp.vocabulary import DRUMS, LABELS
from training.data import measures
from training.sources.paths import DATA, NO_RECORDINGS, required
from training.sources.recordings import COMMON, read_csv

from ..support import band_files
from ..support.report import run, table
from ..support.similarity_metrics import NAMES

CHECK = DATA / "check"
GUESSES = 4  # for the two instruments of a unison, as in Jiang's paper
CLIP_NEIGHBOURS = 10


@contextmanager
def _indexed(folder: Path) -> Iterator[Library]:
    with tempfile.TemporaryDirectory() as home:
        library = Library(home)
        library.index(required(folder, NO_RECORDINGS))
        yield library


def _detected(track: Track) -> set[str]:
    return {*track.instruments, *([DRUMS] if track.drums else [])}


def _plays(details: Details, name: str, second: int) -> bool:
    return any(start <= second + 0.5 < end for start, end in details.lanes[name].ranges)


def _labelled(folder: Path) -> tuple[list[dict[str, str]], list[Track], Array]:
    """Return the rows of a folder's labels.csv, their tracks, and for each the others from the nearest on."""
    rows = read_csv(folder / "labels.csv")
    with _indexed(folder) as library:
        tracks = [library.show(folder / row["file"]).track for row in rows]
        ids, vectors = library.vectors()
    vectors = vectors[[list(ids).index(track.id) for track in tracks]]
    cosines = vectors @ vectors.T
    np.fill_diagonal(cosines, -np.inf)
    return rows, tracks, np.argsort(-cosines, axis=1)[:, :-1]


def _known(row: dict[str, str], name: str) -> float:
    if name in row["present"].split(";"):
        return 1
    return 0 if name in row["absent"].split(";") else np.nan


def songs() -> None:
    """Whole recordings whose line-up is known."""
    rows, tracks, neighbours = _labelled(CHECK / "songs")
    labels = np.array([[_known(row, name) for name in LABELS] for row in rows])
    tags = np.array([[name in _detected(track) for name in LABELS] for track in tracks])
    scores = np.array([[track.scores[name] for name in LABELS] for track in tracks])
    alike = []
    for row, nearest_first in zip(rows, neighbours):
        kinds = [rows[other]["kind"] for other in nearest_first if rows[other]["group"] != row["group"]]
        if kinds.count(row["kind"]) >= measures.NEIGHBOURS:
            alike += [kind == row["kind"] for kind in kinds[: measures.NEIGHBOURS]]
    figures = {
        "Recordings with no false instrument": measures.without_false_tag(tags, labels),
        "Known instruments that are found": measures.found(tags, labels),
        "AUC": np.mean([*measures.areas(scores, labels).values()]),
        "Neighbours of the same kind": np.mean(alike),
    }
    table(["Figure", "Timbrel"], figures.items(), 3)


def clips() -> None:
    """Clips of ten seconds, labelled from their captions."""
    rows, tracks, neighbours = _labelled(CHECK / "clips")

    def judged(name: str) -> tuple[list[bool], list[bool], list[float]]:
        pairs = [(row[name] == "1", track) for row, track in zip(rows, tracks) if row[name]]
        truth = [is_there for is_there, _ in pairs]
        return truth, [name in _detected(track) for _, track in pairs], [track.scores[name] for _, track in pairs]

    common = [judged(name) for name in COMMON]
    named = unit_rows(np.array([[row[name] == "1" for name in NAMES] for row in rows], float))
    agreements = np.take_along_axis(named @ named.T, neighbours[:, :CLIP_NEIGHBOURS], axis=1)
    figures = {
        "Whether a clip has drums, balanced accuracy": balanced_accuracy_score(*judged(DRUMS)[:2]),
        "Eight common instruments, AUC": np.mean([roc_auc_score(truth, scores) for truth, _, scores in common]),
        "Eight common instruments, F1": np.mean([f1_score(truth, tags) for truth, tags, _ in common]),
        "Neighbour agreement": agreements[named.any(axis=1)].mean(),
    }
    table(["Figure", "Timbrel"], figures.items(), 3)


def segments() -> None:
    """Bands whose drums come and go."""
    folder = CHECK / "segments"
    right = []
    with _indexed(folder) as library:
        for file, marks in json.loads((folder / "seconds.json").read_bytes()).items():
            shown = library.show(folder / file)
            right += [_plays(shown, DRUMS, second) == (mark == "1") for second, mark in enumerate(marks) if mark != "?"]
    table(["Figure", "Timbrel"], [["Seconds right where drums come and go", np.mean(right)]], 3)


def unisons() -> None:
    """Two instruments that play one note."""
    rows, tracks, _ = _labelled(CHECK / "pairs")
    candidates = sorted({row["first"] for row in rows} | {row["second"] for row in rows})
    found = []
    for row, track in zip(rows, tracks):
        guesses = sorted(candidates, key=lambda name, track=track: -track.scores[name])[:GUESSES]
        found += [row["first"] in guesses, row["second"] in guesses]
    table(["Figure", "Timbrel"], [["Instruments of a unison that are among four guesses", np.mean(found)]], 3)


def bands() -> None:
    """Multitrack songs, whole, with one stem left out, and with one stem that plays and rests by turns."""
    with tempfile.TemporaryDirectory() as music:
        line_ups, entries = band_files.write(required(CHECK / "bands", NO_RECORDINGS), Path(music))
        with _indexed(Path(music)) as library:
            shown = {trial.path: library.show(trial.path) for trial in [*line_ups, *entries]}
    rows = []
    for name in band_files.NAMES:
        judged = [trial for trial in line_ups if name in trial.known]
        truth = np.array([trial.known[name] for trial in judged])
        tags = np.array([name in _detected(shown[trial.path].track) for trial in judged])
        seconds = [
            (is_there, _plays(shown[trial.path], name, second))
            for trial in entries
            if trial.name == name
            for second, is_there in trial.seconds.items()
        ]
        counts = [f"{tags[truth].sum()} of {truth.sum()}", f"{tags[~truth].sum()} of {(~truth).sum()}"]
        rows.append([name, *counts, balanced_accuracy_score(truth, tags), balanced_accuracy_score(*zip(*seconds))])
    rows.append(["mean", "", "", *np.mean([row[-2:] for row in rows], axis=0)])
    table(["Name", "Found where it plays", "Detected where it does not", "Balanced accuracy", "Seconds right"], rows)
    wholly_right = [
        all((name in _detected(shown[trial.path].track)) == is_there for name, is_there in trial.known.items())
        for trial in line_ups
        if not trial.left_out
    ]
    print(f"\nThe whole line-up is right in {sum(wholly_right)} of {len(wholly_right)} songs.")


if __name__ == "__main__":
    run(__doc__, songs, clips, segments, unisons, bands)
