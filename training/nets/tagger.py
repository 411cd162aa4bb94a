"""The network's layers: 16 million multiplications for each second of sound."""

from pathlib import Path

import torch
from torch import Tensor, nn

from timbrel.dsp.features.spectra import FRAMES_PER_SECOND, MEL_BANDS
from timbrel.dsp.vocabulary import LABELS

from .export import export

# (channels, kernel, stride in time and frequency). Multiples of 16 fill the processor's vector registers.
CONVOLUTIONS = [(32, 5, (2, 2)), (48, 3, (2, 2)), (64, 3, (2, 2)), (96, 3, (1, 2)), (128, 3, (2, 1))]
WIDTH = 192
DILATIONS = (1, 2, 1)  # with the convolutions, two seconds of context on either side


def _over_time(inputs: int, kernel: int, dilation: int = 1) -> nn.Module:
    convolution = nn.Conv1d(inputs, WIDTH, kernel, padding=dilation * (kernel // 2), dilation=dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(WIDTH), nn.ReLU())


class TaggerNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        channels, bands = 2, MEL_BANDS
        for outputs, kernel, stride in CONVOLUTIONS:
            convolution = nn.Conv2d(channels, outputs, kernel, stride, kernel // 2, bias=False)
            layers += [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]
            channels, bands = outputs, bands // stride[1]
        self.trunk = nn.Sequential(*layers).to(memory_format=torch.channels_last)
        self.gather = _over_time(channels * (bands + 1), 1)
        self.context = nn.ModuleList(_over_time(WIDTH, 3, dilation) for dilation in DILATIONS)
        self.dropout = nn.Dropout(0.15)
        self.head = nn.Conv1d(WIDTH, len(LABELS), 1)
        nn.init.constant_(self.head.bias, -2.5)
        self.register_buffer("height", torch.linspace(-1, 1, MEL_BANDS))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Map (batch, frames, bands) to log odds (batch, lanes, steps) and an embedding (batch, WIDTH, steps)."""
        # The second channel tells the convolutions how high in the spectrum they are.
        image = torch.stack([features, self.height.expand_as(features)], dim=1)
        maps = self.trunk(image.contiguous(memory_format=torch.channels_last))
        maps = torch.cat([maps, maps.amax(dim=3, keepdim=True)], dim=3).transpose(2, 3).flatten(1, 2)
        embedding = self.gather(self.dropout(maps))
        for layer in self.context:
            embedding = embedding + layer(embedding)
        return self.head(self.dropout(embedding)), embedding


def save(model: TaggerNet, path: Path) -> None:
    inputs = {"features": (torch.zeros(1, 4 * FRAMES_PER_SECOND, MEL_BANDS), {1: "frames"})}
    export(model, path, inputs, {"logits": {2: "steps"}, "embedding": {2: "steps"}})
