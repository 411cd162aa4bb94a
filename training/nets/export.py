"""Write a network as ONNX."""

import copy
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx.numpy_helper import from_array, to_array
from torch import Tensor, nn

Axes = dict[int, str]
"""The axes of an array whose size may vary, each with a name."""
_HALF = ":float16"


def export(
    model: nn.Module,
    path: Path,
    inputs: dict[str, tuple[Tensor, Axes]],
    outputs: dict[str, Axes],
    *,
    folds_constants: bool = True,
) -> None:
    """Write `model` in evaluation mode. `inputs` gives each input's name, an example of it, and its varying axes.

    Unless it `folds_constants`, the weights keep their names and shapes.
    """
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
            do_constant_folding=folds_constants,
            dynamo=False,
        )


def store_in_half_precision(path: Path) -> None:
    """Halve the size of an ONNX file. Its weights become float32 again when it is loaded."""
    stored = onnx.load(path)
    for weights in stored.graph.initializer:
        name = weights.name
        weights.CopyFrom(from_array(to_array(weights).astype(np.float16), name + _HALF))
        stored.graph.node.insert(0, onnx.helper.make_node("Cast", [name + _HALF], [name], to=onnx.TensorProto.FLOAT))
    onnx.save(stored, path)


def half_precision_weights(path: Path) -> dict[str, Tensor]:
    """Read the weights of such a file by name."""
    stored = onnx.load(path).graph.initializer
    return {each.name.removesuffix(_HALF): torch.from_numpy(to_array(each).astype(np.float32)) for each in stored}
