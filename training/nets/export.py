"""Write a network as ONNX."""

import copy
import warnings
from pathlib import Path

import torch
from torch import Tensor, nn

Axes = dict[int, str]
"""The axes of an array whose size may vary, each with a name."""


def export(model: nn.Module, path: Path, inputs: dict[str, tuple[Tensor, Axes]], outputs: dict[str, Axes]) -> None:
    """Write `model` in evaluation mode. `inputs` gives each input's name, an example of it, and its varying axes."""
    examples = tuple(example for example, _ in inputs.values())
    input_axes = {name: axes for name, (_, axes) in inputs.items()}
    with warnings.catch_warnings(action="ignore"):  # the tracing exporter is deprecated, but needs no further package
        torch.onnx.export(
            copy.deepcopy(model).eval(),
            examples,
            path,
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes=input_axes | outputs,
            opset_version=17,
            dynamo=False,
        )
