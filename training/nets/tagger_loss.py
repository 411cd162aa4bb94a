"""What the tagging network is trained to lower."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from timbrel.dsp.arrays import Array
from timbrel.dsp.vocabulary import COLUMN, LABELS

from ..data.layers import LabelledSound
from .tagger import Outputs

# Against 1 for every other label. Most music that people have is made of these.
LABEL_WEIGHTS = {"drums": 3.0, "bass": 2.5, "guitar": 2.5, "piano": 2.5, "synthesizer": 2.5, "voice": 1.5}
# Against the loss of the steps.
LINE_UP_WEIGHT = 0.7
SHARE_WEIGHT = 2.0


def _tensor(arrays: list[Array]) -> Tensor:
    return torch.from_numpy(np.stack(arrays).astype(np.float32))


def _masked_loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Return the cross-entropy of each logit, with slightly smoothed labels; 0 where the label is unknown."""
    smoothed = labels.nan_to_num() * 0.99 + 0.002
    return binary_cross_entropy_with_logits(logits, smoothed, reduction="none") * labels.isfinite()


def pooled(logits: Tensor) -> Tensor:
    """Pool (batch, labels, steps) over time, between the mean and the maximum: a label need not hold throughout."""
    return 2 * (torch.logsumexp(logits / 2, dim=2) - math.log(logits.shape[2]))


def _share_loss(logits: Tensor, mixtures: list[LabelledSound]) -> Tensor:
    """Return the cross-entropy of the groups' shares. A layer counts for all the groups that it may belong to."""
    owners = [number for number, mixture in enumerate(mixtures) for _ in mixture.groups]
    groups = _tensor([row for mixture in mixtures for row in mixture.groups])
    shares = _tensor([row for mixture in mixtures for row in mixture.shares])
    predicted = torch.einsum("lg,lgs->ls", groups, logits.softmax(dim=1)[owners])
    return -(shares * (predicted + 1e-4).log()).mean(dim=1).sum()


def loss(outputs: Outputs, mixtures: list[LabelledSound]) -> Tensor:
    logits = outputs.logits.float()
    by_label = _masked_loss(logits.transpose(1, 2), _tensor([mixture.steps for mixture in mixtures])).mean(dim=1)
    by_label = by_label + _masked_loss(pooled(logits), _tensor([mixture.whole for mixture in mixtures]))
    weights = torch.ones(len(LABELS))
    weights[[COLUMN[name] for name in LABEL_WEIGHTS]] = torch.tensor(list(LABEL_WEIGHTS.values()))

    line_up = _masked_loss(outputs.line_up.float().mean(dim=2), _tensor([mixture.line_up for mixture in mixtures]))
    kinds = _masked_loss(outputs.ensembles.float().mean(dim=2), _tensor([mixture.ensembles for mixture in mixtures]))
    total = (by_label * weights).sum() + LINE_UP_WEIGHT * (line_up.sum() + kinds.sum())
    total = total + SHARE_WEIGHT * _share_loss(outputs.shares.float(), mixtures)
    return total / by_label.numel()
