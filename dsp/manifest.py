"""The manifest of a hearing model: what it was made for, and what it consists of. Needs no numerical library."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from .errors import ModelError

MODEL_FOLDER = Path(__file__).parent / "models"
HEARING_FOLDER = "hearing"
MANIFEST_NAME = "manifest.json"


@dataclass(frozen=True)
class Manifest:
    """Describes the folder that it lies in."""

    name: str
    version: str
    """Declared, not computed. Libraries analyse their tracks anew when it changes, so it follows the answers."""
    labels: list[str]
    """In the order of the models' columns."""
    front_end: dict[str, float]
    """The settings of the spectra that the models were fitted on."""
    files: dict[str, str]
    """The `checksum` of each."""
    trust: dict[str, str]
    """For each label, "good", "fair" or "weak"."""
    stored_as: dict[str, str] = field(default_factory=dict)
    """What libraries have in place of `version`, for each kind of result, from when that was a checksum."""

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            return cls(**json.loads((folder / MANIFEST_NAME).read_bytes()))
        except (OSError, TypeError, ValueError) as error:
            raise ModelError(f"the manifest of the model in {folder} cannot be read: {error}") from error

    def write(self, folder: Path) -> None:
        (folder / MANIFEST_NAME).write_text(json.dumps(asdict(self), indent=1) + "\n", encoding="utf-8", newline="\n")

    def version_of(self, result: str) -> str:
        """Name the model as the results of "tagging", "embedding" or "taught" are stored with it."""
        return self.stored_as.get(result, self.version)


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def shipped_folder() -> Path:
    return MODEL_FOLDER / HEARING_FOLDER


@cache
def shipped_manifest() -> Manifest:
    return Manifest.read(shipped_folder())
