"""Analyse a track: one streamed decode feeds whichever analysers are asked for."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial

import numpy as np

from .arrays import Array
from .audio.decode import Decoder
from .drums.detectors import shipped_drum_model
from .features.spectra import BINS, STEPS_PER_SECOND
from .requests import EmbeddingRequest, Request, SparseRequest, TaggingRequest, TaughtRequest
from .similarity.embedding import shipped_projection
from .similarity.sparse_coding import Dictionary, profile, sparse_features
from .tagging import detections
from .tagging.chunks import Chunk
from .tagging.evidence import Analyser, Evidence, collect_evidence, run_detectors
from .tagging.fusion import FEWEST_STEPS, shipped_fusion
from .tagging.network import shipped_network
from .tagging.spectrum_match import shipped_note_bank
from .tagging.taught import shipped_teaching_model, taught_detection


@lru_cache(2)
def _dictionary(data: bytes) -> Dictionary:
    return Dictionary.from_bytes(data, BINS)


def _projected_embedding(chunk: Chunk) -> Array:
    return shipped_projection().project(chunk.network_output(shipped_network()).embedding)


def _mean_embedding(rows: Array) -> bytes:
    if len(rows) < FEWEST_STEPS:
        return b""
    return bytes(rows.mean(axis=0, dtype=np.float32).astype("<f2").tobytes())


def _sparse_codes(dictionary: Dictionary, chunk: Chunk) -> Array:
    """Return the activations (steps, atoms) of a chunk."""
    # One spectrum for each second covers all of the sound, at a third of the cost.
    codes = dictionary.encode(sparse_features(chunk.second_power))
    return np.repeat(codes, STEPS_PER_SECOND, axis=0)


def _sparse_profile(dictionary: Dictionary, codes: Array) -> bytes:
    """Pool a track's activations (steps, atoms) into the result of a `SparseRequest`."""
    if len(codes) < FEWEST_STEPS:
        return b""
    activations = codes.mean(axis=0, dtype=np.float32)
    centred = profile(activations) - dictionary.centre
    return bytes(centred.astype("<f2").tobytes())


def _analyser(request: Request) -> Analyser:
    """Return what must be run on each chunk for a request."""
    match request:
        case TaggingRequest():
            network = shipped_network()
            return partial(run_detectors, network=network, bank=shipped_note_bank(), drums=shipped_drum_model())
        case EmbeddingRequest():
            return _projected_embedding
        case SparseRequest(dictionary):
            return partial(_sparse_codes, _dictionary(dictionary))
        case TaughtRequest(_, instrument):
            return instrument.analyse


def _result(request: Request, evidence: Evidence, part: str, duration: float) -> bytes:
    """Turn the rows that a request's analyser gave into its stored result."""
    match request:
        case TaggingRequest():
            return detections.pack(shipped_fusion().detect(evidence, part, duration))
        case EmbeddingRequest():
            return _mean_embedding(evidence.rows[part])
        case SparseRequest(dictionary):
            return _sparse_profile(_dictionary(dictionary), evidence.rows[part])
        case TaughtRequest(name, _):
            detection = taught_detection(evidence, part, duration, shipped_teaching_model())
            return detections.pack({name: detection})


def analyse(blocks: Iterable[Array], decoder: Decoder, requests: Mapping[str, Request]) -> dict[str, bytes]:
    """Return the result of each request, as it is stored, given the mono `blocks` that `decoder` yields at RATE."""
    analysers = {part: _analyser(request) for part, request in requests.items()}
    evidence = collect_evidence(blocks, analysers)
    return {part: _result(request, evidence, part, decoder.seconds) for part, request in requests.items()}
