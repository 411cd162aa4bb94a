"""Turn the shipped 8-bit tagger back into a network that can be trained further."""

from pathlib import Path

import numpy as np
import onnx
import torch
from onnx.numpy_helper import to_array
from torch import Tensor, nn

from timbrel.dsp.vocabulary import COLUMN

from .pairing import unpaired_weights
from .tagger import TaggerNet

# Batch normalisation makes a kernel's size meaningless, except that it sets how fast the kernel learns.
KERNEL_RMS = 0.04


def _read_layers(path: Path) -> tuple[dict[str, tuple[Tensor, Tensor]], list[str]]:
    """Return the weights and bias of each convolution by the name of its module, and the labels of the heads' rows."""
    stored = onnx.load(path)
    arrays = {array.name: to_array(array).astype(np.float32) for array in stored.graph.initializer}
    layers = {}
    for node in stored.graph.node:
        if node.op_type == "Conv":
            weights, bias = (arrays[name] for name in node.input[1:])
        elif node.op_type == "QLinearConv":
            input_scale = arrays[node.input[1]]
            integers = arrays[node.input[3]]
            scales = arrays[node.input[4]]
            weights = integers * scales.reshape(-1, *[1] * (integers.ndim - 1))
            bias = arrays[node.input[8]] * scales * input_scale
        else:
            continue
        module = node.name.split("/")[-2]  # as in "/gather/gather.0/Conv"
        if module == "first" and node.op_type == "QLinearConv":
            weights = unpaired_weights(weights).copy()
        layers[module] = (torch.from_numpy(weights), torch.from_numpy(bias))
    properties = {entry.key: entry.value for entry in stored.metadata_props}
    return layers, properties["labels"].split(",")


def _unfold(block: nn.Sequential, weights: Tensor, bias: Tensor, inputs: Tensor) -> None:
    """Set a convolution and its batch normalisation so that, on sound like `inputs`, they equal one convolution."""
    convolution, normalisation, _ = block
    sizes = weights.flatten(1).square().mean(dim=1).sqrt().clamp_min(1e-8) / KERNEL_RMS
    convolution.weight.copy_(weights / sizes.view(-1, *[1] * (weights.ndim - 1)))
    by_channel = convolution(inputs).transpose(0, 1).flatten(1)
    mean = by_channel.mean(dim=1)
    variance = by_channel.var(dim=1)
    normalisation.running_mean.copy_(mean)
    normalisation.running_var.copy_(variance)
    normalisation.weight.copy_(sizes * (variance + normalisation.eps).sqrt())
    normalisation.bias.copy_(bias + sizes * mean)


@torch.no_grad()
def resumed(path: Path, features: Tensor) -> TaggerNet:
    """Load the ONNX file at `path`, given typical features (batch, frames, bands) to measure the activations on.

    A layer that the file lacks starts as the identity, and a label that it lacks from random weights. So the network
    and the vocabulary can grow.
    """
    layers, labels = _read_layers(path)
    model = TaggerNet().eval()
    model.first.weight.copy_(layers["first"][0])
    model.first.bias.copy_(layers["first"][1])

    rows = [COLUMN[label] for label in labels]
    for name in ("head", "line_up_head"):
        weights, bias = layers.get(name, layers["head"])
        model.get_submodule(name).weight[rows] = weights
        model.get_submodule(name).bias[rows] = bias
    for name in {"ensemble_head", "share_head"} & layers.keys():
        model.get_submodule(name).weight.copy_(layers[name][0])
        model.get_submodule(name).bias.copy_(layers[name][1])

    # Each block is set just before it runs, when the blocks before it already give the right input.
    hooks = []
    for name, block in model.named_modules():
        if isinstance(block, nn.Sequential) and isinstance(block[0], nn.Conv1d | nn.Conv2d):
            identity = (nn.init.dirac_(torch.empty_like(block[0].weight)), torch.zeros(block[0].out_channels))
            weights, bias = layers.get(f"{name}.0", identity)

            def set_block(block: nn.Sequential, inputs: tuple[Tensor], w: Tensor = weights, b: Tensor = bias) -> None:
                _unfold(block, w, b, inputs[0])

            hooks.append(block.register_forward_pre_hook(set_block))
    model(features)
    for hook in hooks:
        hook.remove()
    return model
