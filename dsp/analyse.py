"""Analyse a track: one streamed decode feeds whichever analysers are asked for."""

import importlib
import json
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import NamedTuple, cast

import numpy as np

from .arrays import Array
from .audio.decode import Decoder
from .descriptors import Descriptor, DescriptorModule
from .features.spectra import BINS, STEPS_PER_SECOND
from .hearing_model import HearingModel
from .requests import DescriptorRequest, EmbeddingRequest, Request, SparseRequest, TaggingRequest, TaughtRequest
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


class _Measurement:
    """One descriptor on one track. It keeps its own rows, since evidence loses precision and silences."""

    def __init__(self, model: HearingModel, descriptor: Descriptor) -> None:
        self._model = model
        self._descriptor = descriptor
        self._module = cast(DescriptorModule, importlib.import_module(descriptor.module, __package__))
        self._pieces: list[Array] = []

    def analyse(self, chunk: Chunk) -> Array:
        piece = np.array(self._module.measure(chunk, self._model))  # a view would keep its whole chunk in memory
        self._pieces.append(piece)
        return np.empty((len(piece), 0))

    def result(self, evidence: Evidence) -> bytes:
        value = None
        if evidence.sounding.sum() >= FEWEST_STEPS:
            value = self._module.pool(np.concatenate(self._pieces), evidence.sounding)
        return json.dumps(None if value is None else self._descriptor.tidy(value)).encode()


class _Steps(NamedTuple):
    """How a request is answered."""

    analyser: Analyser
    """What is run on each chunk."""
    result: Callable[[Evidence], bytes]
    """What makes the stored result, once the whole track is decoded."""


def _steps(model: HearingModel, request: Request, name: str, decoder: Decoder) -> _Steps:
    match request:
        case TaggingRequest():
            return _Steps(
                model.detectors.analyse,
                lambda evidence: detections.pack(model.fusion.detect(evidence, name, decoder.seconds)),
            )
        case EmbeddingRequest():
            return _Steps(partial(_projected_embedding, model), lambda evidence: _mean_embedding(evidence.rows[name]))
        case SparseRequest(data):
            dictionary = _dictionary(data)
            return _Steps(
                partial(_sparse_codes, dictionary), lambda evidence: _sparse_profile(dictionary, evidence.rows[name])
            )
        case TaughtRequest(label, instrument):
            return _Steps(
                partial(instrument.analyse, model.detectors),
                lambda evidence: detections.pack(
                    {label: taught_detection(evidence, name, decoder.seconds, model.teaching)}
                ),
            )
        case DescriptorRequest(descriptor):
            measurement = _Measurement(model, descriptor)
            return _Steps(measurement.analyse, measurement.result)


def analyse(
    model: HearingModel, blocks: Iterable[Array], decoder: Decoder, requests: Mapping[str, Request]
) -> dict[str, bytes]:
    """Return the result of each request, as it is stored, given the mono `blocks` that `decoder` yields at RATE."""
    steps = {name: _steps(model, request, name, decoder) for name, request in requests.items()}
    evidence = collect_evidence(blocks, {name: each.analyser for name, each in steps.items()})
    return {name: each.result(evidence) for name, each in steps.items()}
