"""Analyse a track: one streamed decode feeds whichever analysers are asked for."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial

import numpy as np

from .arrays import Array
from .audio.decode import Decoder
from .features.spectra import BINS, STEPS_PER_SECOND
from .hearing_model import HearingModel
from .requests import EmbeddingRequest, Request, SparseRequest, TaggingRequest, TaughtRequest
from .similarity.sparse_coding import Dictionary, profile, sparse_features
from .tagging import detections
from .tagging.chunks import Chunk
from .tagging.evidence import Analyser, Evidence, collect_evidence
from .tagging.fusion import FEWEST_STEPS
from .tagging.taught import taught_detection


@lru_cache(2)
def _dictionary(data: bytes) -> Dictionary:
    return Dictionary.from_bytes(data, BINS)


def _projected_embedding(model: HearingModel, chunk: Chunk) -> Array:
    return model.projection.project(model.detectors.embedding(chunk))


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


def _analyser(model: HearingModel, request: Request) -> Analyser:
    """Return what must be run on each chunk for a request."""
    match request:
        case TaggingRequest():
            return model.detectors.analyse
        case EmbeddingRequest():
            return partial(_projected_embedding, model)
        case SparseRequest(dictionary):
            return partial(_sparse_codes, _dictionary(dictionary))
        case TaughtRequest(_, instrument):
            return partial(instrument.analyse, model.detectors)


def _result(model: HearingModel, request: Request, evidence: Evidence, part: str, duration: float) -> bytes:
    """Turn the rows that a request's analyser gave into its stored result."""
    match request:
        case TaggingRequest():
            return detections.pack(model.fusion.detect(evidence, part, duration))
        case EmbeddingRequest():
            return _mean_embedding(evidence.rows[part])
        case SparseRequest(dictionary):
            return _sparse_profile(_dictionary(dictionary), evidence.rows[part])
        case TaughtRequest(name, _):
            detection = taught_detection(evidence, part, duration, model.teaching)
            return detections.pack({name: detection})


def analyse(
    model: HearingModel, blocks: Iterable[Array], decoder: Decoder, requests: Mapping[str, Request]
) -> dict[str, bytes]:
    """Return the result of each request, as it is stored, given the mono `blocks` that `decoder` yields at RATE."""
    analysers = {part: _analyser(model, request) for part, request in requests.items()}
    evidence = collect_evidence(blocks, analysers)
    return {part: _result(model, request, evidence, part, decoder.seconds) for part, request in requests.items()}
