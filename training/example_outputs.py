"""What a hearing model says of the example pieces. The tests hold the shipped model to the stored copy of this."""

from pathlib import Path

import numpy as np

from timbrel.dsp.analyse import analyse
from timbrel.dsp.audio.decode import Decoder
from timbrel.dsp.features.spectra import RATE
from timbrel.dsp.hearing_model import HearingModel
from timbrel.dsp.requests import EmbeddingRequest, TaggingRequest
from timbrel.dsp.tagging import detections

from .sources.paths import PROJECT

STORED = PROJECT / "tests/fixtures/model-outputs.json"
PIECES = [*sorted(PROJECT.glob("examples/music/*.ogg")), PROJECT / "tests/fixtures/sung.ogg"]
# Processors differ in how they round 8-bit arithmetic, and decoders in their last bits.
TOLERANCES = {"probabilities": 0.03, "embedding": 0.03, "seconds": 2.0}

Outputs = dict[str, dict[str, float]]
"""For each of TOLERANCES, a value by name."""


def outputs(model: HearingModel, piece: Path) -> Outputs:
    decoder = Decoder(piece)
    results = analyse(model, decoder.mono(RATE), decoder, {"tags": TaggingRequest(), "embedding": EmbeddingRequest()})
    found = detections.unpack(results["tags"])
    embedding = np.frombuffer(results["embedding"], "<f2").astype(float)
    direction = embedding / np.linalg.norm(embedding)
    sure = {name: detection for name, detection in found.items() if detection.score > 0.9}
    return {
        "probabilities": {name: round(detection.score, 3) for name, detection in found.items()},
        "embedding": {str(axis): round(float(value), 3) for axis, value in enumerate(direction)},
        "seconds": {name: round(sum(end - start for start, end in each.ranges), 1) for name, each in sure.items()},
    }


def differences(new: Outputs, old: Outputs) -> list[str]:
    """Describe each value that both have, and that differs by more than its tolerance."""
    return [
        f"{kind} of {name}: {new[kind][name]}, and {old[kind][name]} before"
        for kind, tolerance in TOLERANCES.items()
        for name in new[kind].keys() & old[kind].keys()
        if abs(new[kind][name] - old[kind][name]) > tolerance
    ]
