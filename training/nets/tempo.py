"""The two networks of dsp/pace/tempo.py, which are trained as one."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from timbrel.dsp.features.onsets import ONSET_FEATURES
from timbrel.dsp.features.spectra import FRAMES_PER_SECOND
from timbrel.dsp.pace.tempo import CANDIDATES, LAGS, VARIANCE_FLOOR, overlaps

from .export import export, store_in_half_precision

WIDTH = 32
DILATIONS = (1, 2, 4, 8, 16, 32, 1, 24)  # about 3.7 seconds to either side
ACTIVATIONS = 4
MULTIPLES = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 4 / 3, 3 / 2, 2, 3, 4)  # of a candidate's period
HIDDEN = 48
DROPOUT = 0.05


class BeatNet(nn.Module):
    """Dilated convolutions along time, after Davies and Böck (2019)."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Sequential(nn.Conv1d(ONSET_FEATURES, WIDTH, 3, padding=1), nn.ReLU())
        self.layers = nn.ModuleList(
            nn.Sequential(
                nn.Conv1d(WIDTH, WIDTH, 5, padding=2 * dilation, dilation=dilation, bias=False),
                nn.BatchNorm1d(WIDTH),
                nn.ReLU(),
                nn.Dropout1d(DROPOUT),
                nn.Conv1d(WIDTH, WIDTH, 1),
            )
            for dilation in DILATIONS
        )
        self.head = nn.Conv1d(WIDTH, ACTIVATIONS, 1)
        nn.init.constant_(self.head.bias, -2)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Turn (batch, frames, ONSET_FEATURES) into activations (batch, ACTIVATIONS, frames), and their logits."""
        values = self.first(features.transpose(1, 2))
        for layer in self.layers:
            values = values + layer(values)
        logits = self.head(values)
        return logits.sigmoid(), logits


def autocorrelation(activations: Tensor) -> Tensor:
    """Do as the function of this name in dsp/pace/tempo.py, with gradients."""
    frames = activations.shape[-1]
    spectra = torch.fft.rfft(activations - activations.mean(dim=-1, keepdim=True), 2 * (frames + LAGS))
    means = torch.fft.irfft(spectra.real**2 + spectra.imag**2)[..., :LAGS] / torch.from_numpy(overlaps(frames))
    return means / (means[..., :1] + VARIANCE_FLOOR)


class TempoNet(nn.Module):
    """Judges each candidate by the same weights, from the autocorrelation at its MULTIPLES and from its speed."""

    def __init__(self) -> None:
        super().__init__()
        lags = torch.from_numpy(np.outer(60 * FRAMES_PER_SECOND / CANDIDATES, MULTIPLES).ravel())
        self.register_buffer("below", lags.long(), persistent=False)
        self.register_buffer("above_share", lags.frac().float(), persistent=False)
        self.register_buffer("octaves", torch.from_numpy(np.log2(CANDIDATES / 110)).float()[:, None], persistent=False)
        self.periodic = nn.Linear(ACTIVATIONS * len(MULTIPLES), HIDDEN)
        self.speed = nn.Linear(1, HIDDEN, bias=False)
        self.hidden = nn.Sequential(nn.ReLU(), nn.Linear(HIDDEN, HIDDEN), nn.ReLU())
        self.head = nn.Linear(HIDDEN, 1)

    def forward(self, correlations: Tensor) -> Tensor:
        """Turn (batch, ACTIVATIONS, LAGS) into logits (batch, CANDIDATES + 1). The last, for no tempo, is 0."""
        below = correlations.index_select(2, self.below)
        read = below + (correlations.index_select(2, self.below + 1) - below) * self.above_share
        by_candidate = read.reshape(-1, ACTIVATIONS, len(CANDIDATES), len(MULTIPLES)).transpose(1, 2).flatten(2)
        logits = self.head(self.hidden(self.periodic(3 * by_candidate) + self.speed(self.octaves)))[..., 0]
        return nn.functional.pad(logits - 4, (0, 1))


class BothNets(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.beats = BeatNet()
        self.tempo = TempoNet()

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return the logits of the activations, and those of the tempos."""
        activations, logits = self.beats(features)
        return logits, self.tempo(autocorrelation(activations))


def save_beats(model: BothNets, path: Path) -> None:
    inputs = {"features": (torch.zeros(2, 64, ONSET_FEATURES), {0: "windows", 1: "frames"})}
    export(model.beats, path, inputs, {name: {0: "windows", 2: "frames"} for name in ("activations", "logits")})
    store_in_half_precision(path)


def save_tempo(model: BothNets, path: Path) -> None:
    inputs = {"autocorrelation": (torch.zeros(2, ACTIVATIONS, LAGS), {0: "windows"})}
    export(model.tempo, path, inputs, {"logits": {0: "windows"}})
