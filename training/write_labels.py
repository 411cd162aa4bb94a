"""Label the training recordings, and write the two tables that training reads.

python -m training.write_labels
"""

import csv
from pathlib import Path

import numpy as np

from timbrel.dsp.manifest import checksum
from timbrel.dsp.vocabulary import LABELS

from .labelling import band_parts, captions, line_ups
from .sources import multitracks, recordings
from .sources.paths import TRAINING
from .sources.recordings import ENSEMBLE_KINDS, MARKS, LabelledRecording

COLLECTIONS = {
    "clips": captions.clips,
    "genres": captions.genre_excerpts,
    "songs": line_ups.songs,
    "works": line_ups.works,
    "samples": line_ups.instrument_samples,
}


def mark(label: float) -> str:
    return next(sign for sign, value in MARKS.items() if np.isclose(label, value, equal_nan=True))


def _row(collection: str, recording: LabelledRecording) -> dict[str, str]:
    row = {
        "file": recording.path.relative_to(TRAINING).as_posix(),
        "checksum": checksum(recording.path.read_bytes()),
        "collection": collection,
        "group": recording.group,
        "fold": str(recording.fold),
        "kind": recording.kind,
    }
    for name, heard, in_line_up in zip(LABELS, recording.labels, recording.line_up):
        row[name] = mark(heard) + mark(in_line_up)
    return row | dict(zip(ENSEMBLE_KINDS, map(mark, recording.ensembles)))


def write_table(path: Path, rows: list[dict[str, str]]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    rows = [_row(name, recording) for name, labelled in COLLECTIONS.items() for recording in labelled()]
    write_table(recordings.TABLE, rows)
    write_table(multitracks.TABLE, band_parts.labelled_tracks())


if __name__ == "__main__":
    main()
