"""The hearing model: all the fitted parts that detect instruments. They were fitted to each other, and load as one."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from . import manifest as manifests
from .arrays import load_arrays
from .drums.detectors import DrumModel
from .errors import ModelError
from .features.spectra import front_end
from .manifest import Manifest
from .similarity.embedding import EmbeddingProjection
from .tagging.evidence import Detectors
from .tagging.fusion import Fusion
from .tagging.network import Network
from .tagging.spectrum_match import NoteBank
from .tagging.taught import TeachingModel
from .vocabulary import LABELS

FILES = ("network.onnx", "notes.npz", "drums.npz", "fusion.npz", "embedding.npz", "background.npz")


@dataclass(frozen=True)
class HearingModel:
    manifest: Manifest
    detectors: Detectors
    fusion: Fusion
    projection: EmbeddingProjection
    teaching: TeachingModel

    @classmethod
    def load(cls, folder: Path) -> "HearingModel":
        """Raises ModelError unless the folder is whole, and was made for this code's labels and spectra."""
        manifest = Manifest.read(folder)
        _check(folder, manifest)
        network = Network(folder / "network.onnx")
        if network.labels != manifest.labels:
            raise ModelError(f"the network in {folder} was trained on other labels than its manifest lists")
        detectors = Detectors(
            network=network,
            note_bank=NoteBank(**load_arrays(folder / "notes.npz")),  # type: ignore[arg-type]
            drums=DrumModel(**load_arrays(folder / "drums.npz")),
        )
        return cls(
            manifest=manifest,
            detectors=detectors,
            fusion=Fusion(**load_arrays(folder / "fusion.npz")),
            projection=EmbeddingProjection(**load_arrays(folder / "embedding.npz")),
            teaching=TeachingModel(**load_arrays(folder / "background.npz")),
        )


def _check(folder: Path, manifest: Manifest) -> None:
    if tuple(manifest.labels) != LABELS:
        raise ModelError(f"the model in {folder} has other labels than the vocabulary, or has them in another order")
    if manifest.front_end != front_end():
        raise ModelError(f"the model in {folder} was fitted on other spectra than this code makes")
    for name in FILES:
        path = folder / name
        if not path.is_file() or manifests.checksum(path.read_bytes()) != manifest.files.get(name):
            raise ModelError(f"{path} is missing, or is not the file that its manifest lists")


@cache
def shipped_model() -> HearingModel:
    return HearingModel.load(manifests.shipped_folder())
