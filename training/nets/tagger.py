"""The tagging network's layers: 22 million multiplications for each second of sound."""

from pathlib import Path
from typing import NamedTuple

import onnx
import torch
from torch import Tensor, nn

from timbrel.dsp.features.spectra import FRAMES_PER_SECOND, MEL_BANDS
from timbrel.dsp.vocabulary import GROUPS, LABELS

from ..sources.recordings import ENSEMBLE_KINDS
from .export import export

# (channels, kernel, stride), the last two in time and frequency. Multiples of 16 channels fill the vector registers.
FIRST_CHANNELS = 32
CONVOLUTIONS = [
    (48, (3, 3), (2, 2)),
    (64, (3, 3), (2, 2)),
    (96, (3, 3), (1, 2)),
    (96, (3, 3), (1, 1)),
    (128, (3, 3), (2, 1)),
    (128, (1, 3), (1, 1)),
]
WIDTH = 192
DILATIONS = (1, 2, 1)  # with the convolutions, two seconds of context on either side
LINE_UP_WIDTH = 192
DROPOUT = 0.15
INITIAL_LOGIT = -2.5  # most names are absent from most music


def _over_time(inputs: int, outputs: int, kernel: int, dilation: int = 1) -> nn.Module:
    padding = dilation * (kernel // 2)
    convolution = nn.Conv1d(inputs, outputs, kernel, padding=padding, dilation=dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm1d(outputs), nn.ReLU())


class Outputs(NamedTuple):
    """Each is (batch, channels, steps). All but the embedding are logits."""

    logits: Tensor
    embedding: Tensor
    line_up: Tensor
    ensembles: Tensor
    shares: Tensor


class TaggerNet(nn.Module):
    """Convolutions over the mel spectrogram, then over time, and heads.

    One head tells what can be heard at each step, and one how the sound is shared among the GROUPS. Another tells what
    the recording's line-up probably is, with the instruments that rest or are covered, such as an orchestra's horns.
    """

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv2d(2, FIRST_CHANNELS, 5, stride=2, padding=2)
        layers = []
        channels = FIRST_CHANNELS
        bands = MEL_BANDS // 2
        for outputs, kernel, stride in CONVOLUTIONS:
            padding = (kernel[0] // 2, kernel[1] // 2)
            convolution = nn.Conv2d(channels, outputs, kernel, stride, padding, bias=False)
            layers.append(nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)))
            channels = outputs
            bands //= stride[1]
        self.trunk = nn.Sequential(*layers)
        self.gather = _over_time(channels * (bands + 1), WIDTH, 1)
        self.context = nn.ModuleList(_over_time(WIDTH, WIDTH, 3, dilation) for dilation in DILATIONS)
        self.dropout = nn.Dropout(DROPOUT)
        self.head = nn.Conv1d(WIDTH, len(LABELS), 1)
        self.line_up = _over_time(WIDTH, LINE_UP_WIDTH, 1)
        self.line_up_head = nn.Conv1d(LINE_UP_WIDTH, len(LABELS), 1)
        self.ensemble_head = nn.Conv1d(LINE_UP_WIDTH, len(ENSEMBLE_KINDS), 1)
        self.share_head = nn.Conv1d(WIDTH, len(GROUPS), 1)
        for head in self.heads():
            nn.init.constant_(head.bias, INITIAL_LOGIT)
        self.register_buffer("height", torch.linspace(-1, 1, MEL_BANDS))
        self.to(memory_format=torch.channels_last)

    def heads(self) -> list[nn.Conv1d]:
        return [self.head, self.line_up_head, self.ensemble_head, self.share_head]

    def forward(self, features: Tensor) -> Outputs:
        """Run on features (batch, frames, bands)."""
        # The second channel tells the convolutions how high in the spectrum they are.
        image = torch.stack([features, self.height.expand_as(features)], dim=1)
        maps = self.first(image.contiguous(memory_format=torch.channels_last)).relu_()
        maps = self.trunk(maps)
        strongest_band = maps.amax(dim=3, keepdim=True)
        maps = torch.cat([maps, strongest_band], dim=3).transpose(2, 3).flatten(1, 2)
        embedding = self.gather(self.dropout(maps))
        for layer in self.context:
            embedding = embedding + layer(embedding)
        dropped = self.dropout(embedding)
        hidden = self.line_up(dropped)
        return Outputs(
            logits=self.head(dropped),
            embedding=embedding,
            line_up=self.line_up_head(hidden),
            ensembles=self.ensemble_head(hidden),
            shares=self.share_head(dropped),
        )


def save(model: TaggerNet, path: Path) -> None:
    """Write the network as ONNX, with the names of its outputs' rows."""
    example = torch.zeros(1, 4 * FRAMES_PER_SECOND, MEL_BANDS)
    outputs = {name: {2: "steps"} for name in Outputs._fields}
    export(model, path, {"features": (example, {1: "frames"})}, outputs)
    written = onnx.load(path)
    onnx.helper.set_model_props(written, {"labels": ",".join(LABELS)})
    onnx.save(written, path)
