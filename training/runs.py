"""A run: the folder that training writes into. Nothing in it is shipped until training/promote.py copies it."""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from timbrel.dsp.arrays import load_arrays
from timbrel.dsp.manifest import HEARING_FOLDER, MODEL_FOLDER, checksum
from timbrel.dsp.separation.band_split import LOW_BAND_NAME, NETWORK_NAME, Networks

from .sources import clips, multitracks, recordings
from .sources.paths import PROJECT, WORK

RUN = WORK / "runs" / os.environ.get("TIMBREL_RUN", "new")
MODELS = RUN / "models"
"""Laid out as the package's own folder of models."""
TRUST = RUN / "trust.json"
PROVENANCE_NAME = "provenance.json"

Provenance = dict[str, dict[str, Any]]
"""How each model file was made, by its path in the folder of models."""


def hearing(name: str) -> str:
    return f"{HEARING_FOLDER}/{name}"


NETWORK = hearing("network.onnx")
NOTES = hearing("notes.npz")
DRUM_MODEL = hearing("drums.npz")


def model_file(name: str) -> Path:
    """Return the run's own model file, or the shipped one if the run has not made it."""
    return MODELS / name if (MODELS / name).exists() else MODEL_FOLDER / name


def separator_networks() -> Networks:
    return Networks(model_file(NETWORK_NAME), model_file(LOW_BAND_NAME))


def model_arrays(name: str) -> dict[str, Any]:
    return load_arrays(model_file(name))


def provenance(folder: Path) -> Provenance:
    path = folder / PROVENANCE_NAME
    return json.loads(path.read_bytes()) if path.exists() else {}


def write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=1) + "\n", encoding="utf-8", newline="\n")


def _commit() -> str:
    command = ["git", "-C", str(PROJECT), "describe", "--always", "--dirty"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@contextmanager
def writing(name: str, *, fitted_to: Sequence[str] = (), **facts: object) -> Iterator[Path]:
    """Give the path of a new model file, and then record how it was made.

    `fitted_to` names the model files that it is only right with.
    """
    path = MODELS / name
    path.parent.mkdir(parents=True, exist_ok=True)
    yield path
    record = {
        "checksum": checksum(path.read_bytes()),
        "commit": _commit(),
        "data": checksum(b"".join(source.TABLE.read_bytes() for source in (recordings, multitracks, clips))),
        "fitted_to": {other: checksum(model_file(other).read_bytes()) for other in fitted_to},
    }
    write_json(MODELS / PROVENANCE_NAME, provenance(MODELS) | {name: record | facts})
