"""Measure tempo, key and energy through the installed package.

python -m bench.accuracy.pace [EXPERIMENT]
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.stats import spearmanr

from timbrel.dsp import keys
from timbrel.dsp.descriptors import KEY
from timbrel.search import Library
from training.sources.pace_pieces import PIECE_RATE, listed, listed_sound
from training.sources.paths import DATA, NO_RECORDINGS, required
from training.sources.recordings import read_csv

from ..support.report import run, table

TOLERANCE = 0.04
MULTIPLES = (1, 2, 3, 1 / 2, 1 / 3)


def _measured(folder: Path) -> dict[str, dict[str, float | str | None]]:
    with tempfile.TemporaryDirectory() as scratch:
        library = Library(scratch)
        library.index(required(folder, NO_RECORDINGS))
        return {track.path.name: track.descriptors for track in library.find()}


def _tempo_rows(pairs: list[tuple[float | str | None, str]]) -> list[list[object]]:
    """Score pairs of a measured tempo and the true one. No tempo counts as a wrong one."""
    ratios = [float(found or 0) / float(true) for found, true in pairs]
    is_near = abs(np.outer(ratios, MULTIPLES) - 1) <= TOLERANCE
    return [
        ["Tempo within 4%", len(pairs), is_near[:, 0].mean()],
        ["The same, allowing a multiple", len(pairs), is_near.any(axis=1).mean()],
    ]


def check() -> None:
    """Excerpts of GTZAN and Emotify that nothing was fitted on."""
    rows = read_csv(DATA / "check/pace/labels.csv")
    found = _measured(DATA / "check/pace")
    figures = _tempo_rows([(found[row["file"]]["tempo"], row["bpm"]) for row in rows if row["bpm"]])
    key_pairs = [(found[row["file"]]["key"], KEY.read(row["key"])) for row in rows if row["key"]]
    figures.append(["Key exactly right", len(key_pairs), np.mean([key == true for key, true in key_pairs])])
    mixable = np.mean([key in keys.compatible(true) for key, true in key_pairs])
    figures.append(["The same, allowing a key that mixes with it", len(key_pairs), mixable])
    energies = [(found[row["file"]]["energy"], float(row["energy"])) for row in rows if row["energy"]]
    figures.append(["Energy: rank correlation with listeners", len(energies), spearmanr(*zip(*energies))[0]])
    table(["Figure", "Excerpts", "Timbrel"], figures)


def stated() -> None:
    """Whole pieces whose makers state their tempo, written without their tags."""
    rows = listed("bpm")
    with tempfile.TemporaryDirectory() as scratch:
        for number, row in enumerate(rows):
            soundfile.write(Path(scratch, f"{number}.wav"), listed_sound(row, PIECE_RATE), PIECE_RATE)
        found = _measured(Path(scratch))
    pairs = [(found[f"{number}.wav"]["tempo"], row["bpm"]) for number, row in enumerate(rows)]
    table(["Figure", "Pieces", "Timbrel"], _tempo_rows(pairs))


if __name__ == "__main__":
    run(__doc__, check, stated)
