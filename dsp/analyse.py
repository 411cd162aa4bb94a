"""Analyse a track: one streamed decode feeds whichever analysers are asked for."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial

import numpy as np

from .arrays import Array
from .audio.decode import Decoder
from .drums import detectors
from .features.spectra import BINS, STEPS_PER_SECOND
from .similarity.sparse_coding import Dictionary, profile, sparse_features
from .tagging import detections, network, spectrum_match
from .tagging.chunks import Chunk
from .tagging.evidence import Analyser, Evidence, collect_evidence, run_detectors
from .tagging.fusion import FEWEST_STEPS, shipped_fusion
from .tagging.taught import TaughtInstrument, shipped_teaching_model, taught_detection

Request = None | bytes | tuple[str, TaughtInstrument]
"""None asks for the shipped drums and instruments, a dictionary's bytes for its sparse profile, and a name with
its lesson for a taught instrument."""


@lru_cache(2)
def _dictionary(data: bytes) -> Dictionary:
    return Dictionary.from_bytes(data, BINS)


def _encode(dictionary: Dictionary, stretch: Chunk) -> Array:
    # One spectrum for each second hears all of it, at a third of the cost.
    seconds = stretch.step_power.reshape(-1, STEPS_PER_SECOND, BINS).sum(axis=1)
    return np.repeat(dictionary.encode(sparse_features(seconds)), STEPS_PER_SECOND, axis=0)


def _analyser(request: Request) -> Analyser:
    if request is None:
        return partial(
            run_detectors,
            network=network.shipped_network(),
            bank=spectrum_match.shipped_note_bank(),
            drums=detectors.shipped_drum_model(),
        )
    return partial(_encode, _dictionary(request)) if isinstance(request, bytes) else request[1].analyse


def _result(request: Request, evidence: Evidence, part: str, duration: float) -> bytes:
    if request is None:
        return detections.pack(shipped_fusion().lanes(evidence, part, duration))
    if not isinstance(request, bytes):
        return detections.pack({request[0]: taught_detection(evidence, part, duration, shipped_teaching_model())})
    if len(evidence.rows[part]) < FEWEST_STEPS:
        return b""
    activations = evidence.rows[part].mean(axis=0, dtype=np.float32)
    return bytes((profile(activations) - _dictionary(request).centre).astype("<f2").tobytes())


def analyse(blocks: Iterable[Array], decoder: Decoder, requests: Mapping[str, Request]) -> dict[str, bytes]:
    """Return a result for each request, given the mono `blocks` that `decoder` yields at RATE.

    A result is packed lanes, or a centred sparse profile in half precision, which is empty for silence.
    """
    evidence = collect_evidence(blocks, {part: _analyser(request) for part, request in requests.items()})
    return {part: _result(request, evidence, part, decoder.seconds) for part, request in requests.items()}
