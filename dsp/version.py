"""Which code and which models made a result. Needs no numerical library."""

import zlib
from functools import cache

from .descriptors import DESCRIPTORS, Descriptor
from .manifest import MODEL_FOLDER, shipped_manifest

# Raise one when a change to the code alters the results that it names. Libraries then redo just those.
TAGGING_REVISION = 2
EMBEDDING_REVISION = 1
TAUGHT_REVISION = 1
SPARSE_REVISION = 1
SUMMARY_REVISION = 1  # summaries and vectors are made again from stored results, without reading any audio
# These outdate cached alignments and stems.
ALIGNMENT_REVISION = 4
SEPARATION_REVISION = 4
BAND_SPLIT_REVISION = 1


@cache
def _checksum(*names: str) -> str:
    """Return one CRC-32 of the named model files, in hexadecimal. A change in these costs no analysis by itself."""
    checksum = 0
    for name in names:
        checksum = zlib.crc32((MODEL_FOLDER / name).read_bytes(), checksum)
    return f"{checksum:08x}"


def tagging_version() -> str:
    return f"{TAGGING_REVISION}-{shipped_manifest().version_of('tagging')}"


def embedding_version() -> str:
    return f"{EMBEDDING_REVISION}-{shipped_manifest().version_of('embedding')}"


def taught_version(examples_version: str) -> str:
    """Name the code, the models and the example sound that a taught instrument's results depend on."""
    return f"{TAUGHT_REVISION}-{shipped_manifest().version_of('taught')}-{examples_version}"


def sparse_version(dictionary_version: str) -> str:
    """Name the code and the dictionary that a sparse profile depends on."""
    return f"{SPARSE_REVISION}-{dictionary_version}"


def descriptor_version(descriptor: Descriptor) -> str:
    if descriptor.uses_network:
        return f"{descriptor.revision}-{embedding_version()}"
    return str(descriptor.revision)


def shipped_dictionary_version() -> str:
    """Name the shipped dictionary without loading it."""
    return sparse_version(_checksum("dictionary.npz"))


def alignment_version() -> str:
    return f"{ALIGNMENT_REVISION}-{_checksum('onsets.onnx', 'prints.zip')}"


def separation_version() -> str:
    return f"{SEPARATION_REVISION}-{_checksum('masks.onnx', 'prints.zip')}"


def band_split_version() -> str:
    return f"{BAND_SPLIT_REVISION}-{_checksum('separator.onnx', 'low_band.onnx')}"


def analysis_version() -> str:
    """Name all the code and models that a worker's results depend on."""
    of_descriptors = [f"{each.name}-{descriptor_version(each)}" for each in DESCRIPTORS]
    return " ".join([tagging_version(), embedding_version(), taught_version(""), sparse_version(""), *of_descriptors])
