"""The band-split network (after Luo and Yu, 2023), and its loss."""

from pathlib import Path

import torch
from torch import Tensor, nn

from timbrel.dsp.separation.band_features import CELLS, FEATURES, LAYOUT, LOCAL_FEATURES, STEMS

from .export import export, store_in_half_precision

WIDTH = 96
HIDDEN = 64  # of an LSTM, in each direction
BLOCKS = 3
HEAD_WIDTH = 160
BANDS = sum(bands for bands, _, _ in LAYOUT)
_CELL_COUNTS = dict.fromkeys(cells for _, cells, _ in LAYOUT)
GROUPS = [(sum(bands for bands, cells, _ in LAYOUT if cells == count), count) for count in _CELL_COUNTS]
"""(bands, cells in each) for the runs of bands that have equally many cells."""
EVEN_WEIGHT = 0.3  # of the loss that also heeds faint cells, such as the cymbals'


def _stack(bands: int, inputs: int, outputs: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(bands, inputs, outputs) * gain / inputs**0.5)


class _Recurrence(nn.Module):
    """A residual LSTM that runs both ways along the first axis."""

    def __init__(self) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(WIDTH)
        self.lstm = nn.LSTM(WIDTH, HIDDEN, bidirectional=True)
        self.out = nn.Linear(2 * HIDDEN, WIDTH, bias=False)

    def forward(self, values: Tensor) -> Tensor:
        return values + self.out(self.lstm(self.norm(values))[0])


class SeparatorNet(nn.Module):
    """Projects each band, runs LSTMs along time and along the bands by turns, and shares each cell among the stems.

    A band's few numbers cannot hold every partial. So each band also says how much the cells' own local features count
    for each stem, and how the side's logits differ from the mid's.
    """

    def __init__(self) -> None:
        super().__init__()
        self.inputs = nn.ParameterList(_stack(bands, FEATURES * cells, WIDTH) for bands, cells in GROUPS)
        self.place = nn.Parameter(torch.randn(BANDS * WIDTH) * 0.3)
        self.along_time = nn.ModuleList(_Recurrence() for _ in range(BLOCKS))
        self.along_bands = nn.ModuleList(_Recurrence() for _ in range(BLOCKS))
        self.hidden = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, HEAD_WIDTH), nn.ReLU())
        self.outputs = nn.ParameterList(_stack(bands, HEAD_WIDTH, len(STEMS) * cells, 0.1) for bands, cells in GROUPS)
        self.gates = nn.Linear(HEAD_WIDTH, len(STEMS) * (LOCAL_FEATURES + 1))
        nn.init.zeros_(self.gates.weight)
        in_band = [torch.full((cells,), 1.0) for bands, cells in GROUPS for _ in range(bands)]
        self.register_buffer("band_to_cells", torch.block_diag(*in_band), persistent=False)

    def stacks(self) -> list[Tensor]:
        return [*self.inputs, *self.outputs]

    def forward(self, features: Tensor) -> Tensor:
        """Turn (frames, batch, FEATURES, CELLS) into masks (frames, batch, 2, STEMS, CELLS) for mid and side."""
        batch = features.shape[1]
        rows = features.flatten(0, 1)
        projected = []
        for group, weights, (bands, cells) in zip(rows.split([b * c for b, c in GROUPS], 2), self.inputs, GROUPS):
            by_band = group.reshape(-1, FEATURES, bands, cells).permute(2, 0, 1, 3).flatten(2)
            projected.append(by_band @ weights)
        values = torch.cat(projected)  # (BANDS, frames * batch, WIDTH)
        values = values + self.place.view(BANDS, 1, WIDTH).to(values.dtype)

        for along_time, along_bands in zip(self.along_time, self.along_bands):
            values = along_time(values.transpose(0, 1).reshape(-1, batch * BANDS, WIDTH))
            values = along_bands(values.reshape(-1, BANDS, WIDTH).transpose(0, 1).contiguous())

        hidden = self.hidden(values)
        pieces = []
        for group, weights, (bands, cells) in zip(hidden.split([b for b, _ in GROUPS]), self.outputs, GROUPS):
            pieces.append((group @ weights).reshape(bands, -1, len(STEMS), cells).permute(1, 2, 0, 3).flatten(2))
        logits = torch.cat(pieces, dim=2)  # (frames * batch, STEMS, CELLS)
        by_band = self.gates(hidden).permute(1, 2, 0)
        side_shift, *gates = [each.contiguous() @ self.band_to_cells for each in by_band.split(len(STEMS), dim=1)]
        for gate, local in zip(gates, rows[:, -LOCAL_FEATURES:].to(logits.dtype).split(1, dim=1)):
            logits = logits + gate * local
        masks = torch.stack([logits, logits + side_shift], dim=1).float().softmax(dim=2)
        return masks.reshape(-1, batch, 2, len(STEMS), CELLS)


def squared_errors(masks: Tensor, power: Tensor, in_phase: Tensor, stem_power: Tensor) -> Tensor:
    """Return the error (batch, STEMS, CELLS) of masks. The others are the fields of Example, laid out as the masks."""
    varying = masks * (masks * power[:, :, :, None] - 2 * in_phase)
    return (varying.sum(dim=(0, 2)) + stem_power).clamp_min(0)


def loss(errors: Tensor, power: Tensor, is_known: Tensor) -> Tensor:
    """Return the mean size of the known stems' errors. Unlike its square, this still pushes faint leaks down."""
    overall = (errors.sum(dim=2) + 1e-4).sqrt()
    cell_power = power.sum(dim=(0, 2)).clamp_min(0)[:, None] + 1e-7
    even = (errors + 1e-3 * cell_power).sqrt().sum(dim=2) / cell_power.sqrt().sum(dim=2)
    return ((overall + EVEN_WEIGHT * even) * is_known).mean()


def save(model: SeparatorNet, path: Path) -> None:
    example = torch.zeros(8, 1, FEATURES, CELLS)
    export(model, path, {"features": (example, {0: "frames"})}, {"masks": {0: "frames"}}, folds_constants=False)
    store_in_half_precision(path)
