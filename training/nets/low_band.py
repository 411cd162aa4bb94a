"""The low-band network, which sets the filter of dsp/separation/low_band.py, and its errors."""

from pathlib import Path

import torch
from torch import Tensor, nn

from timbrel.dsp.separation.low_band import LOW_BINS, LOW_FEATURES, LOW_STFT, NAMED_STEMS, TAPS, UPPER_FEATURES

from .export import export, store_in_half_precision

WIDTH = 40
GATED_WIDTH = 24
DILATIONS = (1, 2, 4, 1, 2)  # in time
WHOLE_AFTER = (0, 2)  # the convolutions after which all bins are heard together
WHOLE_CHANNELS = 8  # of each bin
WHOLE_WIDTH = 96
HIDDEN = 64  # of an LSTM, in each direction
OUTPUT_GAIN = 0.1  # with more, the noise of the first updates silences the last layer for good


class _GatedConvolution(nn.Module):
    """A residual layer over three frames and three bins. Its gate multiplies features, which compares phases."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(WIDTH)
        self.convolution = nn.Conv2d(WIDTH, 2 * GATED_WIDTH, 3, dilation=(dilation, 1), padding=(dilation, 1))
        self.out = nn.Linear(GATED_WIDTH, WIDTH, bias=False)

    def forward(self, values: Tensor) -> Tensor:
        maps = self.convolution(self.norm(values).permute(0, 3, 1, 2))
        return values + self.out(nn.functional.glu(maps.permute(0, 2, 3, 1)))


class _WholeBand(nn.Module):
    """A residual LSTM along time, which hears all bins at once, and the levels of the higher bands."""

    def __init__(self) -> None:
        super().__init__()
        self.narrow = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, WHOLE_CHANNELS))
        self.gather = nn.Linear(WHOLE_CHANNELS * LOW_BINS, WHOLE_WIDTH)
        self.upper = nn.Linear(UPPER_FEATURES, WHOLE_WIDTH)
        self.lstm = nn.LSTM(WHOLE_WIDTH, HIDDEN, bidirectional=True, batch_first=True)
        self.scatter = nn.Linear(2 * HIDDEN, WHOLE_CHANNELS * LOW_BINS)
        self.widen = nn.Linear(WHOLE_CHANNELS, WIDTH, bias=False)

    def forward(self, values: Tensor, upper: Tensor) -> Tensor:
        frames = self.gather(self.narrow(values).flatten(2)) + self.upper(upper)
        by_bin = self.scatter(self.lstm(frames)[0]).reshape(len(values), -1, LOW_BINS, WHOLE_CHANNELS)
        return values + self.widen(by_bin)


class LowBandNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.inputs = nn.Sequential(nn.Linear(LOW_FEATURES, 3 * WIDTH), nn.GLU(), nn.Linear(3 * WIDTH // 2, WIDTH))
        self.upper = nn.Linear(UPPER_FEATURES, WIDTH)
        self.place = nn.Parameter(torch.randn(LOW_BINS * WIDTH) * 0.3)
        self.convolutions = nn.ModuleList(_GatedConvolution(dilation) for dilation in DILATIONS)
        self.whole_bands = nn.ModuleDict({str(number): _WholeBand() for number in WHOLE_AFTER})
        self.hidden = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, 2 * WIDTH), nn.SiLU())
        self.head = nn.Linear(2 * WIDTH, TAPS * NAMED_STEMS * 2)
        nn.init.zeros_(self.head.weight)  # so it starts by changing nothing
        nn.init.zeros_(self.head.bias)

    def forward(self, low: Tensor, upper: Tensor) -> Tensor:
        """Return the weights' real and imaginary parts (batch, frames, LOW_BINS, TAPS, NAMED_STEMS, 2)."""
        values = self.inputs(low) + self.upper(upper)[:, :, None] + self.place.view(LOW_BINS, WIDTH)
        for number, convolution in enumerate(self.convolutions):
            values = convolution(values)
            if number in WHOLE_AFTER:
                values = self.whole_bands[str(number)](values, upper)
        weights = self.head(self.hidden(values)) * OUTPUT_GAIN
        return weights.reshape(len(low), -1, LOW_BINS, TAPS, NAMED_STEMS, 2)


def squared_errors(weights: Tensor, taps: Tensor, weight_scales: Tensor, wanted: Tensor) -> Tensor:
    """Return the error (batch, NAMED_STEMS) that is left. The last three are the fields of LowBandExample.

    It is measured on the sound, since overlapping frames can cancel each other's errors.
    """
    corrections = (taps.permute(0, 2, 3, 1, 4) @ torch.view_as_complex(weights.float())) * weight_scales
    errors = corrections.permute(0, 4, 3, 2, 1) - wanted.permute(0, 4, 1, 3, 2)  # (batch, stems, 2, bins, frames)
    all_bins = nn.functional.pad(errors.flatten(0, 2), (0, 0, 0, LOW_STFT.size // 2 + 1 - LOW_BINS))
    window = torch.from_numpy(LOW_STFT.window)
    sound = torch.istft(all_bins, LOW_STFT.size, LOW_STFT.hop, window=window)
    to_spectral_power = LOW_STFT.size / 2 * window.square().sum() / LOW_STFT.hop
    return sound.square().reshape(len(weights), NAMED_STEMS, -1).sum(dim=2) * to_spectral_power


def save(model: LowBandNet, path: Path) -> None:
    inputs = {
        "low": (torch.zeros(1, 8, LOW_BINS, LOW_FEATURES), {1: "frames"}),
        "upper": (torch.zeros(1, 8, UPPER_FEATURES), {1: "frames"}),
    }
    export(model, path, inputs, {"weights": {1: "frames"}}, folds_constants=False)
    store_in_half_precision(path)
