"""The network of `--method neural` for ONNX Runtime, in f32, made from the crate's own weights."""

from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

Array = np.ndarray[Any, Any]
WEIGHTS = Path(__file__).parents[2] / "src/methods/neural/plain.i16"
FEATURES, HIDDEN_LAYERS = 24, 7
RADIUS = HIDDEN_LAYERS + 2
WEIGHT_COUNT = WEIGHTS.stat().st_size // 2


def kernels() -> list[Array]:
    """Each layer's, by output channel, input channel, row and column."""
    weights = np.fromfile(WEIGHTS, "<i2").astype(np.float32) / 4096
    first, *others = np.split(weights, [8 * FEATURES + 9 * FEATURES**2 * layer for layer in range(HIDDEN_LAYERS + 1)])
    # The differences to eight neighbours are a 3x3 kernel that sums to zero.
    first = first.reshape(FEATURES, 8)
    first = np.insert(first, 4, -first.sum(1), 1).reshape(FEATURES, 1, 3, 3)
    return [first, *(layer.reshape(-1, 3, 3, FEATURES).transpose(0, 3, 1, 2) for layer in others)]


def session(threads: int) -> Any:
    """Takes one channel with a margin of `RADIUS`, and doubles what lies within that."""
    halves = np.array([[0.25, 0.75, 0], [0, 0.75, 0.25]], np.float32)
    constants = {f"kernel{index}": kernel for index, kernel in enumerate(kernels())}
    constants["bilinear"] = np.array([[np.outer(rows, columns)] for rows in halves for columns in halves])
    constants |= {"start": np.full(2, RADIUS - 1), "end": np.full(2, 1 - RADIUS), "axes": np.array([2, 3])}
    nodes, name = [], "picture"
    for index in range(RADIUS):
        nodes.append(helper.make_node("Conv", [name, f"kernel{index}"], [name := f"sums{index}"]))
        if index < RADIUS - 1:
            nodes.append(helper.make_node("Relu", [name], [name := f"features{index}"]))
    nodes += [
        helper.make_node("Slice", ["picture", "start", "end", "axes"], ["centre"]),
        helper.make_node("Conv", ["centre", "bilinear"], ["smooth"]),
        helper.make_node("Add", ["smooth", name], ["phases"]),
        helper.make_node("DepthToSpace", ["phases"], ["doubled"], blocksize=2),
    ]
    picture, doubled = (
        helper.make_tensor_value_info(it, onnx.TensorProto.FLOAT, [1, 1, None, None]) for it in ["picture", "doubled"]
    )
    tensors = [numpy_helper.from_array(value, key) for key, value in constants.items()]
    graph = helper.make_graph(nodes, "neural", [picture], [doubled], tensors)
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    return onnxruntime.InferenceSession(model.SerializeToString(), options, providers=["CPUExecutionProvider"])
