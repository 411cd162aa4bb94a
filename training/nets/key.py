"""The network of dsp/pace/key.py. After its first layer, transposing the music only moves its answer along."""

from pathlib import Path

import torch
from torch import Tensor, nn

from timbrel.dsp.pace.key import SEMITONES

from .export import export, store_in_half_precision

REACH = 19  # semitones to either side that the first layer hears: up to a note's third harmonic
NOTE_CHANNELS = 6
WIDTH = 24
DILATIONS = (1, 3)  # in steps
HIDDEN = 32
DROPOUT = 0.1


class _AcrossPitchClasses(nn.Module):
    """Lets each of the twelve pitch classes hear all, by their intervals from it."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.linear = nn.Linear(12 * inputs, outputs)
        self.register_buffer("around", ((torch.arange(12)[:, None] + torch.arange(12)) % 12).ravel(), persistent=False)

    def forward(self, values: Tensor) -> Tensor:
        """Turn (rows, 12, inputs) into (rows, 12, outputs)."""
        return self.linear(values.index_select(1, self.around).reshape(-1, 12, self.linear.in_features))


class KeyNet(nn.Module):
    """Finds notes, then chords, then their successions, and judges each tonic by their mean and spread over time."""

    def __init__(self) -> None:
        super().__init__()
        self.notes = nn.Conv1d(2, NOTE_CHANNELS, 2 * REACH + 1, padding=REACH)
        self.octaves = nn.Linear(SEMITONES // 12 * NOTE_CHANNELS, WIDTH // 2)
        self.chords = _AcrossPitchClasses(WIDTH // 2, WIDTH)
        self.successions = nn.ModuleList(
            nn.Conv2d(WIDTH, WIDTH, (3, 1), padding=(dilation, 0), dilation=(dilation, 1)) for dilation in DILATIONS
        )
        self.dropout = nn.Dropout(DROPOUT)
        self.tonics = _AcrossPitchClasses(2 * WIDTH, HIDDEN)
        self.head = nn.Linear(HIDDEN, 3)

    def forward(self, features: Tensor) -> Tensor:
        """Turn (batch, steps, 2, SEMITONES) into logits (batch, 25): those of KEYS, and last of none."""
        batch = features.shape[0]
        notes = self.notes(features.flatten(0, 1)).relu()
        by_class = notes.reshape(-1, NOTE_CHANNELS * SEMITONES // 12, 12).transpose(1, 2)
        values = self.chords(self.octaves(by_class).relu()).relu().reshape(batch, -1, 12, WIDTH).permute(0, 3, 1, 2)
        for layer in self.successions:
            values = values + layer(values).relu()
        mean = values.mean(dim=2, keepdim=True)
        spread = (values - mean).abs().mean(dim=2, keepdim=True)
        pooled = torch.cat([mean, spread], dim=1)[:, :, 0].transpose(1, 2)
        major, minor, none = self.head(self.tonics(self.dropout(pooled)).relu()).unbind(dim=2)
        # The lowest band is an E, and the keys start at C.
        from_c = [torch.cat([logits[:, 8:], logits[:, :8]], dim=1) for logits in (major, minor)]
        return torch.cat([*from_c, none.mean(dim=1, keepdim=True)], dim=1)


def save(model: KeyNet, path: Path) -> None:
    inputs = {"features": (torch.zeros(2, 8, 2, SEMITONES), {0: "windows", 1: "steps"})}
    export(model, path, inputs, {"logits": {0: "windows"}})
    store_in_half_precision(path)
