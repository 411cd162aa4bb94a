"""Ship the models of a run: copy them into the package, with their manifest, provenance and stored outputs.

python -m training.promote
"""

import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from timbrel.dsp.features.spectra import front_end
from timbrel.dsp.hearing_model import FILES, HearingModel
from timbrel.dsp.manifest import HEARING_FOLDER, MODEL_FOLDER, Manifest, checksum
from timbrel.dsp.vocabulary import LABELS

from . import example_outputs, runs
from .example_outputs import PIECES, STORED
from .sources.paths import required


def _merged_provenance(shipped: Path) -> runs.Provenance:
    """Return the records of the run's files, and of the shipped ones that stay. They must fit together."""
    records = runs.provenance(shipped) | runs.provenance(runs.MODELS)
    for name, record in records.items():
        for other, expected in record["fitted_to"].items():
            if records[other]["checksum"] != expected:
                raise SystemExit(f"{name} was fitted to another {other}: fit it again in this run")
    return records


def _manifest(folder: Path) -> Manifest:
    """Describe the hearing model in `folder`, under the version that it had."""
    old = Manifest.read(folder)
    return replace(
        old,
        labels=list(LABELS),
        front_end=front_end(),
        files={name: checksum((folder / name).read_bytes()) for name in FILES},
        trust=json.loads(runs.TRUST.read_bytes()) if runs.TRUST.exists() else old.trust,
    )


def promote(shipped: Path, stored_outputs: Path) -> Manifest:
    """Put the run's models into the folder `shipped`. The hearing model's version rises only if its answers differ."""
    required(runs.MODELS, "train or fit a model first, or set TIMBREL_RUN to the run's name")
    records = _merged_provenance(shipped)
    with tempfile.TemporaryDirectory() as temporary:
        staged = Path(temporary, "models")
        shutil.copytree(shipped, staged)
        shutil.copytree(runs.MODELS, staged, dirs_exist_ok=True)
        runs.write_json(staged / runs.PROVENANCE_NAME, records)
        manifest = _manifest(staged / HEARING_FOLDER)
        manifest.write(staged / HEARING_FOLDER)
        model = HearingModel.load(staged / HEARING_FOLDER)
        new = {piece.stem: example_outputs.outputs(model, piece) for piece in PIECES}
        old = json.loads(stored_outputs.read_bytes())
        if any(example_outputs.differences(new[piece], old[piece]) for piece in new.keys() & old.keys()):
            manifest = replace(manifest, version=str(int(manifest.version) + 1), stored_as={})
            manifest.write(staged / HEARING_FOLDER)
            old = {}
        # Old outputs stay while the version does, so that small changes cannot add up unnoticed.
        lines = [f"{json.dumps(piece)}: {json.dumps(old.get(piece, values))}" for piece, values in new.items()]
        stored_outputs.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")
        shutil.copytree(staged, shipped, dirs_exist_ok=True)
    return manifest


def main() -> None:
    manifest = promote(MODEL_FOLDER, STORED)
    print(f"the {manifest.name} model has version {manifest.version}")


if __name__ == "__main__":
    main()
