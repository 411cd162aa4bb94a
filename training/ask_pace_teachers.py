"""Ask madmom for beats and keys, and Essentia for keys. They need an environment of their own; see docs/training.md.

python training/ask_pace_teachers.py PIECES.npz ANSWERS.npz

Each piece is (n,) in 16 bits at 22,050 Hz. Its answers are the probabilities (frames, 2) of a beat and of a downbeat
at 50 frames a second, the beats (n, 2) as a time and a place in the bar, and the probabilities (2, 24) of the keys by
each teacher, from C major up and then from C minor up.

madmom runs its networks one frame or one channel at a time, which would take hours. So they are run here in batches.
"""

import collections
import collections.abc
import sys
from typing import Any

import numpy as np
from scipy import fft, special

collections.MutableSequence = collections.abc.MutableSequence  # where madmom 0.16 looks for it

import essentia.standard  # noqa: E402
from madmom.audio.filters import LogarithmicFilterbank  # noqa: E402
from madmom.features.downbeats import DBNDownBeatTrackingProcessor  # noqa: E402
from madmom.ml.nn import NeuralNetwork, layers  # noqa: E402
from madmom.models import DOWNBEATS_BLSTM, KEY_CNN  # noqa: E402

RATE = 22050  # half of madmom's, so that frames of half as many samples have the same bins
BATCH = 48
BEAT_NETWORKS = 4  # of eight
# madmom's settings: (samples in a frame, bands to an octave, frames between which the rise is taken).
BEAT_SPECTRA = ((1024, 3, 1), (2048, 6, 1), (4096, 12, 2))
NOTES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


def _filters(size: int, bands: int, lowest: float, highest: float) -> Any:
    hertz = np.arange(size // 2) * 2 * RATE / size
    return np.asarray(LogarithmicFilterbank(hertz, bands, lowest, highest, norm_filters=True))[: size // 4]


def _log_bands(sound: Any, filters: Any, frame_rate: int) -> Any:
    size = 2 * len(filters)
    starts = (np.arange(len(sound) * frame_rate // RATE) * RATE / frame_rate).astype(int)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, size // 2), size)[starts]
    magnitudes = abs(fft.rfft(frames * (2 * np.hanning(size)).astype(np.float32)))
    return np.log10(1 + magnitudes[:, :-1] @ filters)


def _beat_features(sound: Any, all_filters: list[Any]) -> Any:
    columns = []
    for filters, (_, _, lag) in zip(all_filters, BEAT_SPECTRA):
        bands = _log_bands(sound, filters, 100)
        columns += [bands, np.pad(np.maximum(bands[lag:] - bands[:-lag], 0), ((lag, 0), (0, 0)))]
    return np.hstack(columns)


def _lstm(layer: Any, inputs: Any) -> Any:
    """Run an LSTM with peepholes over (frames, batch, features)."""
    gates = (layer.input_gate, layer.forget_gate, layer.cell, layer.output_gate)
    weights = np.hstack([gate.weights for gate in gates])
    recurrent = np.hstack([gate.recurrent_weights for gate in gates])
    driven = inputs.reshape(-1, len(weights)) @ weights + np.hstack([gate.bias for gate in gates])
    outputs = np.zeros((*inputs.shape[:2], len(recurrent)), np.float32)
    output = state = np.zeros_like(outputs[0])
    for frame, drive in enumerate(driven.reshape(*inputs.shape[:2], -1)):
        admit, keep, cell, emit = (drive + output @ recurrent).reshape(len(drive), 4, -1).transpose(1, 0, 2)
        admit = special.expit(admit + state * layer.input_gate.peephole_weights)
        keep = special.expit(keep + state * layer.forget_gate.peephole_weights)
        state = admit * np.tanh(cell) + keep * state
        output = np.tanh(state) * special.expit(emit + state * layer.output_gate.peephole_weights)
        outputs[frame] = output
    return outputs


def _beat_probabilities(network: Any, values: Any) -> Any:
    *recurrent, last = network.layers
    for layer in recurrent:
        values = np.dstack([_lstm(layer.fwd_layer, values), _lstm(layer.bwd_layer, values[::-1])[::-1]])
    return special.softmax(values @ last.weights + last.bias, axis=2)[..., 1:]


def _convolved(layer: Any, values: Any, **_: Any) -> Any:
    """Stand in for ConvolutionalLayer.activate, with one product of matrices."""
    patches = np.lib.stride_tricks.sliding_window_view(np.atleast_3d(values), layer.weights.shape[2:], axis=(0, 1))
    kernels = layer.weights[..., ::-1, ::-1].transpose(0, 2, 3, 1)
    return layer.activation_fn(np.tensordot(patches, kernels, 3) + layer.bias)


def _keys(sound: Any, network: Any, filters: Any) -> Any:
    from_a = special.softmax(network.process(_log_bands(sound, filters, 5)))
    by_madmom = np.roll(from_a.reshape(2, 12), -3, axis=1)
    tonic, mode, _ = essentia.standard.KeyExtractor(sampleRate=RATE)(sound)
    by_essentia = np.zeros((2, 12))
    by_essentia[int(mode == "minor"), (NOTES[tonic[0]] + tonic.count("#") - tonic[1:].count("b")) % 12] = 1
    return np.stack([by_madmom.ravel(), by_essentia.ravel()])


def answers(pieces: Any) -> dict[str, Any]:
    layers.ConvolutionalLayer.activate = _convolved
    beat_networks = [NeuralNetwork.load(file) for file in DOWNBEATS_BLSTM[:BEAT_NETWORKS]]
    beat_filters = [_filters(size, bands, 30, 17000) for size, bands, _ in BEAT_SPECTRA]
    key_network = NeuralNetwork.load(KEY_CNN[0])
    key_filters = _filters(8192, 24, 65, 2100)
    tracker = DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=50, threshold=0)
    found = {}
    names = sorted(pieces, key=lambda name: len(pieces[name]))
    for first in range(0, len(names), BATCH):
        sounds = {name: pieces[name].astype(np.float32) / 2**15 for name in names[first : first + BATCH]}
        longest = max(map(len, sounds.values()))
        padded = (np.pad(sound, (0, longest - len(sound))) for sound in sounds.values())
        features = np.stack([_beat_features(sound, beat_filters) for sound in padded], axis=1)
        probabilities = np.mean([_beat_probabilities(network, features) for network in beat_networks], axis=0)
        for number, (name, sound) in enumerate(sounds.items()):
            frames = len(sound) * 50 // RATE
            own = probabilities[: 2 * frames, number].reshape(frames, 2, 2).max(axis=1)
            own /= np.maximum(1, 1.001 * own.sum(axis=1, keepdims=True))
            found[f"{name} probabilities"] = own
            found[f"{name} beats"] = tracker(own)
            found[f"{name} keys"] = _keys(sound, key_network, key_filters)
        print(f"{first + len(sounds)} of {len(names)}", flush=True)
    return found


if __name__ == "__main__":
    np.savez(sys.argv[2], **answers(np.load(sys.argv[1])))
