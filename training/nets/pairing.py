"""Rewrite the quantised network's first layer so that it gives the same output faster.

ONNX Runtime's fast 8-bit convolution needs four input channels, and the layer has two. So neighbouring mel bands are
paired into channels, and the layer's stride over bands falls from two to one.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper

from timbrel.dsp.arrays import Array
from timbrel.dsp.features.spectra import MEL_BANDS

_PAIRS = MEL_BANDS // 2


def paired_weights(weights: Array) -> Array:
    """Turn (outputs, 2, 5, 5) into (outputs, 4, 5, 3). The sixth band that the pairs reach weighs nothing."""
    padded = np.pad(weights, ((0, 0), (0, 0), (0, 0), (0, 1)))
    return padded.reshape(-1, 2, 5, 3, 2).transpose(0, 1, 4, 2, 3).reshape(-1, 4, 5, 3)


def unpaired_weights(weights: Array) -> Array:
    return weights.reshape(-1, 2, 2, 5, 3).transpose(0, 1, 3, 4, 2).reshape(-1, 2, 5, 6)[..., :5]


def pair_bands(model: onnx.ModelProto) -> None:
    """Change a quantised TaggerNet in place."""
    graph = model.graph
    constants = {constant.name: constant for constant in graph.initializer}
    convolution = next(node for node in graph.node if node.op_type == "QLinearConv")
    quantiser = next(node for node in graph.node if node.output[0] == convolution.input[0])

    weights = constants[convolution.input[3]]
    weights.CopyFrom(numpy_helper.from_array(paired_weights(numpy_helper.to_array(weights)), weights.name))
    for name, values in {"kernel_shape": [5, 3], "pads": [2, 1, 2, 1], "strides": [2, 1]}.items():
        next(each for each in convolution.attribute if each.name == name).ints[:] = values

    # The input is built with its channels last, as ONNX Runtime wants it, so that the transposition cancels.
    graph.initializer.append(numpy_helper.from_array(np.array([1, -1, _PAIRS, 2]), "pairs_shape"))
    scale = quantiser.input[1:]
    steps = [
        helper.make_node("QuantizeLinear", ["features", *scale], ["bands"]),
        helper.make_node("Reshape", ["bands", "pairs_shape"], ["band_pairs"]),
        helper.make_node("QuantizeLinear", ["height", *scale], ["heights"]),
        helper.make_node("Reshape", ["heights", "pairs_shape"], ["height_pairs"]),
        helper.make_node("Shape", ["band_pairs"], ["band_pairs_shape"]),
        helper.make_node("Expand", ["height_pairs", "band_pairs_shape"], ["all_height_pairs"]),
        helper.make_node("Concat", ["band_pairs", "all_height_pairs"], ["channels_last"], axis=3),
        helper.make_node("Transpose", ["channels_last"], [convolution.input[0]], perm=[0, 3, 1, 2]),
    ]
    nodes = list(graph.node)
    earlier = nodes[: nodes.index(convolution)]
    later = nodes[nodes.index(convolution) :]
    still_used = {name for node in later for name in node.input}
    kept_constants = [node for node in earlier if node.op_type == "Constant" and node.output[0] in still_used]
    rewritten = [onnx.NodeProto.FromString(node.SerializeToString()) for node in (*kept_constants, *steps, *later)]
    del graph.node[:]
    graph.node.extend(rewritten)
    del graph.value_info[:]
