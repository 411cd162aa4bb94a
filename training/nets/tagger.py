"""The tagger's layers: 16 million multiplications for each second of sound."""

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


def _temporal_layer(inputs: int, kernel: int, dilation: int = 1) -> nn.Module:
    """A layer from (batch, inputs, steps) to (batch, WIDTH, steps)."""
    padding = dilation * (kernel // 2)
    convolution = nn.Conv1d(inputs, WIDTH, kernel, padding=padding, dilation=dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(WIDTH), nn.ReLU())


class TaggerNet(nn.Module):
    """Convolutions over time and frequency, then residual ones over time.

    The attributes name the weights in checkpoints and in the ONNX file.
    """

    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        channels = 2
        bands = MEL_BANDS
        for outputs, kernel, stride in CONVOLUTIONS:
            convolution = nn.Conv2d(channels, outputs, kernel, stride, kernel // 2, bias=False)
            layers += [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]
            channels = outputs
            bands //= stride[1]
        self.trunk = nn.Sequential(*layers).to(memory_format=torch.channels_last)
        self.gather = _temporal_layer(channels * (bands + 1), 1)
        self.context = nn.ModuleList(_temporal_layer(WIDTH, 3, dilation) for dilation in DILATIONS)
        self.dropout = nn.Dropout(0.15)
        self.head = nn.Conv1d(WIDTH, len(LABELS), 1)
        nn.init.constant_(self.head.bias, -2.5)
        self.register_buffer("height", torch.linspace(-1, 1, MEL_BANDS))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Map (batch, frames, bands) to logits (batch, labels, steps) and an embedding (batch, WIDTH, steps)."""
        # The second channel tells the convolutions how high in the spectrum they are.
        image = torch.stack([features, self.height.expand_as(features)], dim=1)
        maps = self.trunk(image.contiguous(memory_format=torch.channels_last))
        band_maximum = maps.amax(dim=3, keepdim=True)
        maps = torch.cat([maps, band_maximum], dim=3)  # (batch, channels, steps, bands + 1)
        maps = maps.transpose(2, 3).flatten(1, 2)  # (batch, channels * (bands + 1), steps)
        embedding = self.gather(self.dropout(maps))
        for layer in self.context:
            embedding = embedding + layer(embedding)
        return self.head(self.dropout(embedding)), embedding


def save(model: TaggerNet, path: Path) -> None:
    """Write the model as ONNX, for input of any length."""
    example = torch.zeros(1, 4 * FRAMES_PER_SECOND, MEL_BANDS)
    inputs = {"features": (example, {1: "frames"})}
    outputs = {"logits": {2: "steps"}, "embedding": {2: "steps"}}
    export(model, path, inputs, outputs)
