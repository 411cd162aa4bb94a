"""What may be asked of an analysis. Asking needs no numerical library, so that only workers load one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .descriptors import Descriptor

if TYPE_CHECKING:
    from .tagging.taught import TaughtInstrument


@dataclass(frozen=True)
class TaggingRequest:
    """Asks for the detections of the drums and of every shipped instrument."""


@dataclass(frozen=True)
class EmbeddingRequest:
    """Asks for the mean of the network's projected embedding in half precision, which is empty for silence."""


@dataclass(frozen=True)
class SparseRequest:
    """Asks for a centred sparse profile in half precision, which is empty for silence."""

    dictionary: bytes
    """From `Dictionary.to_bytes`."""


@dataclass(frozen=True)
class TaughtRequest:
    """Asks for the detection of one instrument that the user has taught."""

    name: str
    instrument: "TaughtInstrument"


@dataclass(frozen=True)
class DescriptorRequest:
    """Asks for the value of one descriptor, as JSON."""

    descriptor: Descriptor


Request = TaggingRequest | EmbeddingRequest | SparseRequest | TaughtRequest | DescriptorRequest
